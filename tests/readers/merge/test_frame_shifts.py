import numpy as np
import pytest

import gama3
from gama3.geodesy.datums import canonical
from gama3.model.batch import Batch
from gama3.model.columns import Source
from gama3.model.kinds import Coordinates, Height, Latitude, Longitude, Vector
from gama3.model.model import stored
from gama3.model.observation import traits
from gama3.model.points import point_table
from gama3.readers.merge.frame_shifts import to_model_frame

GRS80 = gama3.ellipsoid("grs80")
VICTORIA, PRAGUE, KANSAS = (-36.5, 146.0, 200.0), (50.1, 14.4, 300.0), (39.0, -98.0, 500.0)
LINE = (-8628.7180, 12647.1455, 18788.9482)
# The Australian plate's rotation, in arc seconds a year, which defines GDA2020 (EPSG:8049)
SPIN = np.radians([0.00150379, 0.00118346, 0.00120716]) / 3600


def drift(xyz, years):
    return np.cross(SPIN * years, xyz)


def network(frame, *sources, kind=Vector, place=VICTORIA, control=None):
    """A held point, and for each source a vector from it or its observed coordinates."""
    model = gama3.Model(gama3.Geocentric("grs80", datum=frame[0], epoch=frame[1]))
    xyz = GRS80.blh_to_xyz(*place)
    source = Source("control", *(control or ()))
    stored(model).points.extend(point_table(["A"], xyz=xyz, status="fixed", source=source))
    batch = Batch()
    for source in sources:
        batch.source = Source("file", *source)
        batch.add(
            kind, "AB"[: traits(kind).roles], LINE if kind is Vector else xyz, np.eye(3) * 1e-4
        )
    stored(model).observations.extend(batch)
    to_model_frame(model)
    return model


def values(model):
    return np.array([each.value for each in model.observations.flat()])


@pytest.mark.parametrize(
    ("name", "usual"),
    [
        ("ITRF05", "ITRF2005"), ("itrf 2014", "ITRF2014"), ("ITRF1997", "ITRF97"),
        ("IGb14", "ITRF2014"), ("IGS20", "ITRF2020"), ("ITR08", "ITRF2008"), ("WGS-84", "WGS 84"),
        ("WGS84(G1762)", "WGS 84 (G1762)"), ("NAD_83 (2011)", "NAD83(2011)"), (" GDA94", "GDA94"),
    ],
)  # fmt: skip
def test_names_as_files_write_them(name, usual):
    assert canonical(name) == usual


def test_a_vector_comes_out_as_in_dynadjust():
    model = network(("GDA2020", 2020), ("ITRF2008", 2015.13))
    assert values(model)[0] == pytest.approx((-8628.7178, 12647.1446, 18788.9489), abs=5e-5)
    assert "1 vector from ITRF2008 at 2015.13 to GDA2020" in model.notes[0]
    assert "ITRF2014 to GDA2020 (1)" in model.notes[0] and not model.warnings


@pytest.mark.parametrize("name", ["ITRF2014", "IGb14", "EPSG:7789", "EPSG:9000"])
def test_each_record_is_shifted_at_its_own_epoch(name):
    model = network(("GDA2020", 2020), (name, 2000), (name, 2030), (None, None), kind=Coordinates)
    xyz = np.array(GRS80.blh_to_xyz(*VICTORIA))
    wanted = xyz + np.array([drift(xyz, 20), drift(xyz, -10), drift(xyz, 0)])
    assert values(model) == pytest.approx(wanted, abs=1e-5)
    to_model_frame(model)  # what is done is not done again
    assert values(model) == pytest.approx(wanted, abs=1e-5) and len(model.notes) == 1


@pytest.mark.parametrize(("source", "years"), [(("GDA2020", 2020), 5), (("ITRF2014", 2015), 10)])
def test_a_moving_frame_gets_coordinates_at_its_epoch(source, years):
    model = network(("ITRF2014", 2025), control=source)
    xyz = np.array(GRS80.blh_to_xyz(*VICTORIA))
    assert model.points["A"].xyz == pytest.approx(xyz + drift(xyz, years), abs=1e-5)
    assert not model.warnings


def test_geographic_records_move_like_cartesian_ones_but_levelled_heights_stay():
    model, source = gama3.Model(gama3.Geocentric("grs80", datum="GDA2020")), Source("f", "GDA94")
    xyz, nothing = GRS80.blh_to_xyz(*VICTORIA), [np.nan] * 3
    blh = [nothing, VICTORIA, [*VICTORIA[:2], np.nan]]
    heights = [np.nan, np.nan, 190]
    table = point_table("ABC", xyz=[xyz, nothing, nothing], blh=blh, height=heights, source=source)
    stored(model).points.extend(table)
    batch = Batch(source)
    for kind, value in zip((Latitude, Longitude, Height), VICTORIA, strict=True):
        batch.add(kind, "D", value, 1, reference="ellipsoid" if kind is Height else None)
    batch.add(Height, "D", 190, 1)
    stored(model).observations.extend(batch)
    to_model_frame(model)
    wanted = GRS80.xyz_to_blh(*model.points["A"].xyz)
    assert 1.4 < np.linalg.norm(np.subtract(model.points["A"].xyz, xyz)) < 1.7
    assert model.points["B"].blh == pytest.approx(wanted, abs=1e-8)
    assert values(model) == pytest.approx([*wanted, 190], abs=1e-8)
    assert model.points["C"].blh[:2] == pytest.approx(wanted[:2], abs=1e-9)
    assert (model.points["C"].blh[2], model.points["C"].height) == (None, 190)


def test_a_cluster_turns_with_its_members():
    model = gama3.Model(gama3.Geocentric("grs80", datum="GDA2020"))
    batch, root = Batch(Source("f", "ITRF2014", 1920)), np.random.default_rng(1).normal(size=(7, 7))
    batch.add(Vector, "AB", LINE)
    batch.add(Height, "A", 5.0)
    batch.add(Coordinates, "A", GRS80.blh_to_xyz(*VICTORIA))
    batch.join(0, root @ root.T)
    stored(model).observations.extend(batch)
    before = model.copy()
    to_model_frame(model)
    turn = np.eye(7)
    turn[:3, :3] = turn[4:, 4:] = np.eye(3) + drift(np.eye(3), 100).T
    wanted, cluster = turn @ root @ root.T @ turn.T, model.observations[0]
    assert cluster.covariance == pytest.approx(wanted, abs=1e-9)
    assert cluster[2].covariance == pytest.approx(wanted[4:, 4:], abs=1e-9)
    assert (before.observations[0].covariance == root @ root.T).all()


@pytest.mark.parametrize(
    ("frame", "source", "place", "warning", "moves"),
    [
        (("GDA2020", 2020), ("Site 7", None), VICTORIA, "Site 7 is unknown", False),
        (("GDA2020", 2020), ("NAD83(2011)", 2010), VICTORIA, "ballpark", False),
        (("ITRF2014", 2020), ("IGS14", 2010), PRAGUE, "10.00 years is not modelled", False),
        (("ITRF2014", 2020), ("ITRF2008", 2010), PRAGUE, "is not modelled", True),
        (("NAD83(2011)", 2010), ("IGS14", 2020), KANSAS, "rested on their plate", True),
        (("ETRF2000", None), ("ITRF2014", None), PRAGUE, "an epoch is missing", True),
        (("GDA2020", 2020), ("WGS84", 2025), VICTORIA, "names no realization", True),
        (("ETRS89", None), ("S-JTSK", None), PRAGUE, "only good to 1 m", True),
    ],
)
def test_what_cannot_be_done_well_gives_a_warning(frame, source, place, warning, moves):
    model = network(frame, source, kind=Coordinates, place=place)
    assert warning in model.warnings[0] and "1 observed position" in model.warnings[0]
    assert (tuple(values(model)[0]) != GRS80.blh_to_xyz(*place)) == moves


def test_the_control_names_the_frame_of_a_model_that_has_none():
    model = network((None, None), ("ITRF2014", 2010), ("ITRF2014", 2010), control=("GDA2020", 2020))
    assert (model.frame.datum, model.frame.epoch) == ("GDA2020", 2020)
    assert values(model)[0] == pytest.approx(LINE + drift(LINE, 10), abs=1e-6)
    assert "taken from its records" in model.notes[0]


def test_vectors_do_not_name_the_frame_of_control_that_states_none():
    model = network((None, None), ("GDA2020", 2020), ("ITRF2014", 2010), ("GDA2020", 2020))
    assert model.frame.datum is None and "are used in GDA2020" in model.notes[0]
    assert values(model)[:2] - LINE == pytest.approx(np.array([[0] * 3, drift(LINE, 10)]), abs=1e-6)
