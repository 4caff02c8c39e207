import io

import numpy as np
import pytest

import gama3
from gama3.units import arcsec, cc, mm

VECTOR = "<vector><from>A</from><to>B</to><dx>1</dx><dy>2</dy><dz>3</dz></vector>"


def matrix(dim, band, *numbers):
    flts = "".join(f"<flt>{number}</flt>" for number in numbers)
    return f"<cov-mat><dim>{dim}</dim><band>{band}</band>{flts}</cov-mat>"


def sight(tag, value, more="<stdev>2</stdev>"):
    return f"<{tag}><from>A</from><to>B</to><val>{value}</val>{more}</{tag}>"


def read(body, root="<gnu-gama-data>"):
    return gama3.read(io.StringIO(f"{root}<g3-model>\n{body}</g3-model></gnu-gama-data>"))


def problems(body):
    with pytest.raises(gama3.InputError) as caught:
        read(body)
    return caught.value.problems


def test_constants():
    model = read(
        "<constants><apriori-standard-deviation>10</apriori-standard-deviation>"
        "<tol-abs>150</tol-abs><reference-variance-apriory/><angular-units-gons/>"
        "<ellipsoid><inv-f>299</inv-f><a>6377397</a></ellipsoid></constants>"
    )
    settings, ellipsoid = model.settings, model.frame.ellipsoid
    assert (settings.sigma_apriori, settings.tol_abs, settings.sigma) == (10, 0.15, "apriori")
    assert (settings.angular, ellipsoid.a, ellipsoid.inv_f) == ("gons", 6377397, 299)


def test_a_status_holds_for_later_points_or_for_one():
    points = read(
        "<point><id>N</id></point><free><n/><e/><u/></free><point><id> A &amp; a </id></point>"
        "<point><id>B</id><b>-0-00-14.4</b><l>10-30-00</l><h>5</h><fixed><u/></fixed>"
        "<geoid>40</geoid><db>1</db><dl>-2</dl></point>"
        f"<constr><n/><e/></constr><point><id>C</id></point><obs>{sight('distance', 5)}</obs>"
    ).points
    assert [(name, point.status) for name, point in points.items()] == [
        ("N", "unused"),
        ("A & a", "free"),
        ("B", ("free", "free", "fixed")),
        ("C", ("constrained", "constrained", "free")),
        ("A", "unused"),
    ]
    point = points["B"]
    assert point.blh == pytest.approx((-0.004, 10.5, 5))
    assert (point.geoid, point.xi, point.dl) == pytest.approx((40, arcsec, -2 * arcsec))


def test_deviations_and_matrices_line_up_along_the_diagonal():
    (cluster,) = read(
        f"<obs>{sight('zenith', '90-00-00')}{VECTOR}{sight('azimuth', 100, '')}"
        f"{matrix(4, 1, 4, 1, 9, 0, 16, 2, 25)}</obs>"
    ).observations
    expected = np.diag([4.0, 4, 9, 16, 25])
    expected[1, 2] = expected[2, 1] = 1
    expected[3, 4] = expected[4, 3] = 2
    units = np.array([arcsec, mm, mm, mm, cc])
    np.testing.assert_allclose(cluster.covariance, expected * np.outer(units, units))
    assert [each.value for each in cluster] == [90, (1, 2, 3), 90]


def test_records_of_many_shapes_keep_their_order():
    shapes = [
        f"<obs>{VECTOR}{matrix(3, 0, 1, 1, 1)}</obs>",
        f"<obs>{sight('distance', 5, '<variance>9</variance><to-dh>1.5</to-dh>')}</obs>",
        f"<obs>{VECTOR}{matrix(3, 2, 4, 0, 0, 4, 0, 4)}</obs>",
    ]
    data = read("\n".join(shapes * 2000)).observations
    assert data._store.gathered("line").tolist() == list(range(2, 6002))
    last = [data._store.observation(number) for number in range(5997, 6000)]
    assert [np.ravel(each.stdev)[0] for each in last] == pytest.approx([mm, 3 * mm, 2 * mm])
    assert last[1].dh == (0, 1.5)


def test_one_shape_may_hold_matrices_of_different_bands():
    one = "<obs>" + sight("distance", 5, "") * 3 + "{}{}</obs>"
    first, second = read(
        one.format(matrix(2, 1, 4, 1, 4), matrix(1, 0, 9))
        + one.format(matrix(2, 1, 4, 0, 4), matrix("1.0", 0, 16))
    ).observations
    assert first.covariance[0, 1] == pytest.approx(mm * mm)
    assert (second.covariance, second[2].stdev) == (None, pytest.approx(4 * mm))


@pytest.mark.parametrize(
    "root",
    [
        '<gnu-gama-data xmlns="http://www.gnu.org/software/gama/gnu-gama-data">',
        '<gnu-gama-data xmlns:xsi="urn:x" xmlns:other="urn:y" xsi:schemaLocation="a b">',
        '<!DOCTYPE gnu-gama-data [<!ENTITY one "1">]><gnu-gama-data>',
    ],
)
def test_xml_spellings(root):
    vector = VECTOR.replace(">A<", "><![CDATA[A<>]]><").replace("<dy>", "<!-- <dy> --><dy >")
    vector = vector.replace(">1<", ">&one;<" if "ENTITY" in root else ">&#49;<")
    (found,) = read(f"<obs>{vector}{matrix(3, 0, 1, 1, 1)}</obs>", root).observations.flat()
    assert (found.points, found.value) == (("A<>", "B"), (1, 2, 3))


def test_several_faults_are_named_at_once_with_their_lines():
    good = f"<obs>\n{VECTOR}\n{matrix(3, 0, 1, 1, 1)}</obs>\n"
    found = problems(
        good + good.replace(">2<", ">two<") + good.replace("vector", "vectr") + "<fixd/>"
    )
    assert [each.line for each in found] == [6, 9, 11]
    assert "<dy> is not a finite number" in found[0].message
    assert [each.hint for each in found[1:]] == ["Did you mean vector?", "Did you mean fixed?"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (f"<obs>{VECTOR}</obs>", "no standard deviations"),
        (f"<obs>{VECTOR}{matrix(2, 0, 1, 1)}</obs>", "has 3 values"),
        (f"<obs>{VECTOR}{matrix(3, 1, 1, 1, 1)}</obs>", "takes 5 numbers"),
        (f"<obs>{VECTOR}{matrix(3, 3, 1, 1, 1)}</obs>", "cannot have dim"),
        (f"<obs>{VECTOR}{matrix(3, 1, 1, 2, 1, 0, 1)}</obs>", "not positive definite"),
        (f"<obs>{sight('distance', 5, '') * 2}{matrix(2, 1, 1, 2, 1)}</obs>", "not positive"),
        (f"<obs>{sight('distance', 5, '<stdev>0</stdev>')}</obs>", "zero or negative"),
        (f"<obs>{sight('distance', 5, '<stdev>1e200</stdev>')}</obs>", "too large"),
        (f"<obs>{sight('distance', 5, '<val>6</val>')}</obs>", "<val> twice"),
        (f"<obs>{sight('distance', '<b/>')}</obs>", "does not belong in <val>"),
        (f"<obs>{sight('distance', 5)}7</obs>", "has no place"),
        (f'<obs id="1">{sight("distance", 5)}</obs>', "no attribute id"),
        ("<point><id>A</x></point>", "<id> is closed by </x>"),
        ("<point><id>A</point>", "<id> is closed by </point>"),
        ("<point></id>A</point>", "<point> is closed by </id>"),
        ("<point><id>A</id></point> 7", "has no place"),
        ("<point><id>A</id><x>1</x><y>2</y></point>", "lacks <z>"),
        ("<point><id/></point>", "<id> is empty"),
        ("<point><id>A</id><b>95-00-00</b><l>0-0-0</l><h>0</h></point>", "beyond a pole"),
        ("<point><id>A</id></point><point><id>A</id><geoid>1</geoid></point>", "defined twice"),
        ("<free><point><id>A</id></point></free>", "does not belong in <free>"),
        ("<constants><ellipsoid><a>1</a></ellipsoid></constants>", "takes <id>"),
    ],
)
def test_bad_input(body, cause):
    found = problems(body)[0]
    assert cause in found.message
    assert found.line == 2


def test_records_in_comments_do_not_count():
    point = "<point><id>{}</id></point>"
    body = f"{point.format('A')}<!-- {point.format('B')} --><?x {point.format('C')} ?>"
    assert list(read(body + point.format("D")).points) == ["A", "D"]


def test_lines_are_right_after_long_runs_of_records():
    run = f"<obs>\n{VECTOR}{matrix(3, 0, 1, 1, 1)}</obs>\n" * 3
    assert [each.line for each in problems(f"{run}\n7\n<fre/>\n{run}<obs>{VECTOR}</obs>")] == [
        9,
        10,
        17,
    ]


@pytest.mark.parametrize(("value", "count"), [("89.5", 1), ("89-30-00", 0)])
def test_gons_in_a_file_that_says_degrees_get_a_warning(value, count):
    body = f"<constants><angular-units-degrees/></constants><obs>{sight('zenith', value)}</obs>"
    assert sum("read as gons" in warning for warning in read(body).warnings) == count


def test_results_are_no_input():
    with pytest.raises(gama3.InputError, match="Give its input"):
        gama3.read(io.StringIO("<gnu-gama-data><g3-adjustment-results/></gnu-gama-data>"))
