"""Every form of coordinates to every other, against the truth and against PROJ."""

from itertools import product

import numpy as np
import pytest
from pyproj import Proj, Transformer

import gama3
from gama3 import fit_transformation
from gama3.units import us_ft
from tests.analysis.transformations import matrix_of, points_of, says, table

TO_XYZ = Transformer.from_crs("EPSG:4979", "EPSG:4978")
PLACES = np.random.default_rng(1).uniform(-1, 1, (9, 3)) * (900, 900, 30) + (0, 0, 600)
SITE = np.c_[PLACES[:, :2] @ matrix_of(123).T + (2000, 5000), PLACES[:, 2] - 31.5]


def on_earth(latitude=-36.7, longitude=146.9):
    plane = Proj(f"+proj=sterea +lat_0={latitude} +lon_0={longitude} +k_0=1.0000942 +ellps=WGS84")
    return np.c_[np.column_stack(plane(*PLACES[:, :2].T, inverse=True))[:, ::-1], PLACES[:, 2]]


BLH = on_earth()
MGA = np.column_stack(Transformer.from_crs("EPSG:7843", "EPSG:7855").transform(*BLH.T))
FORMS = {  # the line above the header, the header, the values, and the metres in their unit
    "blh": ("", "id,lat,lon,h", BLH, (1e5, 1e5, 1)),
    "xyz": ("", "id,x,y,z", np.column_stack(TO_XYZ.transform(*BLH.T)), 1),
    "map": ("# crs: EPSG:7855", "id,easting,northing,h", MGA, 1),
    "site": ("", "id,easting,northing,elevation", SITE, 1),
    "ne": ("# axes: ne", "id,x,y,z", SITE[:, [1, 0, 2]], 1),
    "ws": ("", "id,westing,southing,elevation", SITE * (-1, -1, 1), 1),
    "feet": ("", "id,easting [us_ft],northing [us_ft],elevation [us_ft]", SITE / us_ft, us_ft),
}


CASES = [pair for pair in product(FORMS, repeat=2) if {*pair} & {"blh", "xyz", "ne"}]


def written(folder, form, role, rows=9, extra=()):
    above, header, values, _ = FORMS[form]
    header = ",".join([header, *(title for title, _ in extra)])
    values = np.c_[values, np.tile([value for _, value in extra], (9, 1))]
    return table(folder / f"{role}.csv", header, values[:rows], above)


def by_proj(fit, values):
    return np.column_stack(Transformer.from_pipeline(fit.pipeline).transform(*values.T))


@pytest.mark.parametrize(("source", "target"), CASES)
def test_each_form_to_each(source, target, tmp_path):
    fit = fit_transformation(written(tmp_path, source, "a"), written(tmp_path, target, "b", 6))
    in_space = {source, target} <= {"blh", "xyz"} or source == target == "ne"
    assert fit.dimensions == 2 + in_space and not fit.misfits
    expected, metres = FORMS[target][2:]
    found = points_of(fit) / (us_ft if target == "feet" else 1)
    assert np.abs((found - expected) * metres).max() < 3e-4  # the projections differ so much
    assert np.abs((by_proj(fit, FORMS[source][2]) - found) * metres).max() < 1e-5
    given = FORMS[source][2] * (us_ft if source == "feet" else 1)
    assert np.abs((fit.apply(given) - points_of(fit)) * metres).max() < 1e-5


@pytest.mark.parametrize(
    ("target", "vertical"), [*product(FORMS, [None]), *product(["xyz", "feet"], ["plane", 12.5])]
)
def test_the_table_of_points_reads_back(target, vertical, tmp_path):
    extra = ("sn", 0.004), ("se", 0.009), ("su", 0.02), ("rne", 0.6), ("rnu", 0), ("reu", 0)
    files = written(tmp_path, "blh", "a", extra=extra), written(tmp_path, target, "b", 6)
    fit = fit_transformation(*files, vertical=vertical, target_stdev=0.002)
    assert (
        np.abs(by_proj(fit, BLH) / (1 / us_ft if target == "feet" else 1) - points_of(fit)).max()
        < 1e-5
    )
    fit.write(out := tmp_path / "out.csv")
    model = gama3.read(out)
    assert (len(model.points), model.warnings) == (9, [])
    back = fit_transformation(out, files[0], vertical=vertical and "plane")
    assert np.abs((points_of(back) - BLH) * (1e5, 1e5, 1)).max() < 3e-4


@pytest.mark.parametrize("target", ["site", "ne", "ws", "map", "xyz"])
def test_the_error_ellipse_turns_with_the_grid_and_survives_a_table(target, tmp_path):
    values = np.c_[BLH, np.tile([1e-5, 1e-5, 1e-5, 0, 0, 0], (9, 1))]
    values[8, 3:7] = 0.01, 0.03, 0.05, 0.5
    source = table(tmp_path / "a.csv", "id,lat,lon,h,sn,se,su,rne,rnu,reu", values)
    fit_transformation(source, written(tmp_path, target, "b", 6), sigma="apriori").write(
        out := tmp_path / "out.csv"
    )
    back = fit_transformation(out, written(tmp_path, "blh", "c", 6), sigma="apriori")
    assert back.stdev["8"] == pytest.approx([0.01, 0.03, 0.05], rel=2e-3)


@pytest.mark.parametrize("place", [(0, 0), (64, 180), (-89.999, 30)])
def test_anywhere_on_earth_the_scale_is_that_of_the_ground(place, tmp_path):
    blh = on_earth(*place)
    source = table(tmp_path / "a.csv", "id,lat,lon,h", blh)
    fit = fit_transformation(
        source, written(tmp_path, "site", "b", 6), rigid=True, source_stdev=0.01
    )
    assert np.abs(points_of(fit) - SITE).max() < 0.003
    assert np.abs(by_proj(fit, blh) - points_of(fit)).max() < 1e-5


def test_points_with_only_a_position_or_only_a_height(tmp_path):
    site, blh = SITE[:7].copy(), BLH.copy()
    site[:4, 2] = site[4:, :2] = blh[0, 2] = blh[8, 2] = np.nan
    source = table(tmp_path / "a.csv", "id,lat,lon,h", blh)
    fit = fit_transformation(source, table(tmp_path / "b.csv", FORMS["site"][1], site))
    expected = np.where(np.isnan(blh), np.nan, SITE)
    assert points_of(fit) == pytest.approx(expected, abs=3e-4, nan_ok=True)
    assert np.array_equal(np.isnan(list(fit.residuals.values())), np.isnan(site))


def test_in_space_a_latitude_and_longitude_serve_without_a_height(tmp_path):
    shifted = FORMS["xyz"][2] + (100, -50, 70)
    blh = np.column_stack(TO_XYZ.transform(*shifted.T, direction="INVERSE"))
    given = blh[:7].copy()
    given[4:, 2] = np.nan
    target = table(tmp_path / "b.csv", "id,lat,lon,h", given)
    fit = fit_transformation(written(tmp_path, "xyz", "a"), target)
    assert (fit.dimensions, fit.redundancy) == (3, 11)
    assert np.abs((points_of(fit) - blh) * (1e5, 1e5, 1)).max() < 1e-5


@pytest.mark.parametrize(("order", "like"), [([0, 1, 2], "x east"), ([1, 0, 2], "x north")])
def test_axes_that_are_not_stated_must_show_in_the_points(order, like, tmp_path):
    source = written(tmp_path, "blh", "a")
    fit = fit_transformation(source, table(tmp_path / "b.csv", "id,x,y,z", SITE[:4, order]))
    assert says(fit, like) and points_of(fit) == pytest.approx(SITE[:, order], abs=1e-3)
    two = table(tmp_path / "b.csv", "id,x,y,z", SITE[:2, order])
    with pytest.raises(gama3.InputError, match="do not show their handedness"):
        fit_transformation(source, two)
    fit = fit_transformation(source, two, target_axes="en" if order[1] else "ne")
    assert points_of(fit) == pytest.approx(SITE[:, order], abs=1e-3)


def test_swapped_northings_and_eastings_are_refused(tmp_path):
    target = table(tmp_path / "b.csv", "id,northing,easting,elevation", SITE)
    with pytest.raises(gama3.InputError, match="mirror image"):
        fit_transformation(written(tmp_path, "blh", "a"), target)


def test_a_fit_in_space_to_a_site_grid_warns_of_the_curvature(tmp_path):
    files = written(tmp_path, "blh", "a"), written(tmp_path, "ne", "b")
    fit = fit_transformation(*files, dimensions=3)
    assert says(fit, "the Earth curves") and np.abs(by_proj(fit, BLH) - points_of(fit)).max() < 1e-5


def test_in_the_plane_two_sets_on_the_earth_show_their_shift(tmp_path):
    target = table(tmp_path / "b.csv", "id,lat,lon", BLH[:, :2] + (1e-5, 0))
    fit = fit_transformation(written(tmp_path, "blh", "a"), target)
    assert fit.translation == pytest.approx([0, 1.11], abs=0.002) and abs(fit.scale) < 2e-7


def test_no_datum_is_transformed_on_the_way(tmp_path):
    xyz = FORMS["xyz"][2]
    source = table(tmp_path / "a.csv", "id,x,y,z", xyz, "# crs: EPSG:4348")
    target = table(tmp_path / "b.csv", "id,x,y,z", xyz, "# datum: GDA2020")
    assert np.abs(fit_transformation(source, target).translation).max() < 1e-5


def test_latitudes_are_on_the_ellipsoid_that_their_table_states(tmp_path):
    blh = np.column_stack(gama3.ellipsoid("bessel").xyz_to_blh(*FORMS["xyz"][2].T))
    source = table(tmp_path / "a.csv", "id,lat,lon,h", blh, "# ellipsoid: bessel")
    fit = fit_transformation(source, written(tmp_path, "xyz", "b"))
    assert np.abs(fit.translation).max() < 0.02
    assert np.abs(by_proj(fit, blh) - FORMS["xyz"][2]).max() < 1e-5


def test_a_model_keeps_the_weights_of_control_that_has_no_heights(tmp_path):
    values = np.c_[BLH[:, :2], np.tile([0.004, 0.009, 0.6], (9, 1))]
    source = table(tmp_path / "a.csv", "id,lat,lon,sn,se,rne", values)
    target = written(tmp_path, "site", "b", 6)
    one, other = (fit_transformation(each, target) for each in (source, gama3.read(source)))
    assert one.covariance == pytest.approx(other.covariance, rel=1e-3)
    assert one.stdev["8"] == pytest.approx(other.stdev["8"], rel=1e-3)


def test_gama_xml_gives_its_axes_and_says_that_it_is_not_adjusted(examples, tmp_path):
    result = gama3.adjust(gama3.read(examples / "charamza.gkf"))
    grid = dict(zip(result.points.id, -result.points.xyz[:, [1, 0]], strict=True))  # x is south
    target = table(tmp_path / "b.csv", "id,easting,northing", grid)
    given = fit_transformation(examples / "charamza.gkf", target)
    assert says(given, "adjust it first") and given.points["1"] == pytest.approx(grid["1"])
    adjusted = fit_transformation(result, target, target_stdev=0.002)
    assert abs(adjusted.rotation) == pytest.approx(180) and adjusted.sum_of_squares < 1e-12
