"""GNU Gama's result files: against our own results, and against those of GNU Gama."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from lxml import etree

import gama3
from gama3.geodesy.angles import is_dms
from gama3.model.model import stored
from gama3.results.result import record_of
from gama3.units import cc, dms, mm
from gama3.writers.gama import g3_result as gama_g3_result
from gama3.writers.gama import local_result as gama_local_result
from gama3.writers.gama import octave
from gama3.writers.gama import unknowns as gama_unknowns

PARSER = etree.XMLParser(remove_comments=True)
FREE = ('fix="xy"', 'adj="XY"')


def parsed(pieces):
    return etree.fromstring("".join(pieces).encode(), PARSER)


def numbers(root, path):
    steps = "/".join("{*}" + step for step in path.split("/"))
    return np.array([float(each.text) for each in root.iterfind(f".//{steps}")])


def edited(path, *changes):
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        text = text.replace(old, new)
    return gama3.adjust(gama3.read(io.StringIO(text)))


@pytest.mark.parametrize("band", [0, 1, 5, 9, -1, 99])
@pytest.mark.parametrize("changes", [(), (FREE,)])
def test_the_band_is_that_of_the_joint_covariance(examples, monkeypatch, band, changes):
    monkeypatch.setattr(gama_unknowns, "_AT_ONCE", 7)
    result = edited(examples / "charamza.gkf", *changes)
    root = parsed(gama_local_result.result_text(record_of(result), band))
    size, width = (int(numbers(root, name)[0]) for name in ("dim", "band"))
    assert width == (size - 1 if band in (-1, 99) else band)
    beside = np.arange(size) - np.arange(size)[:, None]
    inside, matrix = (beside >= 0) & (beside <= width), np.zeros((size, size))
    matrix[inside] = numbers(root, "flt")
    names = [each.text for each in root.iterfind(".//{*}adjusted/{*}point/{*}id")]
    plane = np.tile([True, True, False], len(names))
    joint = result.covariance(*names)[np.ix_(plane, plane)] / mm**2
    count = len(joint)
    np.testing.assert_allclose(matrix[:count, :count], joint * inside[:count, :count], 1e-6, 1e-6)
    deviations = [each.stdev / cc for each in result.orientations]
    np.testing.assert_allclose(np.sqrt(np.diagonal(matrix)[count:]), deviations, 1e-6)


def test_names_stay_text_and_are_in_gamas_order(examples):
    renamed = {"403": "a&lt;b --&gt;", "407": "007", "409": "1000", "411": "B"}
    changes = [(f'"{old}"', f'"{new}"') for old, new in renamed.items()]
    lonely = ("<obs", '<point id="x--y" adj="xy"/><obs')
    root = parsed(
        gama_local_result.result_text(
            record_of(edited(examples / "charamza.gkf", *changes, lonely))
        )
    )
    names = [each.text for each in root.iterfind(".//{*}adjusted/{*}point/{*}id")]
    assert names[-5:] == ["424", "1000", "007", "B", "a<b -->"]


@pytest.mark.parametrize("status", ["fixed", "constr"])
def test_the_project_equations_solve_to_the_result(examples, status):
    result = edited(examples / "six-points.xml", ("fixed>", f"{status}>"))
    root = parsed(gama_g3_result.equations_text(record_of(result)))
    design = np.zeros([int(numbers(root, name)[0]) for name in ("rows", "cols")])
    for row, element in zip(design, root.iter("{*}row"), strict=True):
        row[numbers(element, "int").astype(int) - 1] = numbers(element, "flt")
    weight = np.zeros((len(design), len(design)))
    for at, element in enumerate(root.iter("{*}block")):
        block = np.zeros((3, 3))
        block[np.triu_indices(3)] = block.T[np.triu_indices(3)] = numbers(element, "flt")
        weight[3 * at : 3 * at + 3, 3 * at : 3 * at + 3] = np.linalg.inv(block)
    absolute = numbers(root, "vector/flt")
    solution = np.linalg.pinv(design.T @ weight @ design, 1e-10) @ design.T @ weight @ absolute
    residuals = design @ solution - absolute
    np.testing.assert_allclose(residuals, result.observations.residual.ravel() / mm, atol=1e-5)
    assert len(numbers(root, "array/int")) == (6 if status == "constr" else 0)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_octave_solves_the_equations_again(examples, tmp_path):
    name = "it's'; error('x')%"
    result = edited(examples / "charamza.gkf", FREE, ('"424"', f'"{name}"'), ('"sw"', '"ws"'))
    script = "".join(octave.script_text(record_of(result)))
    script += "v = A*x - b; printf('%.9g\\n', v'*P*v, network_defect, C_xx(2, 1), XYZ(1, 2));"
    (tmp_path / "result.m").write_text(script + "disp(Points{end})\n", encoding="utf-8")
    run = subprocess.run(
        ["octave-cli", "-qf", "result.m"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    *figures, last = run.stdout.splitlines()
    point = result.points["1"]
    expected = [100 * result.summary.chi_square, 3, point.covariance[0, 1] / mm**2, point.xyz[1]]
    assert list(map(float, figures)) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert last == name


def test_other_kinds_leave_the_g3_results_valid(shared):
    model = gama3.read(shared / "terrestrial" / "alps.xml")
    model.observations.add(gama3.Latitude("P2", 46.5, stdev=1, excluded="a <test>"))
    model.observations.exclude(range(0, stored(model).observations.count, 7))
    text = "".join(gama_g3_result.result_text(record_of(gama3.adjust(model))))
    etree.XMLSchema(file=shared / "schemas" / "gnu-gama-data.xsd").assertValid(parsed(text))
    assert '<!-- zenith_angle "P0" "P1"' in text


def differences(ours, theirs):
    """Every element and attribute in turn, but for those that depend on the start values."""
    name = etree.QName(theirs).localname
    skipped = ("approximate", "approx", "description", "caption", "dn", "de", "du")
    if name in skipped or name.endswith(("-given", "-correction")):
        return
    mine, other = (
        [child for child in each if not child.tag.endswith("iterations")] for each in (ours, theirs)
    )
    attributes = [
        {key: value for key, value in each.items() if not key.startswith("gama-local")}
        for each in (ours, theirs)
    ]
    if [c.tag for c in mine] != [c.tag for c in other] or attributes[0] != attributes[1]:
        yield name, ours.sourceline
        return
    for pair in zip(mine, other, strict=True):
        yield from differences(*pair)
    texts = [(each.text or "").strip() for each in (ours, theirs)]
    if texts[0] != texts[1]:
        found, wanted = (dms(text) * 3600 if is_dms(text) else float(text) for text in texts)
        exact = name.lower() in ("x", "y", "z", "obs", "adj") or name.endswith("adjusted")
        if abs(found - wanted) > (2e-5 if exact else 2e-3 * (1 + abs(wanted))):
            yield name, found, wanted


@pytest.mark.parametrize(
    "name",
    [
        "gama-g3/demo-g3-02.xml",
        "gama-g3/demo-g3-03.xml",
        "gama-g3/ghilani-gnss-v3.xml",
        "gama-local/gama-local-par.gkf",
        "gama-local/bug-extern-tst-tetrahedron-3-gon.gkf",
        "gama-local/extern-azimuth-distance.gkf",
        "gama-local/cube-1.gkf",
        "gama-local/jezerka-ang.gkf",
        "gama-local/krumm-1D-Niemeier_Height_free.gkf",
        "gama-local/krumm-2D-LotherStrehle_Direction7.gkf",
        "gama-local/krumm-2D-Wolf_DistanceDirectionAngle_free.gkf",
        "gama-local/minimal.gkf",
        "gama-local/scale-cov-dms.gkf",
        "gama-local/sim-from-to-dh.gkf",
        "gama-local/start-traverse-01-es-right.gkf",
        "gama-local/start-traverse-01-wn-left.gkf",
    ],
)
def test_every_field_agrees_with_gnu_gama(shared, name):
    model = gama3.read(shared / name)
    result = gama3.adjust(model, sigma=model.settings.sigma or "aposteriori")
    if name.endswith(".gkf"):
        ours, schema = (
            parsed(gama_local_result.result_text(record_of(result), 2)),
            "gama-local-adjustment",
        )
    else:
        ours, schema = parsed(gama_g3_result.result_text(record_of(result))), "gnu-gama-data"
    etree.XMLSchema(file=shared / "schemas" / f"{schema}.xsd").assertValid(ours)
    theirs = etree.parse((shared / name).with_suffix(".result.xml"), PARSER).getroot()
    assert list(differences(ours, theirs)) == []
