"""What the map shows, in pixels: the same for the SVG file, the report and the notebook."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3._quantities import LengthUnit
from gama3.errors import counted
from gama3.model.points import CONSTRAINED, FIXED
from gama3.results.record import Record
from gama3.results.trust import SOUND
from gama3.writers.common.descriptions import abridged
from gama3.writers.common.figures import NO_SIZE
from gama3.writers.common.trust import DOUBTS, doubts_of, failing
from gama3.writers.map.arrows import Arrows, arrows_of
from gama3.writers.map.plan import Plan, plan_of
from gama3.writers.text.verdict import headline
from gama3.writers.translation import Translator

WIDTH, HEIGHT = 900, 560  # of the sheet, in pixels
MOST = 20_000  # points or lines on a map, and rows of a table: more would slow a browser down
NEAR = 0.75  # the share of its critical value from which a test is shown as near the limit
GRADES = ("unused", "untested", "passed", "near", "removed", "failed")
"""The grades of observations. A line has the last grade of those along it."""
SYMBOLS = ("unplaced", "free", "dropped", "constrained", "benchmark", "fixed")
LARGEST_ELLIPSE = 36.0  # pixels, for the major semi-axis of a typical one
PADDING = 120  # pixels added to a bounding box, so that points in a row have room too

_OF_PLAN = {"passed": "Planned", "untested": "No check", "free": "New point"}
_UNFIXED = {"rotation": "north", "scale": "the scale"}
_ARROW = 1.6  # times the reach of an ellipse, so that the margin has room for it
_TIP = 200  # characters of a description in a tooltip
_MARGIN = 62  # pixels around the network, for ellipses and names
_WORLDWIDE = 3e6  # metres of extent, beyond which north and scale visibly vary over the map


def grades_of(result: Record) -> Ints:
    """For each observation, its place in ``GRADES``. A failure within chance is only near."""
    observations = result.observations
    removed = np.zeros(len(observations), bool)
    removed[[removal.observation for removal in result.removals]] = True
    test = observations.test
    conditions = [failing(result), removed, test > NEAR, test >= 0, observations.active]
    if result.summary.planned:  # nothing is tested, so whatever could be counts as passing
        conditions[3] = np.asarray(np.isfinite(observations.mdb).any(axis=1))
    return np.select(conditions, [5, 4, 3, 2, 1], 0)


def badness_of(result: Record, grades: Ints) -> Floats:
    """A key that sorts observations by their grade, and then by their test."""
    test = np.nan_to_num(result.observations.test)
    badness: Floats = grades + test / (1 + test)
    return badness


def worst_points(result: Record, most: int) -> Ints:
    """At most so many rows of points.

    Control comes first, then suspect points, the ends of what fails, and the least precise.
    """
    points = result.points
    if len(points) <= most:
        return np.arange(len(points))
    ends = result.observations.nodes[grades_of(result) >= GRADES.index("removed")]
    control = (points.codes == FIXED).any(axis=1)
    keys = (
        np.nan_to_num(np.fmax(points.horizontal_95, points.vertical_95)),
        np.isin(points.rows, ends),
        doubts_of(result) > DOUBTS.index("unchecked"),
        control & (control.sum() <= most // 2),
    )
    return np.sort(np.lexsort(keys)[-most:])


class Sheet:
    """The points and lines of any map. Points go by their numbers, and y runs down."""

    names: Sequence[str]
    unit: LengthUnit
    confidence: float
    verdict: str
    has_north: bool
    first: Ints
    second: Ints
    grade: Ints
    """The lines, the worst last. An observation of one point has two equal ends."""
    points: Ints
    """The points that are drawn, the control first."""
    symbol: Ints
    doubt: Ints
    """Their places in ``SYMBOLS``, and in ``DOUBTS``, each of which is a mark around the symbol."""
    ellipse: Floats
    """Confidence ellipses: a and b in metres, and degrees clockwise from up."""
    bar: Floats
    """Half the confidence interval of the height, for points that have no ellipse."""
    typical: float
    """The metres of an ellipse that is drawn ``reach`` pixels large; 0 without ellipses."""
    reach: float
    arrows: Arrows | None
    looks: Mapping[str, Mapping[str, Any]] = MappingProxyType({})
    """For the layers that mean something else than on the map of an adjustment, what differs."""
    legend: ClassVar[tuple[tuple[str, ...], ...]] = (
        SYMBOLS[::-1],
        ("passed", "near", "failed", "removed", "untested", "unused", "ring"),
        DOUBTS[::-1],
    )

    def __init__(self, plan: Plan) -> None:
        self.notes: list[str] = []
        self.tips: dict[int, str] = {}
        """The tooltips of the points that have a description, by their place in ``points``."""
        framed = plan.xy[plan.observed & ~np.isnan(plan.xy[:, 0])]
        low, high = framed.min(axis=0), framed.max(axis=0)
        size = np.array([WIDTH, HEIGHT])
        step = float(((high - low) / (size - 2 * _MARGIN)).max())
        step = step if step > 1e-9 else 0.1

        def on_sheet(xy: Floats) -> Floats:
            pixels: Floats = (xy - (low + high) / 2) / [step, -step] + size / 2
            return pixels

        self.xy = on_sheet(plan.xy)
        self.metres: float | None = step if plan.true.any() else None
        """The size of one pixel; None in a schematic."""
        self.meridians_meet: list[float] | None = None
        self.pole: tuple[float, float, str] | None = None
        """Where a pole is on the map, which then has no north arrow."""
        if self.metres is None:
            self.notes.append("Schematic, not to scale: it shows only which points are connected.")
        elif plan.pole:
            (meet, pole), side = on_sheet(plan.pole[0]), plan.pole[1]
            self.meridians_meet = [*meet.tolist(), side]
            if inside(pole[None])[0]:
                self.pole = (pole[0], pole[1], "North Pole" if side > 0 else "South Pole")
            if (high - low).max() > _WORLDWIDE:
                self.meridians_meet = None
                self.notes.append("Azimuthal equidistant: scale and north hold at the centre.")

    @property
    def arrow_reach(self) -> float:
        """The pixels of a typical arrow."""
        return _ARROW * self.reach


class Scene(Sheet):
    """The map of an adjustment. Points go by their numbers in the network."""

    def __init__(self, result: Record, most: int = MOST) -> None:
        first, second, grade = _lines(result)
        super().__init__(plan := plan_of(result, first, second))
        self.names, self.unit = result.network.names, result.unit
        if result.summary.planned:
            self.looks = {name: {"title": title} for name, title in _OF_PLAN.items()}
        self.verdict = "" if result.summary.verdict == SOUND else headline(result, Translator())
        drawn = ~np.isnan(self.xy[:, 0])
        lines = np.flatnonzero(drawn[first] & drawn[second])
        lengths = norm(self.xy[first[lines]] - self.xy[second[lines]])
        kept = lines[-most:]
        self.first, self.second, self.grade = first[kept], second[kept], grade[kept]

        self._choose_points(result, plan, most)
        self.tips = self._tips(result) if result.points.described else {}
        arbitrary = _arbitrary(result) if self.metres else []
        self.has_north = bool(self.metres) and not self.pole and "north" not in arbitrary
        if arbitrary:
            self.notes.append(f"Too few coordinates are given to fix {' and '.join(arbitrary)}.")
        self._size_ellipses(result, plan, lengths[lengths > 0])
        self.arrows = arrows_of(result, self.points, plan.north)
        if len(lines) > most:
            self.notes.append(f"Only the worst {most:,} of {len(lines):,} lines are drawn.")
        if absent := int((plan.observed & ~drawn).sum()):
            self.notes.append(f"Not drawn, for want of a position: {counted(absent, 'point')}.")
        if beyond := int((~inside(self.xy[self.points])).sum()):
            self.notes.append(f"Off the map, and not observed: {counted(beyond, 'point')}.")

    def _choose_points(self, result: Record, plan: Plan, most: int) -> None:
        points = result.points
        fixed = points.codes == FIXED
        constrained = (points.codes == CONSTRAINED).any(axis=1)
        symbol = np.full(len(self.names), SYMBOLS.index("dropped"))
        symbol[points.rows] = np.select(
            [fixed[:, :2].any(axis=1), fixed[:, 2], constrained], [5, 4, 3], 1
        )
        if plan.true.any():
            guessed = ~plan.true & ~np.isnan(self.xy[:, 0])
            symbol[guessed & (symbol == SYMBOLS.index("free"))] = SYMBOLS.index("unplaced")
            if guessed.any():
                count = counted(int(guessed.sum()), "point")
                self.notes.append(f"Drawn among their neighbours, for want of a position: {count}.")
        dropped = np.flatnonzero(symbol == SYMBOLS.index("dropped"))[:most]
        chosen = np.append(points.rows[worst_points(result, most)], dropped)
        chosen = chosen[~np.isnan(self.xy[chosen, 0])]
        self.points = chosen[np.argsort(-symbol[chosen], kind="stable")]
        self.symbol = symbol[self.points]
        doubt = np.zeros(len(self.names), int)
        doubt[points.rows] = doubts_of(result)
        self.doubt = doubt[self.points]
        if len(points) > most:
            self.notes.append(
                f"Only {most:,} of {len(points):,} points are drawn: control, suspects and the "
                "least precise."
            )

    def _tips(self, result: Record) -> dict[int, str]:
        given = result.network.points
        pairs = enumerate(zip(given.id[self.points], given.description[self.points], strict=True))
        return {at: f"{name}: {abridged(text, _TIP)}" for at, (name, text) in pairs if text}

    def _size_ellipses(self, result: Record, plan: Plan, lengths: Floats) -> None:
        points, summary = result.points, result.summary
        figures = np.zeros((len(self.names), 4))
        figures[points.rows, :2] = points.ellipse[:, :2] * summary.ellipse_factor
        figures[points.rows, 2] = points.ellipse[:, 2] + plan.north[points.rows]
        figures[points.rows, 3] = points.stdev_neu[:, 2] * summary.interval_factor
        figures = np.nan_to_num(figures[self.points])
        figures[figures[:, 0] > 0, 3] = 0
        self.ellipse = figures[:, :3]
        self.bar = figures[:, 3]
        self.confidence = summary.confidence
        sizes = np.maximum(self.ellipse[:, 0], self.bar)
        sizes = sizes[sizes > NO_SIZE]
        self.typical = float(np.percentile(sizes, 90)) if len(sizes) else 0.0
        room = min(
            float(np.median(lengths)) if len(lengths) else WIDTH, spacing(self.xy[self.points])
        )
        self.reach = float(np.clip(0.33 * room, 1.2, LARGEST_ELLIPSE))


def inside(xy: Floats) -> Bools:
    """Whether pixels lie on the sheet."""
    return np.asarray(((xy >= 0) & (xy <= [WIDTH, HEIGHT])).all(axis=1))


def spacing(xy: Floats) -> float:
    """The pixels between the points on the sheet, if they filled their bounding box evenly."""
    seen = xy[inside(xy)]
    if not len(seen):
        return float(HEIGHT)
    return float(np.sqrt((np.ptp(seen, axis=0) + PADDING).prod() / len(seen)))


def _arbitrary(result: Record) -> list[str]:
    """Those of north and the scale that neither the given coordinates nor observations fix."""
    problem = result.outcome.problem
    free = (
        part for part in problem.layout.defects if problem.start.arbitrary[part.points, 0].any()
    )
    motions = {motion for part in free for motion in part.motions}
    return [word for motion, word in _UNFIXED.items() if motion in motions]


def _lines(result: Record) -> tuple[Ints, Ints, Ints]:
    """The two ends and the grade of each line, from the best to the worst."""
    nodes, grades = result.observations.three_nodes().astype(np.int64), grades_of(result)
    nodes[:, 1] = np.where(nodes[:, 1] < 0, nodes[:, 0], nodes[:, 1])
    order = np.argsort(-badness_of(result, grades), kind="stable")
    row, arm = np.nonzero(nodes[order, 1:] >= 0)
    number = order[row]
    station, target = nodes[number, 0], nodes[number, arm + 1]
    keys = np.minimum(station, target) * (nodes.max() + 1) + np.maximum(station, target)
    worst = np.sort(np.unique(keys, return_index=True)[1])[::-1]
    return station[worst], target[worst], grades[number[worst]]
