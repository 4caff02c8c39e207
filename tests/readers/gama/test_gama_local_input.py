import io

import numpy as np
import pytest

import gama3
from gama3.units import arcsec, cc, gon, mm

POINTS = '<point id="A" x="0" y="0" z="1" fix="xyz"/><point id="B" adj="xyz"/>'


def read(body, defaults="", head="", network="", root="gama-local"):
    text = (
        f"<{root}><network {network}>{head}\n<points-observations {defaults}>{POINTS}\n"
        f"{body}</points-observations></network></{root}>"
    )
    return gama3.read(io.StringIO(text))


def problems(*args, **options):
    with pytest.raises(gama3.InputError) as caught:
        read(*args, **options)
    return caught.value.problems


@pytest.mark.parametrize(
    ("root", "hand", "sense", "sigma"),
    [
        ("gama-local", "", "clockwise", None),
        ("gama-local", 'angles="left-handed"', "clockwise", None),
        ("gama-local", 'angles="right-handed"', "counterclockwise", None),
        ("gama-xml", "", "clockwise", "apriori"),
        ("gama-xml", 'angles="right-handed"', "clockwise", "apriori"),
        ("gama-xml", 'angles="left-handed"', "counterclockwise", "apriori"),
    ],
)
def test_the_root_tells_the_generation(root, hand, sense, sigma):
    model = read("", network=f'axes-xy="sw" {hand}', root=root)
    assert (model.frame.axes, model.frame.angles, model.settings.sigma) == ("sw", sense, sigma)
    assert (model.settings.sigma_apriori, model.settings.tol_abs) == (10, 1)


def test_parameters():
    model = read(
        "",
        head='<parameters sigma-apr=" 2 " conf-pr="0.9" tol-abs="50" angular="360" cov-band="3"'
        ' algorithm="envelope" update-constrained-coordinates="no" ellipsoid="bessel"/>',
    )
    settings = model.settings
    assert (settings.sigma_apriori, settings.confidence, settings.tol_abs) == (2, 0.9, 0.05)
    assert (settings.angular, settings.cov_band, settings.algorithm) == ("degrees", 3, "sparse")
    assert (model.frame.latitude, model.frame.ellipsoid.id) == (45, "bessel")


def test_statuses_and_repeated_points():
    points = read(
        '<point id=" C " x="1" y="2"/><point id="C" z="3" adj="XYz"/>'
        '<point id="D" x="1" y="2" z="3" fix="xy" adj="xyz"/><point id="E" x="5" y="6"/>'
        '<obs from="A"><distance to="F" val="5" stdev="1"/></obs>'
    ).points
    assert points["C"].xyz == (1, 2, 3)
    assert points["C"].status == ("constrained", "constrained", "free")
    assert points["D"].status == ("fixed", "fixed", "free")
    assert points["E"].status == points["F"].status == "unused"


def test_units_and_implicit_deviations():
    found = read(
        '<obs from="A" from_dh="1.5"><direction to="B" val="100" extern="k 1"/>'
        '<direction to="B" val="-0-30-00" from_dh="1.2" to_dh="2"/><s-distance to="B" val="4000"/>'
        '<angle to="B" rs="C" val="50" stdev="3"/></obs>'
        '<height-differences><dh from="A" to="B" val="1" dist="4"/></height-differences>',
        defaults='direction-stdev="10" distance-stdev="5 3 0.5"',
    ).observations.flat()
    assert [each.value for each in found] == pytest.approx([90, -0.5, 4000, 50 * gon, 1])
    deviations = [10 * cc, 10 * arcsec, 11 * mm, 3 * cc, 20 * mm]
    assert [each.stdev for each in found] == pytest.approx(deviations)
    assert (found[0].dh, found[1].dh, found[0].extern) == ((1.5, 0), (1.2, 2), "k 1")
    assert found[3].points == ("A", "B", "C")


def test_a_band_matrix_takes_the_unit_of_each_row():
    (cluster,) = read(
        '<obs from="A"><direction to="B" val="1-00-00"/><distance to="B" val="9"/>'
        '<z-angle to="B" val="99"/><cov-mat dim="3" band="1">4 1 9 -2 16</cov-mat></obs>'
    ).observations
    units = np.array([arcsec, mm, cc])
    expected = np.array([[4, 1, 0], [1, 9, -2], [0, -2, 16]]) * np.outer(units, units)
    np.testing.assert_allclose(cluster.covariance, expected)


def test_observed_coordinates_are_start_values_but_move_no_fixed_point():
    model = read(
        '<coordinates><point id="A" z="1.01"/><point id="B" x="3" y="4" z="5"/>'
        '<cov-mat dim="4" band="0">1 4 9 16</cov-mat></coordinates>'
    )
    assert (model.points["A"].xyz, model.points["B"].xyz) == ((0, 0, 1), (3, 4, 5))
    deviations = np.hstack([each.stdev for each in model.observations.flat()])
    np.testing.assert_allclose(deviations, np.arange(1, 5) * mm)


def test_lone_directions_are_sets_of_their_own():
    one = '<obs from="A"><direction to="B" val="1" stdev="1"/></obs>'
    first, second = read(one * 2).observations.flat()
    assert first.set != second.set


def test_several_faults_are_named_at_once_with_their_lines():
    found = problems(
        '<obs from="A">\n<distnace to="B" val="5"/>\n<distance to="B" val="5" stdv="1"/>\n'
        '<direction to="B" val="1,5" stdev="1"/>\n</obs>'
    )
    assert [each.line for each in found] == [4, 5, 5, 6]
    assert "Did you mean distance" in found[0].hint
    assert "stdev" in found[1].hint
    assert "distance-stdev" in found[2].hint
    assert "decimal point" in found[3].hint


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<point id="A" x="1" y="0"/>', "defined twice"),
        ('<point id="C" x="1"/>', "only one of x and y"),
        ('<point id="C" adj="x"/>', "adj cannot be"),
        ('<point adj="xy"/>', "needs id"),
        ('<point id="C"/> stray', "has no place"),
        ('<point id="C"><x>1</x></point>', "does not belong"),
        ('<obs><direction to="B" val="1" stdev="1"/></obs>', "needs from"),
        ('<obs from="A"><distance to="A" val="1" stdev="1"/></obs>', "to itself"),
        ('<obs from="A"><distance to="B" val="nan" stdev="1"/></obs>', "not a finite"),
        ('<obs from="A"><distance to="B" val="1" stdev="-1"/></obs>', "zero or negative"),
        ('<obs from="A"><azimuth to="B" val="1-61-00" stdev="1"/></obs>', "minutes"),
        ('<vectors><vec from="A" to="B" dx="1" dy="1" dz="1"/></vectors>', "no standard"),
        ('<obs><cov-mat dim="999999999" band="0">1</cov-mat></obs>', "numbers, not 1"),
        ('<obs><cov-mat dim="1" band="0">1</cov-mat></obs>', "there are 0 values"),
        (
            '<coordinates><point id="B" x="1" y="1" z="1"/>'
            '<cov-mat dim="3" band="1">1 0 1 2 1</cov-mat></coordinates>',
            "not positive definite",
        ),
    ],
)
def test_bad_input(body, cause):
    found = problems(body)[0]
    assert cause in found.message
    assert found.line == 3


@pytest.mark.parametrize(
    "attribute",
    ['conf-pr="95"', 'sigma-apr="0"', 'ellipsoid="besel"', 'latitude="120"', 'sigma_act="x"'],
)
def test_bad_parameters(attribute):
    assert [each.line for each in problems("", head=f"<parameters {attribute}/>")] == [1]
