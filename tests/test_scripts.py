"""What scripts bring: masked and single-precision arrays, data frames, and threads."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pyproj
import pytest

import gama3
from tests.simulation import GRS80, Gnss

VECTORS = np.array([[1000.1, -2000.2, 3000.3], [10.0, 20.0, 30.0]])
MATRICES = np.array([np.diag([1.0, 2.0, 3.0])] * 2)
LATITUDES, LONGITUDES = np.array([49.123456, -33.9]), np.array([15.654321, 151.2])
ROTATIONS = {
    gama3.xyz_to_neu: VECTORS,
    gama3.neu_to_xyz: VECTORS,
    gama3.covariance_to_neu: MATRICES,
    gama3.covariance_to_xyz: MATRICES,
}
CALLS = {
    GRS80.blh_to_xyz: (LATITUDES, LONGITUDES, np.array([300.0, 20.0])),
    GRS80.xyz_to_blh: GRS80.blh_to_xyz(LATITUDES, LONGITUDES, 100),
    GRS80.meridian_radius: (LATITUDES,),
    GRS80.prime_vertical_radius: (LATITUDES,),
    GRS80.mean_radius: (LATITUDES,),
    **{function: (values, LATITUDES, LONGITUDES) for function, values in ROTATIONS.items()},
}
each_call = pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)


def by_point(answer):
    return np.column_stack(answer) if isinstance(answer, tuple) else answer


@each_call
def test_a_masked_value_gives_no_number(function):
    for place, values in enumerate(CALLS[function]):
        arguments = list(CALLS[function])
        arguments[place] = np.ma.array(values)
        arguments[place][1] = np.ma.masked
        found = np.ma.filled(by_point(function(*arguments)), np.nan)
        assert found[0] == pytest.approx(by_point(function(*CALLS[function]))[0], abs=1e-8)
        assert np.isnan(found[1]).any()


@each_call
def test_single_precision_is_computed_in_double(function):
    single = [each.astype(np.float32) for each in CALLS[function]]
    double = [each.astype(np.float64) for each in single]
    assert np.array_equal(function(*single), function(*double))


@pytest.mark.parametrize("function", ROTATIONS)
def test_rotations_refuse_a_latitude_past_the_pole(function):
    with pytest.raises(gama3.InputError, match="latitude"):
        function(ROTATIONS[function], LONGITUDES, LATITUDES)


@pytest.mark.parametrize("name", [np.nan, np.float32("nan"), None, pandas.NA, np.ma.masked])
def test_a_missing_value_is_no_name(name):
    model = gama3.Model(gama3.Local())
    for attempt in (
        lambda: model.points.add(gama3.Point(name, (0, 0))),
        lambda: gama3.Distance("A", name, 10),
        lambda: model.points.add_many([1, name], xyz=[(0, 0), (1, 1)]),
        lambda: model.observations.add_many(gama3.Distance, (["A"], [name]), [10], stdev=1),
    ):
        with pytest.raises(gama3.InputError):
            attempt()


def test_whole_numbers_from_a_data_frame_are_names():
    sights = pandas.DataFrame({"from": [1.0, 2.0], "to": [3, 3], "value": [50.0, 50.0]})
    model = gama3.Model(gama3.Local())
    model.points.add_many(np.array([1, 2]), xyz=[(0, 0), (60, 0)], status="fixed")
    model.points.add(gama3.Point(np.float32(3), (30.1, 39.9)))
    ends = sights["from"], sights["to"]
    model.observations.add_many(gama3.Distance, ends, sights["value"], stdev=0.01)
    result = gama3.adjust(model)
    assert list(result.points.id) == ["1", "2", "3"]
    assert result.points[3.0].xyz[:2] == pytest.approx([30, 40])
    assert result.distance(1.0, 3).value == pytest.approx(50)
    assert result.covariance(1, 3.0) == pytest.approx(result.covariance("1", "3"), nan_ok=True)
    assert model.points[1.0].id == "1"


def test_changing_a_results_arrays_changes_no_file(tmp_path):
    network = Gnss(9)
    network.values[3] += 0.3
    result = gama3.adjust(network.model(fixed=(0, 8)), snoop=True)
    names = [f"out.{end}" for end in ("txt", "json", "csv", "observations.csv", "geojson", "xml")]

    def written():
        gama3.write(result, *(tmp_path / name for name in names))
        return [(tmp_path / name).read_text() for name in names]

    before, changed = written(), 0
    parts = [result.points, result.observations, result.points["P1"], result.observations[0]]
    parts += [*result.removals, result.control, result.vector("P1", "P2"), result.loops[0]]
    arrays = [getattr(part, name) for part in parts for name in dir(part) if name[0] != "_"]
    for array in [*arrays, result.covariance("P1", "P2"), *result.points.table().values()]:
        if isinstance(array, np.ndarray) and array.dtype == float and array.flags.writeable:
            array += 1000
            changed += 1
    assert changed > 30
    assert written() == before


def test_all_of_projs_ellipsoids_are_known():
    for name in pyproj.get_ellps_map():
        found, right = gama3.ellipsoid(name), pyproj.Geod(ellps=name)
        assert (found.a, found.b) == pytest.approx((right.a, right.b), abs=1e-3), name
    for code in pyproj.database.get_codes("EPSG", "ELLIPSOID"):
        right = pyproj.crs.Ellipsoid.from_epsg(code)
        found = gama3.ellipsoid(f"EPSG:{code}")
        axes = right.semi_major_metre, right.semi_minor_metre
        assert (found.a, found.b) == pytest.approx(axes, abs=1e-6), code
        if right.name not in ("Sphere", "Clarke 1880"):  # PROJ's and Gama's names for others
            assert gama3.ellipsoid(right.name).a == pytest.approx(found.a, abs=1e-3), right.name


def test_threads_leave_warning_filters_and_proj_as_they_were(examples, tmp_path):
    def job(number):
        result = gama3.adjust(gama3.read(*sorted((examples / "tables").glob("*.csv"))))
        gama3.write(result, tmp_path / f"{number}.csv", crs=f"EPSG:{28354 + number % 3}")
        return (tmp_path / f"{number}.csv").read_text()

    def settings():
        proj = pyproj.datadir.get_data_dir(), pyproj.network.is_network_enabled()
        return list(warnings.filters), proj

    alone = [job(number) for number in range(3)]
    before = settings()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(6))) == alone * 2
    assert settings() == before
