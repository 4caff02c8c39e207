import re

import numpy as np
import pytest
from lxml import etree

import gama3
from gama3.geodesy.frames import AXES
from gama3.results.result import record_of
from gama3.writers.map.scene import HEIGHT, WIDTH, Scene
from gama3.writers.map.svg import map_svg
from tests.writers.report_networks import HOSTILE, gnss, levelling, plane


def drawn(result):
    return etree.fromstring("".join(map_svg(record_of(result))).encode())


def marks(svg, layer):
    """The numbers of each mark of a layer."""
    path = "".join(svg.xpath(f"//*[@data-layer='{layer}']/*/@d"))
    return [np.array(re.findall(r"-?[\d.]+", mark), float) for mark in path.split("M")[1:]]


def bar(svg, name):
    """The metres of a pixel, by a scale bar."""
    path, _, text = svg.xpath(f"//*[@data-scale='{name}']")[0]
    length, unit = text.text.split()
    pixels = float(re.search(r"h([\d.]+)", path.get("d"))[1])
    return float(length) * {"km": 1e3, "m": 1, "mm": 1e-3}[unit] / pixels


def words(svg):
    return " ".join(svg.itertext())


def has_arrow(svg):
    return bool(svg.xpath("//*[@data-layer='north']"))


@pytest.mark.parametrize("axes", AXES)
def test_north_is_up_and_the_scale_bar_is_true(axes):
    svg = drawn(gama3.adjust(plane(axes)))
    (c,), a = marks(svg, "free"), marks(svg, "fixed")[0]
    assert (c[:2] - a[:2]) * bar(svg, "map") == pytest.approx([300, -300], abs=0.3)
    assert len(marks(svg, "fixed")) == 4
    assert has_arrow(svg)


@pytest.mark.parametrize("axes", ["ne", "sw", "en"])
def test_an_ellipse_has_its_size_and_direction(axes):
    result = gama3.adjust(plane(axes), sigma="apriori")
    svg = drawn(result)
    (ellipse,), (centre,) = marks(svg, "ellipses"), marks(svg, "free")
    a, b, azimuth = result.points["C"].ellipse
    assert 100 < azimuth < 170  # across the precise distances from the south-west
    right, down = (ellipse[:2] - centre[:2]) * bar(svg, "ellipse")
    assert np.hypot(right, down) == pytest.approx(2.448 * a, rel=0.01)
    assert np.degrees(np.arctan2(right, -down)) == pytest.approx(azimuth, abs=0.5)
    assert ellipse[3] * bar(svg, "ellipse") == pytest.approx(2.448 * b, rel=0.01)
    assert ellipse[4] == pytest.approx(azimuth - 90, abs=0.1)


@pytest.mark.parametrize("centre", [(-17, 180), (0, 0), (89.99, 30), (-90, 0), (50, 15)])
def test_distances_are_true_anywhere_on_the_earth(centre):
    result = gama3.adjust(gnss(12, centre))
    scene = Scene(record_of(result))
    xyz = np.column_stack(gama3.ellipsoid("grs80").blh_to_xyz(*result.points.blh[:, :2].T, 200))
    on_map = np.linalg.norm(scene.xy[scene.first] - scene.xy[scene.second], axis=1) * scene.metres
    true = np.linalg.norm(xyz[scene.first] - xyz[scene.second], axis=1)
    assert on_map == pytest.approx(true, rel=1e-4)
    svg, polar = drawn(result), abs(centre[0]) > 89
    assert has_arrow(svg) != polar
    assert (("North" if centre[0] > 0 else "South") + " Pole" in words(svg)) == polar


def test_north_and_east_hold_across_the_antimeridian():
    result = gama3.adjust(gnss(12, (-17, 180)))
    latitude, longitude, _ = result.points.blh.T
    assert longitude.min() < -179 and longitude.max() > 179
    x, y = Scene(record_of(result)).xy.T
    assert np.corrcoef(x, longitude % 360)[0, 1] > 0.9999
    assert np.corrcoef(y, latitude)[0, 1] < -0.9999


def test_ellipses_turn_with_the_meridians_round_a_pole():
    result = gama3.adjust(gnss(12, (90, 0)))
    scene = Scene(record_of(result))
    free = scene.ellipse[:, 0] > 0
    assert np.ptp(result.points.ellipse[scene.points[free], 2]) > 90
    # All vectors share one covariance, so on the sheet all ellipses are parallel.
    doubled = np.exp(2j * np.radians(scene.ellipse[free, 2]))
    assert np.abs(doubled - doubled[0]).max() < 0.01


def test_a_network_round_the_world_fits_the_sheet():
    model = gama3.Model()
    spots = [(0, 0), (0, 120), (0, -120), (60, 0), (-60, 180)]
    xyz = [np.array(gama3.ellipsoid("wgs84").blh_to_xyz(*spot, 0)) for spot in spots]
    model.points.add(gama3.Point("0", xyz[0], "fixed"))
    for n in range(1, 5):
        model.observations.add(gama3.Vector("0", str(n), xyz[n] - xyz[0], stdev=0.01))
    svg = drawn(gama3.adjust(model))
    places = np.array([mark[:2] for mark in marks(svg, "free")])
    assert len(places) == 4 and (places > 0).all() and (places < [WIDTH, HEIGHT]).all()
    assert "scale and north hold at the centre" in words(svg)


def test_lines_are_graded_by_their_tests():
    model = gnss(blunders={20: (0, 0, 0.1)})
    result = gama3.adjust(model, sigma="apriori")
    svg, test = drawn(result), result.observations.test
    beyond_chance = record_of(result).judgement.beyond_chance
    assert len(marks(svg, "failed")) == (beyond_chance & (test > 1)).sum() > 0
    assert len(marks(svg, "passed")) == (test <= 0.75).sum()
    cleaned = gama3.adjust(model, snoop=True)
    svg, ends = (
        drawn(cleaned),
        Scene(record_of(cleaned)).xy[record_of(cleaned).observations.nodes[20]],
    )
    assert marks(svg, "removed") == [pytest.approx(ends.ravel(), abs=0.06)]
    assert not marks(svg, "failed") and "Fails" not in words(svg)


def test_a_line_shows_the_worst_of_its_observations():
    model = plane()
    model.observations.add(gama3.Distance("C", "A", 300 * 2**0.5 + 0.1, stdev=0.01))
    svg = drawn(gama3.adjust(model, sigma="apriori"))
    assert len(marks(svg, "failed")) == 1
    assert sum(len(marks(svg, name)) for name in ("passed", "near")) == 3


def test_levelling_without_coordinates_is_a_schematic():
    runs = ["A 1 2 B 3 4 A", "B 5 6 1", "6 s1", "6 s2", "X x1 x2 X", "Y y1"]
    result = gama3.adjust(levelling(runs, fixed="AXY"), sigma="apriori")
    svg, scene = drawn(result), Scene(record_of(result))
    assert "Schematic, not to scale" in words(svg)
    assert not has_arrow(svg) and not svg.xpath("//*[@data-scale='map']")
    assert len(marks(svg, "benchmark")) == 3
    apart = np.linalg.norm(scene.xy[:, None] - scene.xy, axis=2)
    lines = apart[scene.first, scene.second]
    assert apart[np.triu_indices(len(apart), 1)].min() > 0.6 * lines.max()
    heights = sorted(mark[7] / 2 * bar(svg, "ellipse") for mark in marks(svg, "bars"))
    expected = np.sort(result.points.vertical_95)[3:]
    assert heights == pytest.approx(expected, rel=0.02)


def test_a_long_levelling_loop_is_drawn_as_a_ring():
    names = [f"n{n}" for n in range(500)]
    scene = Scene(record_of(gama3.adjust(levelling([" ".join([*names, names[0]])]))))
    radius = np.linalg.norm(scene.xy - scene.xy.mean(axis=0), axis=1)
    assert radius.min() > 0.6 * radius.max()


def test_levelled_points_join_a_plane_network_among_their_neighbours():
    model = plane()
    model.points["A"] = gama3.Point("A", (1000, 1000, 100), "fixed")
    model.points["B"] = gama3.Point("B", (1000, 1400, 100), "fixed")
    result = gama3.adjust(levelling(["A m B", "m spur", "X x1"], model, fixed="X"))
    svg, scene = drawn(result), Scene(record_of(result))
    a, b, middle, spur = (scene.xy[scene.names.index(name)] for name in ("A", "B", "m", "spur"))
    assert middle == pytest.approx((a + b) / 2)
    assert 10 < np.linalg.norm(spur - middle) < 100
    assert len(marks(svg, "unplaced")) == 2
    assert "among their neighbours, for want of a position: 2 points" in words(svg)
    assert "Not drawn, for want of a position: 2 points" in words(svg)


def test_a_frame_chosen_freely_has_no_north_arrow():
    svg = drawn(gama3.adjust(plane(given=False)))
    assert not has_arrow(svg)
    assert "Too few coordinates are given to fix north." in words(svg)


def test_far_control_that_nothing_observes_does_not_shrink_the_map():
    model = plane()
    near = bar(drawn(gama3.adjust(model)), "map")
    model.points.add(gama3.Point("far", (9e5, 9e5), "fixed"))
    svg = drawn(gama3.adjust(model))
    assert bar(svg, "map") == near
    assert "Off the map, and not observed: 1 point." in words(svg)


def test_one_point_that_is_observed_alone_gets_a_ring():
    model = gama3.Model(gama3.Local())
    for x in (5.0, 5.002):
        model.observations.add(gama3.Coordinates("A", (x, 6, 7), stdev=0.002))
    svg = drawn(gama3.adjust(model, sigma="apriori"))
    (ring,) = marks(svg, "passed")
    assert ring[:2].tolist() == [WIDTH / 2, HEIGHT / 2]
    assert "At one point" in words(svg)


def test_names_stay_text():
    svg = drawn(gama3.adjust(gnss(10, names=HOSTILE)))
    tags = {etree.QName(each).localname for each in svg.iter()}
    assert tags == {"svg", "g", "rect", "path", "text"}
    labels = set(svg.xpath("//*[@data-layer='labels']//*[not(*)]/text()"))
    assert labels >= {*HOSTILE[:5], "bell␇null␀", "\ufffddcba\ufffd", HOSTILE[-1]}


def test_a_large_map_keeps_the_control_and_the_worst_lines():
    result = gama3.adjust(gnss(200, blunders={333: (0.1, 0, 0)}))
    scene, lines = Scene(record_of(result), most=30), len(result.observations)
    assert len(scene.points) == len(scene.first) == 30
    ends = record_of(result).observations.nodes[333].tolist()
    assert [scene.first[-1], scene.second[-1]] == ends
    fixed = np.flatnonzero(result.points.status[:, 0] == "fixed")
    assert set(scene.points.tolist()) >= {*ends, *fixed}
    assert f"Only the worst 30 of {lines} lines are drawn." in scene.notes
    assert any("Only 30 of 200 points" in note for note in scene.notes)
