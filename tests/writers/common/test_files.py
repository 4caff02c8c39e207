import errno
import io
import os
import sys

import pytest

from gama3.errors import OutputError
from gama3.writers.common.files import write_all


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.txt"
    path.write_text("old")
    return path


def contents(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}


def test_writes_text_bytes_and_callables(tmp_path, old, capsys):
    write_all({old: ["ž", b"b"], tmp_path / "new": lambda: "c", "-": ["d"], os.devnull: ["e"]})
    assert contents(tmp_path) == {"old.txt": "žb", "new": "c"}
    assert capsys.readouterr().out == "d"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), OutputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failure_while_writing_changes_nothing(tmp_path, old, failure, raised):
    def failing():
        yield "half"
        raise failure

    with pytest.raises(raised):
        write_all({old: ["new"], tmp_path / "second": failing})
    assert contents(tmp_path) == {"old.txt": "old"}


def test_a_locked_file_undoes_the_others(tmp_path, old, monkeypatch):
    locked, replace = tmp_path / "locked", os.replace
    locked.write_text("open in a spreadsheet")
    before = contents(tmp_path)

    def refusing(source, target):
        if target.endswith("locked") and not os.path.samefile(source, target):
            raise PermissionError(errno.EACCES, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(OutputError, match="locked: cannot be written: in use"):
        write_all({old: ["new"], tmp_path / "fresh": ["new"], locked: ["new"]})
    assert contents(tmp_path) == before


def test_refusals(tmp_path, old):
    os.link(old, tmp_path / "alias")
    with pytest.raises(OutputError, match="is an input"):
        write_all({tmp_path / "alias": ["new"]}, inputs=[old, io.StringIO(), "-"])
    with pytest.raises(OutputError, match="twice"):
        write_all({tmp_path / "a": ["1"], f"{tmp_path}/./a": ["2"]})
    with pytest.raises(OutputError, match="is a folder"):
        write_all({tmp_path: ["new"]})
    with pytest.raises(OutputError, match="folder does not exist"):
        write_all({tmp_path / "no" / "a": ["new"]})
    assert contents(tmp_path) == {"old.txt": "old", "alias": "old"}


@pytest.mark.skipif(os.name != "posix", reason="links and permissions")
def test_keeps_links_and_permissions(tmp_path, old):
    old.chmod(0o600)
    (tmp_path / "link").symlink_to(old)
    write_all({tmp_path / "link": ["new"]})
    assert (tmp_path / "link").is_symlink()
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", 0o600)


def test_files_are_written_although_the_pipe_closed(old, monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stdout", Closed())
    with pytest.raises(BrokenPipeError):
        write_all({"-": ["text"], old: ["new"]})
    assert old.read_text() == "new"
