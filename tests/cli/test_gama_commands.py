import io
import re
import shutil

import pytest
from lxml import etree

import gama3
from gama3.cli import g3, local


@pytest.fixture(autouse=True)
def folder(examples, tmp_path, monkeypatch):
    for name in ("six-points.xml", "charamza.gkf"):
        shutil.copy(examples / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def field(text, name):
    return etree.fromstring(text.encode()).findtext(f".//{{*}}{name}")


def output(capsys, *words, status=0):
    assert local.main(["charamza.gkf", *words]) == status
    return capsys.readouterr()


def test_g3_writes_to_standard_output_or_to_files(capsys, folder):
    assert g3.main(["six-points.xml"]) == 0
    assert field(capsys.readouterr().out, "redundancy") == "21"
    assert g3.main(["-algorithm", "svd", "six-points.xml", "--project-equations", "e", "r"]) == 0
    assert field((folder / "r").read_text(encoding="utf-8"), "algorithm") == "svd"
    assert field((folder / "e").read_text(encoding="utf-8"), "rows") == "33"
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("command", "words", "cause"),
    [
        (g3, ["charamza.gkf"], "Use gama3-local"),
        (g3, ["six-points.xml", "six-points.xml"], "never replaced"),
        (local, ["six-points.xml"], "Use gama3-g3"),
        (local, ["charamza.gkf", "--xml", "charamza.gkf"], "never replaced"),
        (local, ["charamza.gkf", "--xml", "a", "--svg", "a"], "twice"),
        (local, ["charamza.gkf", "--encoding", "ebcdic"], "ebcdic"),
        (local, ["charamza.gkf", "--latitude", "north"], "latitude"),
        (local, ["charamza.gkf", "--ellipsoid", "besel"], "Did you mean bessel"),
    ],
)
def test_refusals(capsys, command, words, cause):
    assert command.main(words) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("words", [[], ["a", "b", "c"], ["a", "--cov-band", "-2"], ["a", "--xm"]])
def test_wrong_usage(words):
    with pytest.raises(SystemExit, match="2"):
        local.main(words)


@pytest.mark.parametrize("flag", ["--version", "--dumpversion"])
def test_version(capsys, flag):
    with pytest.raises(SystemExit, match="0"):
        local.main([flag])
    assert capsys.readouterr().out.split()[-1] == gama3.__version__


def test_local_reads_standard_input_and_writes_the_full_matrix(capsys, folder, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO((folder / "charamza.gkf").read_text("utf-8")))
    assert local.main(["--input-xml", "-"]) == 0
    text = capsys.readouterr().out
    assert (field(text, "dim"), field(text, "band")) == ("32", "31")


def test_flags_win_over_parameters(capsys, folder):
    edit(folder / "charamza.gkf", "<parameters", '<parameters cov-band="1" algorithm="gso"')
    assert field(output(capsys).out, "band") == "1"
    words = "--cov-band", "-1", "--algorithm", "envelope", "--latitude", "-45-00-00"
    text = output(capsys, *words, "--ellipsoid", "bessel").out
    assert field(text, "band") == "31"
    for attribute in ('algorithm="envelope"', 'latitude="-50.0000000"', 'ellipsoid="bessel"'):
        assert attribute in text


def test_every_output(capsys, folder):
    starts = {"xml": "<?xml", "html": "<!doctype", "svg": "<?xml", "octave": "%", "export": "<?xml"}
    words = [word for name in (*starts, "text") for word in (f"--{name}", name)]
    assert output(capsys, *words).out == ""
    for name, start in starts.items():
        assert (folder / name).read_text(encoding="utf-8").lower().startswith(start)
    assert "1055167.222" in (folder / "text").read_text(encoding="utf-8")


def test_the_flags_of_2006(capsys, folder):
    words = "--angles 360 --language ru --encoding cp-1251 --xmlout r.xml report."
    output(capsys, *words.split())
    report = (folder / "report.txt").read_bytes().decode("cp1251")
    assert re.search("[а-я]{5}", report)
    assert re.search("25.23.06", report)  # the direction of 28.2057 gon
    assert field((folder / "r.xml").read_text(encoding="utf-8"), "equations") == "69"


def test_a_failure_is_an_error_document_and_an_exit_status(capsys, folder):
    edit(folder / "charamza.gkf", 'val="28.2057"', 'value="28.2057"')
    (folder / "old.txt").write_text("old")
    out, err = output(capsys, "--xml", "-", "--text", "old.txt", status=2)
    assert etree.fromstring(out.encode())[0].get("category") == "gamaLocalParserError"
    assert f"charamza.gkf:{field(out, 'lineNumber')}: <direction> has no attribute value" in err
    assert (folder / "old.txt").read_text() == "old"


def test_a_network_that_cannot_be_adjusted(capsys, folder):
    edit(folder / "charamza.gkf", 'adj="xy"', "")
    edit(folder / "charamza.gkf", 'fix="xy"', "")
    assert 'category="gamaLocalAdjustment"' in output(capsys, status=1).out


def test_too_few_iterations_are_not_silent(capsys, folder):
    edit(folder / "charamza.gkf", '"403" adj', '"403" x="1054612" y="644373" adj')
    out, err = output(capsys, "--iterations", "0", status=1)
    assert "converge" in err
    assert "converge" in out
    assert output(capsys, "--iterations", "5").err == ""


@pytest.mark.parametrize(("words", "listed"), [([], True), (["yes"], True), (["no"], False)])
def test_verbose_lists_what_was_left_out(capsys, folder, words, listed):
    edit(folder / "charamza.gkf", '<distance to="424" val="279.405"', '<distance to="Q" val="9"')
    err = output(capsys, "--verbose", *words, "--xml", "r.xml").err
    assert bool(re.search(r"charamza.gkf:\d+: distance 422 -> Q", err)) == listed
