"""Velocities from several campaigns, against a dense solution, and through files."""

import json

import numpy as np
import pytest

import gama3
from gama3.cli.main import main
from gama3.units import arcsec, ppm
from tests.dense import Simulation, assert_same
from tests.simulation import GRS80, to_xyz

ALGORITHMS = ["sparse", "cholesky", "gso", "svd"]
YEARS = 2016.3, 2019.5, 2024.1


def moving(seed=0, geocentric=True, count=9, speed=0.02, resting=(0, 1), **more):
    velocities = np.random.default_rng(seed).normal(0, speed, (count, 3))
    truth = {("velocity", n): v * (n not in resting) for n, v in enumerate(velocities)}
    return Simulation(
        count, seed, 3000 if geocentric else 60, geocentric, truth=truth | more.get("truth", {})
    )


def campaigns(made, *kinds, years=YEARS):
    for year in years:
        made.observe(*kinds, epoch=year, group=str(year))
    return made


def adjusted(model, *more, epoch=2020.0, **options):
    return gama3.adjust(
        model, estimate=["velocity", *more], epoch=epoch, sigma="apriori", **options
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_vectors_agree_with_a_dense_solution(algorithm):
    made = campaigns(moving(resting=()), "vector")
    control = {n: made.truth["velocity", n] for n in (0, 1)}
    result = adjusted(made.model(others=None, velocities=control), algorithm=algorithm)
    assert_same(made, result, made.solved())
    assert (result.summary.verdict, result.warnings, result.frame.epoch) == ("sound", [], 2020)
    point = result.points["P4"]
    np.testing.assert_allclose(
        point.velocity_neu, gama3.xyz_to_neu(point.velocity_xyz, *point.blh[:2]), atol=1e-9
    )
    assert point.velocity_test > 1
    np.testing.assert_array_equal(result.points["P0"].velocity_xyz, control[0])


def test_sights_on_a_fast_landslide_agree_with_a_dense_solution():
    """Half a metre on sights of 60 m is far from linear."""
    made = campaigns(moving(1, False, 6, speed=0.1), "direction", "slope", "zenith")
    result = adjusted(made.model(others=None))
    assert_same(made, result, made.solved())
    assert len(result.orientations) == 6 * len(YEARS)
    assert result.summary.verdict == "sound"


def test_levelling_gives_rates_of_settlement_alone():
    made = campaigns(moving(2, False), "levelling")
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("P0", (None, None, made.xyz[0, 2]), "fixed"))
    model.observations.add(*made.model().observations.flat())
    result = adjusted(model)
    found = made.solved((0,), axes=(2,))[0]
    point = result.points["P5"]
    assert np.isnan(point.velocity_xyz[:2]).all()
    assert point.velocity_xyz[2] == pytest.approx(found["velocity", 5][0][2], abs=1e-7)
    assert point.stdev_velocity_neu[2] == pytest.approx(found["velocity", 5][1][2, 2] ** 0.5)


def test_observed_latitudes_and_heights_follow_the_point():
    model, velocity = gama3.Model(gama3.Geocentric(GRS80)), np.array([0.05, -0.3, 0.01])
    for year in YEARS:
        place = GRS80.xyz_to_blh(*to_xyz((year - 2020) * velocity))
        model.observations.add(
            gama3.Latitude("A", place[0], stdev=1e-8, epoch=year),
            gama3.Longitude("A", place[1], stdev=1e-8, epoch=year),
            gama3.Height("A", place[2], stdev=1e-3, epoch=year, reference="ellipsoid"),
        )
    np.testing.assert_allclose(adjusted(model).points["A"].velocity_neu, velocity, atol=1e-6)


EVERYTHING = [(kind, n) for kind in ("point", "velocity") for n in range(9)]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_freedoms_of_a_free_network_double(algorithm):
    made = campaigns(moving(), "vector")
    result = adjusted(made.model((), "constrained"), algorithm=algorithm)
    assert result.summary.defect == 6
    assert_same(made, result, made.solved((), datum=EVERYTHING))
    assert any("No control gives the velocities a datum" in each for each in result.warnings)


def test_those_of_a_terrestrial_network_too():
    made = campaigns(moving(3, False, speed=0.003), "direction", "slope", "zenith", years=YEARS[:2])
    result = adjusted(made.model((), "constrained"))
    assert result.free_parts[0].motions.count("velocity rotation") == 1
    assert result.summary.defect == 8
    np.testing.assert_allclose(result.points.velocity_xyz.mean(axis=0), 0, atol=1e-9)
    assert result.summary.chi_square == pytest.approx(
        made.solved((0,), datum=EVERYTHING)[2], abs=0.01
    )


def test_solutions_are_stacked_with_a_transformation_for_each():
    helmert = {
        ("helmert", str(y)): [0.01 * n, 0, -0.02, n * 1e-3 * ppm, 0, 1e-3 * arcsec, 0]
        for n, y in enumerate(YEARS)
    }
    made = moving(truth=helmert)
    made.xyz = to_xyz((made.xyz - made.xyz[0]) * 100)
    result = adjusted(campaigns(made, "position").model((), "constrained"), "helmert:each")
    assert result.summary.defect == 14
    assert result.summary.redundancy == 81 - 54 - 21 + 14
    assert_same(made, result, made.solved((), datum=EVERYTHING), but=["helmert"])


def seen_once():
    made = moving()
    without = made.edges[(made.edges != 8).all(axis=1)]
    for year in YEARS:
        made.observe("vector", epoch=year, edges=made.edges if year == YEARS[0] else without)
    return made


def test_a_point_that_was_seen_once_gets_no_velocity_and_is_told_so():
    made = seen_once()
    result = adjusted(made.model(others=None))
    point = result.points["P8"]
    assert np.isnan([*point.velocity_xyz, *point.velocity_neu, *point.stdev_velocity_xyz]).all()
    assert point.epoch == pytest.approx(YEARS[0])
    then = made.xyz[8] + (YEARS[0] - 2020) * made.truth["velocity", 8]
    assert (np.abs(point.xyz - then) < 3 * point.stdev_xyz).all()
    (warning,) = result.warnings
    assert "one epoch only" in warning and "P8 (2016.30)" in warning
    assert result.points["P7"].epoch == 2020


def test_the_days_of_one_campaign_are_one_epoch():
    made = seen_once().observe("vector", epoch=YEARS[0] + 0.005, edges=[(7, 8)])
    assert np.isnan(adjusted(made.model()).points["P8"].velocity_xyz).all()


def test_such_a_point_does_not_disturb_the_datum_of_the_velocities():
    result = adjusted(seen_once().model((), "constrained"))
    np.testing.assert_allclose(result.points.velocity_xyz[:8].mean(axis=0), 0, atol=1e-9)


def test_control_that_was_seen_once_gives_the_velocities_no_datum():
    made = seen_once()
    result = adjusted(made.model((8,), None))
    assert set(result.free_parts[0].motions) == {"velocity shift", "velocity vertical shift"}
    np.testing.assert_allclose(np.nansum(result.points.velocity_xyz, axis=0), 0, atol=1e-9)


@pytest.mark.parametrize("fixed", [(0, 1), ()])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_velocity_that_the_observations_leave_open_is_named(algorithm, fixed):
    made = seen_once()
    plain = adjusted(made.model(fixed, "constrained"))
    result = adjusted(
        made.observe("slope", epoch=YEARS[2], edges=[(7, 8)]).model(fixed, "constrained"),
        algorithm=algorithm,
    )
    assert not result.left_out
    assert result.points["P8"].epoch == pytest.approx(YEARS[0])
    assert any("only one epoch gives" in each and "P8" in each for each in result.warnings)
    np.testing.assert_allclose(result.points.xyz, plain.points.xyz, atol=1e-6, rtol=0)
    np.testing.assert_allclose(result.points.velocity_xyz, plain.points.velocity_xyz, atol=1e-7)


def test_a_blunder_in_one_campaign_is_removed_and_is_no_motion():
    made = campaigns(moving(), "vector")
    made.records[20].value += [0.1, -0.1, 0.05]
    result = adjusted(made.model(), snoop=True)
    assert [each.observation for each in result.removals] == [20]
    del made.records[20]
    assert_same(made, result, made.solved())


def test_a_point_whose_velocity_nothing_checks_is_unchecked():
    made = seen_once().observe("vector", epoch=YEARS[2], edges=[(7, 8)])
    result = adjusted(made.model(), epoch=YEARS[0])
    assert (result.points["P8"].trust, result.points["P7"].trust) == ("unchecked", "checked")


def test_an_epoch_far_from_the_observations_is_warned_of():
    result = adjusted(campaigns(moving(), "vector").model(), epoch=2060)
    assert any("2060.00 lies so far" in each for each in result.warnings)


def test_weighted_control_without_an_epoch_rests():
    made = campaigns(moving(), "vector")
    model = made.model((), None)
    model.observations.add(gama3.Coordinates("P0", made.xyz[0], stdev=0.002))
    result = adjusted(model)
    assert result.summary.defect == 0
    assert not result.points["P0"].velocity_xyz.any()
    fixed = adjusted(made.model((0,)))
    np.testing.assert_allclose(
        result.points["P5"].velocity_xyz, fixed.points["P5"].velocity_xyz, atol=1e-9
    )


def write_vectors(path, made, year, head="", column=True):
    rows = [
        f"P{r.first},P{r.second},{','.join(map(str, r.value))},.004,.004,.004" + f",{year}" * column
        for r in made.records
        if r.epoch == year
    ]
    path.write_text("\n".join([head + "from,to,dx,dy,dz,sx,sy,sz" + ",epoch" * column, *rows]))


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Control at 2010 with its velocity, and three campaigns that are dated in three ways."""
    monkeypatch.chdir(tmp_path)
    made = campaigns(moving(resting=()), "vector")
    velocity = made.truth["velocity", 0]
    row = ",".join(map(str, [*made.xyz[0] - 10 * velocity, *velocity * 1000]))
    (tmp_path / "control.csv").write_text(
        f"id,x,y,z,vx [mm/yr],vy [mm/yr],vz [mm/yr],epoch,status\nP0,{row},2010,fixed"
    )
    write_vectors(tmp_path / "a.csv", made, YEARS[0])
    write_vectors(tmp_path / "b.csv", made, YEARS[1], f"# epoch: {YEARS[1]}\n", False)
    write_vectors(tmp_path / "c.csv", made, YEARS[2], column=False)
    (tmp_path / "job.toml").write_text(
        f'files = ["*.csv"]\nestimate = "velocity"\nepoch = 2020\nsigma = "apriori"\n'
        f'[epochs]\n"c.csv" = {YEARS[2]}'
    )
    return made


def test_a_job_gives_velocities_in_every_output(files, tmp_path):
    endings = "json", "txt", "html", "svg", "geojson", "snx", "xlsx", "xml"
    assert main(["adjust", "job.toml", *(f"-oout.{each}" for each in endings)]) == 0
    result = gama3.adjust(gama3.read("job.toml"))
    assert_same(files, result, files.solved((0,)))
    assert not result.warnings
    stored = {
        each["id"]: each for each in json.loads((tmp_path / "out.json").read_text())["points"]
    }
    for key in ("velocity_xyz", "velocity_neu", "stdev_velocity_xyz", "stdev_velocity_neu"):
        np.testing.assert_allclose(stored["P4"][key], getattr(result.points["P4"], key), atol=1e-9)
    north = f"{1000 * result.points['P4'].velocity_neu[0]:.2f}"
    assert all(north in (tmp_path / f"out.{each}").read_text() for each in ("txt", "html"))
    assert 'data-layer="arrows"' in (tmp_path / "out.svg").read_text()
    assert '"vn": ' in (tmp_path / "out.geojson").read_text()
    assert result.points.table()["vn"][0] == result.points.velocity_neu[0, 0]


def test_an_observation_without_an_epoch_is_refused_with_its_line(files):
    with pytest.raises(gama3.InputError, match=r"c.csv:2: vector .* has no epoch"):
        gama3.adjust(gama3.read("control.csv", "a.csv", "c.csv"), estimate="velocity")
    with pytest.raises(gama3.InputError, match="only velocities"):
        gama3.adjust(gama3.read("control.csv", "a.csv"), epoch=2020)
    with pytest.raises(gama3.InputError, match="not among the files"):
        gama3.read("control.csv", "a.csv", epochs={"c.csv": 2020})
    with pytest.raises(gama3.OutputError, match="epochs that velocities need"):
        gama3.write(gama3.read("job.toml"), "model.xml")


@pytest.mark.parametrize("ending", ["snx", "csv"])
def test_a_result_reads_back_at_another_epoch(files, ending):
    gama3.write(gama3.adjust(gama3.read("job.toml")), stored := f"out.{ending}")
    later = gama3.adjust(
        gama3.read("control.csv", "a.csv", "b.csv", "c.csv", epochs={"c.csv": YEARS[2]}),
        estimate="velocity",
        epoch=2030,
        sigma="apriori",
    )
    back = gama3.adjust(gama3.read(stored, frame=gama3.Geocentric(epoch=2030)))
    np.testing.assert_allclose(back.points.xyz, later.points.xyz, atol=3e-6, rtol=0)
    if ending == "snx":
        np.testing.assert_allclose(back.points.stdev_xyz[1:], later.points.stdev_xyz[1:], rtol=1e-4)


def test_sinex_gives_back_velocities_and_the_epoch_of_a_point_without_one(tmp_path):
    result = adjusted(seen_once().model())
    gama3.write(result, path := tmp_path / "out.snx")
    back = gama3.adjust(gama3.read(path, estimate="velocity"))
    np.testing.assert_allclose(back.points.velocity_xyz, result.points.velocity_xyz, atol=1e-8)
    np.testing.assert_allclose(back.points.xyz, result.points.xyz, atol=1e-7, rtol=0)
    np.testing.assert_allclose(
        back.points.covariance_velocity[2:], result.points.covariance_velocity[2:], atol=1e-12
    )
    np.testing.assert_allclose(back.points.epoch, result.points.epoch, atol=1e-6)


@pytest.mark.parametrize("latitude", [49, -30], ids=["Europe", "Australia"])
@pytest.mark.parametrize("early", [True, False], ids=["asked when read", "asked later"])
def test_several_sinex_solutions_give_velocities_in_their_frame(tmp_path, latitude, early):
    """In Australia a reader carries coordinates along with the plate, which must not hide it."""
    xyz, velocity = to_xyz(np.eye(3) * 9e3, latitude, 135), np.array([-0.04, 0.003, 0.05])
    for year in YEARS:
        model = gama3.Model(gama3.Geocentric("grs80", datum="ITRF2014", epoch=year))
        model.observations.add_many(
            gama3.Coordinates, [list("ABC")], xyz + (year - 2020) * velocity, stdev=0.002
        )
        gama3.write(gama3.adjust(model), tmp_path / f"{year}.snx")
    result = adjusted(gama3.read(tmp_path / "*.snx", estimate=["velocity"] * early))
    np.testing.assert_allclose(result.points.velocity_xyz, [velocity] * 3, atol=1e-7)
    np.testing.assert_allclose(result.points.xyz, xyz, atol=1e-6, rtol=0)
    assert not [each for each in result.warnings if "motion" in each]


def test_one_table_may_hold_a_series_of_positions(tmp_path):
    rows = [
        f"A,{date},{x},20,30,.001,.001,.001"
        for date, x in (("2020-01-01", 10), ("2022-01-01", 10.6), ("2024-01-01", 11.2))
    ]
    (path := tmp_path / "series.csv").write_text("\n".join(["id,epoch,x,y,z,sx,sy,sz", *rows]))
    result = adjusted(gama3.read(path), epoch=2021)
    assert result.points["A"].velocity_xyz == pytest.approx([0.3, 0, 0], abs=1e-4)
    assert result.summary.redundancy == 3


def test_the_velocity_of_control_is_transformed_with_it(tmp_path):
    """A point that rests in GDA2020 moves north-east with its plate in ITRF2014."""
    (path := tmp_path / "control.csv").write_text(
        "id,lat,lon,h,vn,ve,vu,datum,epoch,status\nA,-30,135,0,0,0,0,GDA2020,2020,fixed"
    )
    model = gama3.read(path, frame=gama3.Geocentric("grs80", datum="ITRF2014", epoch=2020))
    assert gama3.xyz_to_neu(model.points["A"].velocity, -30, 135) == pytest.approx(
        [0.059, 0.029, 0], abs=0.002
    )


@pytest.mark.parametrize("head", ["", "# epoch: 2020\n"])
def test_control_that_rests_on_its_plate_moves_in_a_global_frame(tmp_path, head):
    made = moving(resting=range(9))
    made.xyz = to_xyz(made.xyz - made.xyz[0], -30, 135)
    campaigns(made, "vector")
    (tmp_path / "control.csv").write_text(
        f"{head}# datum: GDA2020\nid,x,y,z,status\nP0,{','.join(map(str, made.xyz[0]))},fixed"
    )
    for year in YEARS:
        write_vectors(tmp_path / f"{year}.csv", made, year, "# datum: GDA2020\n")
    frame = gama3.Geocentric("grs80", datum="ITRF2020", epoch=2030)
    model = gama3.read(tmp_path / "*.csv", frame=frame)
    point = adjusted(model, epoch=None).points["P0"]
    np.testing.assert_allclose(point.xyz, gama3.adjust(model).points["P0"].xyz, atol=1e-6, rtol=0)
    assert point.velocity_neu == pytest.approx([0.059, 0.029, 0], abs=0.002)


def test_a_point_that_hangs_on_unknown_velocities_is_suspect():
    made = moving().observe("vector", epoch=2018, edges=[(0, 3), (1, 3), (0, 4), (1, 4), (3, 4)])
    made.observe("vector", epoch=2023, edges=[(3, 6), (4, 6), (3, 4), (0, 2), (1, 2)])
    result = adjusted(made.model(others=None))
    assert [result.points[name].trust for name in ("P3", "P6")] == ["checked", "suspect"]
    assert "if P3, P4 moved" in result.points["P6"].trust_reason
    assert (result.points["P3"].epoch, result.summary.verdict) == (2018, "check")


def test_the_given_velocity_of_a_constrained_station_is_not_held():
    made = campaigns(moving(), "position")
    result = adjusted(made.model((), "constrained", {2: (0.5, 0, 0)}))
    assert_same(made, result, made.solved(()))


def test_hundreds_of_stations_are_stacked_as_one_part():
    made = campaigns(moving(count=150, resting=()), "position")
    result = adjusted(made.model((), "constrained"), "helmert:each")
    assert (result.summary.defect, len(result.free_parts)) == (14, 1)
    assert result.free_parts[0].motions.count("tilt") == 2
    assert all(each.reason is None for each in result.parameters)


@pytest.mark.parametrize("seed", range(3))
def test_a_fixed_point_that_moves_is_named_and_set_free(seed):
    made = moving(seed, resting=range(9))
    made.truth["velocity", 4] = gama3.neu_to_xyz([0.012, 0, 0], 49, 15)
    made.epoch = YEARS[0]
    model = campaigns(made, "vector").model((0, 4, 6, 8))
    (cause,) = adjusted(model).causes
    assert (cause.kind, cause.points) == ("motion", ("P4",))
    assert cause.size == pytest.approx(0.012 * (YEARS[2] - YEARS[0]), rel=0.1)
    result = adjusted(model, snoop=True)
    assert not result.removals
    assert result.points["P4"].velocity_neu == pytest.approx([0.012, 0, 0], abs=0.0015)


def test_campaigns_that_do_not_fit_as_one_point_to_velocities(examples):
    result = gama3.adjust(gama3.read(examples / "campaigns" / "*.csv"))
    assert any("try --estimate velocity" in each for each in result.warnings)


def test_an_epoch_may_be_a_date(examples, tmp_path):
    flags = ["--estimate", "velocity", "--epoch", "2022-07-02", "-o", str(tmp_path / "out.json")]
    assert main(["adjust", str(examples / "campaigns" / "*.csv"), *flags]) == 0
    epoch = json.loads((tmp_path / "out.json").read_text())["frame"]["epoch"]
    assert epoch == pytest.approx(2022 + 182 / 365, abs=1e-6)
