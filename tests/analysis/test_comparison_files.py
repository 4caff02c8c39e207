"""Epochs that come as files of coordinates, and in different frames."""

import io

import numpy as np
import pytest

import gama3
from gama3 import compare
from gama3.comparison import compare_with
from tests.deformations import site

SHIFT = [0.03, -0.02, 0.04]


def results(kind="vectors", fixed=(0, 15), frame=None, start=None):
    here, shifts = site(kind, 6), np.zeros((16, 3))
    shifts[6] = SHIFT
    models = here.model(here.observe(), fixed=fixed), here.model(here.observe(shifts), start, fixed)
    for model in models:
        model.frame = frame or model.frame
    return [gama3.adjust(each) for each in models]


def written(folder, both, ending, **options):
    paths = [folder / f"{number}.{ending}" for number in range(2)]
    for result, path in zip(both, paths, strict=True):
        gama3.write(result, path, **options)
    return paths


def assert_moved(comparison, shift=SHIFT, name="P6"):
    assert comparison.moved == [name]
    np.testing.assert_allclose(comparison.points[name].shift_neu, shift, atol=0.008)


@pytest.mark.parametrize("ending", ["snx", "csv"])
def test_what_gama3_writes_is_an_epoch(tmp_path, ending):
    both = results()
    paths = written(tmp_path, both, ending)
    assert_moved(compare(*paths))
    assert_moved(compare(paths[0], both[1]))
    with paths[1].open("rb") as file:
        assert_moved(compare(io.StringIO(paths[0].read_text()), file))


def test_the_sinex_of_free_networks_gives_what_their_observations_do(tmp_path):
    both = results(fixed=(), start=site("vectors", 6).neu + 0.5)
    found = compare(*written(tmp_path, both, "snx"), free="shift").points
    own = compare(*both).points
    np.testing.assert_allclose(found.shift_neu, own.shift_neu, atol=3e-4)
    np.testing.assert_allclose(found.stdev_neu, own.stdev_neu, rtol=0.02)


def test_a_difference_of_datum_in_coordinates_gets_a_hint(tmp_path):
    paths = written(tmp_path, results("spatial", (), start=site("spatial", 6).turned(30, 9)), "csv")
    assert any("--free" in each for each in compare(*paths).warnings)
    assert_moved(compare(*paths, free="rigid"))


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def test_tables_of_heights(tmp_path):
    paths = [
        table(
            tmp_path / f"{n}.csv",
            "id,height,su [mm]",
            [("A", 10, 1), ("B", 12 - n / 50, 1), ("C", 9, 1)],
        )
        for n in range(2)
    ]
    found = compare(*paths)
    assert_moved(found, [np.nan, np.nan, -0.02], "B")
    assert found.points["B"].stdev_neu[2] == pytest.approx(0.001 * 2**0.5)


def test_axes_and_feet_of_tables(tmp_path):
    first = table(
        tmp_path / "a.csv", "# axes: sw\nid,x,y,sx,sy", [("A", -3.048, -6.096, 0.001, 0.002)]
    )
    header = "id,easting [ft],northing [ft],se [mm],sn [mm]"
    point = compare(first, table(tmp_path / "b.csv", header, [("A", 20, 10.1, 2, 1)])).points["A"]
    assert point.shift_neu[:2] == pytest.approx([0.03048, 0])
    assert point.stdev_neu[:2] == pytest.approx(np.array([0.001, 0.002]) * 2**0.5)


def test_a_grid_with_its_system_joins_a_network_on_the_ellipsoid(tmp_path):
    first, later = results(frame=gama3.Geocentric("grs80", datum="ETRS89"))
    grid = pytest.importorskip("pyproj").Transformer.from_crs(4258, 25832)
    plan = np.column_stack([*grid.transform(*first.points.blh[:, :2].T), first.points.blh[:, 2]])
    rows = [(name, *place, 2, 2, 2) for name, place in zip(first.points, plan, strict=True)]
    header = "# crs: EPSG:25832\nid,easting,northing,h,sn [mm],se [mm],su [mm]"
    assert_moved(compare(table(tmp_path / "grid.csv", header, rows), later))


def test_a_table_keeps_its_trust_and_needs_deviations(tmp_path):
    header, rows = "id,x,y,sx,sy,trust", [("A", 0, 0, 0.001, 0.001, "checked")]
    first = table(tmp_path / "a.csv", header, [*rows, ("B", 5, 5, 0.001, 0.001, "checked")])
    later = table(tmp_path / "b.csv", header, [*rows, ("B", 6, 5, 0.001, 0.001, "suspect")])
    found = compare(first, later)
    assert not found.moved and found.points["B"].finding == "suspect"
    with pytest.raises(gama3.InputError, match=r"c\.csv: its coordinates have no standard dev"):
        compare(first, table(tmp_path / "c.csv", "id,x,y", [("A", 0, 0)]))


def coordinates(frame, xyz):
    model = gama3.Model(frame)
    model.observations.add(gama3.Coordinates("A", xyz, stdev=0.002))
    return model


def test_a_later_epoch_is_transformed_but_keeps_its_motion():
    xyz = np.array(gama3.ellipsoid("grs80").blh_to_xyz(-35, 149, 0))
    to_itrf = pytest.importorskip("pyproj").Transformer.from_crs(7842, 7789)
    later = coordinates(
        gama3.Geocentric("grs80", datum="ITRF2014", epoch=2030), to_itrf.transform(*xyz, 2030)[:3]
    )
    on_plate = compare(coordinates(gama3.Geocentric("grs80", datum="GDA2020"), xyz), later)
    assert on_plate.congruent and "transformed from ITRF2014 to GDA2020" in on_plate.warnings[0]
    drift = compare(
        coordinates(gama3.Geocentric("grs80", datum="ITRF2014", epoch=2020), xyz), later
    )
    assert drift.points["A"].shift_neu[0] == pytest.approx(0.55, abs=0.03)


@pytest.mark.parametrize(
    "frame", [gama3.Geocentric("bessel"), gama3.Geocentric("grs80", datum="our own")]
)
def test_frames_that_cannot_be_joined_are_refused(frame):
    xyz = frame.ellipsoid.blh_to_xyz(50, 15, 0)
    with pytest.raises(gama3.InputError, match="cannot be joined"):
        compare(
            coordinates(gama3.Geocentric("grs80", datum="ETRS89"), xyz), coordinates(frame, xyz)
        )


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([["a.csv"], "b.csv"], {}, "is a list, and no epoch"),
        (["a.csv", "b.csv"], {"free": "scale"}, "free is shift, rigid or similarity"),
        (["a.csv", "b.csv"], {"names": "a"}, "2 epochs, but 1 names"),
        ([gama3.Model(), gama3.Model()], {"with_files": "a.csv"}, "only be read with files"),
        ([gama3.Model(), gama3.Model()], {"confidence": 2}, "between 0 and 1"),
        ([gama3.Model(), gama3.Model()], {}, "no standard deviations"),
    ],
)
def test_wrong_arguments(arguments, options, message):
    with pytest.raises(gama3.InputError, match=message):
        compare(*arguments, **options)


def test_a_table_keeps_its_trust_beside_other_files_and_flags(tmp_path):
    header = "# datum: ITRF2014\n# epoch: {}\nid,lat,lon,h,sn,se,su,trust"
    paths = [
        table(tmp_path / f"{year}.csv", header.format(year), [
            ("A", -35, 149, 0, 0.002, 0.002, 0.002, "checked"),
            ("B", -35, 149.01, up, 0.002, 0.002, 0.002, trust),
        ])
        for year, up, trust in ((2020, 0, "checked"), (2030, 0.1, "suspect"))
    ]  # fmt: skip
    more = table(tmp_path / "more.csv", "id,lat,lon,h", [("C", -35, 149.02, 0)])
    assert compare(*paths, with_files=more).points["B"].finding == "suspect"
    assert any("suspect" in each for each in gama3.read(paths[1]).warnings)
    on_plate = compare_with(paths, [], {"datum": "GDA2020"}, [], [], free=None).points
    assert on_plate["B"].finding == "suspect"
    assert on_plate["A"].shift_neu[0] == pytest.approx(-0.55, abs=0.03)
