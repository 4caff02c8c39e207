"""Output files that appear whole or not at all."""

import codecs
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from gama3._progress import stage
from gama3.errors import OutputError

Path = str | os.PathLike[str]
Pieces = Iterable[str | bytes] | bytes
Content = Pieces | Callable[[], Pieces]

# These may lead to a regular file, which the shell has opened and which is not ours to replace.
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


def write_all(outputs: Mapping[Any, Content], inputs: Iterable[Any] = ()) -> None:
    """Write each content to its path: either all files change, or none.

    Text becomes UTF-8 with its line ends as they are. ``"-"`` is standard output. An output that
    is one of the files in ``inputs`` is refused. A closed pipe raises ``BrokenPipeError``, once
    the files are in place; any other failure is an ``OutputError``.
    """
    check_outputs(outputs, inputs)
    contents = {os.fspath(path): content for path, content in outputs.items()}
    streams = [name for name in contents if _is_stream(name)]
    drafts: dict[str, str] = {}
    closed = None
    try:
        for name, content in contents.items():
            if name not in streams:
                stage(f"writing {name}")
                drafts[name] = _beside(name)
                with _reported(name):
                    _write_draft(drafts[name], name, content)
        for name in streams:
            try:
                with _reported(name):
                    _write_stream(name, contents[name])
            except BrokenPipeError as error:
                closed = error
        _put_in_place(drafts)
    finally:
        _remove(drafts.values())
    if closed:
        raise closed


def check_outputs(paths: Iterable[Path], inputs: Iterable[Any] = ()) -> None:
    """Refuse outputs that cannot or may not be written. It is cheap, so call it early too."""
    sources = [path for path in inputs if isinstance(path, str | os.PathLike) and path != "-"]
    earlier: list[str] = []
    for name in (os.fspath(path) for path in paths):
        if not name or "\0" in name:
            raise OutputError(f"{name!r} is not a file name")
        if os.path.isdir(name) or name.endswith(("/", os.sep)):
            raise OutputError(f"{name}: this is a folder, not a file")
        if _is_stream(name):
            continue
        if any(_same_file(name, source) for source in sources):
            raise OutputError(f"{name}: this is an input, and is never replaced. Use another name.")
        if any(_same_file(name, other) for other in earlier):
            raise OutputError(f"{name}: this file is named as an output twice")
        if not os.path.isdir(os.path.dirname(os.path.realpath(name))):
            raise OutputError(f"{name}: cannot be written: its folder does not exist")
        if os.path.exists(name) and not os.access(name, os.W_OK):
            raise OutputError(f"{name}: cannot be written: the file is read-only")
        earlier.append(name)


def _same_file(first: Path, second: Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        one, other = (os.path.normcase(os.path.realpath(path)) for path in (first, second))
        return one == other


def _is_stream(name: str) -> bool:
    if name == "-" or name.startswith(_DESCRIPTORS):
        return True
    return os.path.exists(name) and not os.path.isfile(name)


def _beside(name: str) -> str:
    """An unused name in the folder of the file that ``name`` leads to."""
    folder = os.path.dirname(os.path.realpath(name))
    return os.path.join(folder, f".gama3-{os.urandom(8).hex()}.tmp")


def _encoded(content: Content) -> Iterator[bytes]:
    pieces = content() if callable(content) else content
    for piece in [pieces] if isinstance(pieces, str | bytes) else pieces:
        # A file name that was not UTF-8 reaches us with lone surrogates.
        yield piece.encode("utf-8", "replace") if isinstance(piece, str) else piece


def _write_draft(draft: str, name: str, content: Content) -> None:
    with open(draft, "xb") as file:
        with suppress(OSError):  # no earlier file, or a disk without permissions
            os.chmod(draft, stat.S_IMODE(os.stat(name).st_mode))
        file.writelines(_encoded(content))


def _write_stream(name: str, content: Content) -> None:
    if name != "-":
        with open(name, "ab") as file:
            file.writelines(_encoded(content))
        return
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.writelines(_encoded(content))
    else:  # a notebook, or a StringIO
        for text in codecs.iterdecode(_encoded(content), "utf-8"):
            sys.stdout.write(text)
    sys.stdout.flush()


def _put_in_place(drafts: Mapping[str, str]) -> None:
    """Rename the drafts. If one fails, as when a spreadsheet holds the file, undo the others."""
    backups: dict[str, str | None] = {}
    try:
        for name, draft in drafts.items():
            target = os.path.realpath(name)
            backup = backups[target] = _beside(name) if os.path.exists(target) else None
            with _reported(name):
                if backup:
                    try:
                        os.link(target, backup)
                    except OSError:  # a disk without hard links
                        os.replace(target, backup)
                os.replace(draft, target)
    except BaseException:
        for target, backup in backups.items():
            with suppress(OSError):
                os.replace(backup, target) if backup else os.remove(target)
                _remove([backup])  # renaming one hard link onto another leaves both
        raise
    _remove(backups.values())


def _remove(paths: Iterable[str | None]) -> None:
    for path in filter(None, paths):
        with suppress(OSError):
            os.remove(path)


@contextmanager
def _reported(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        place = "standard output" if name == "-" else name
        raise OutputError(f"{place}: cannot be written: {error.strerror or error}") from None
