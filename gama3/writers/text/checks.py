"""Quality control in the text report: weights, the control, loops and relative ellipses."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gama3.writers.text.cells import Texts, known_numbers, numbers
from gama3.writers.text.observations import about_tests, lowered
from gama3.writers.text.page import RATIO, Page
from gama3.writers.text.points import about_ellipses
from gama3.writers.text.verdict import SMALL, figure

if TYPE_CHECKING:
    from gama3.results.checks.loops import ClosureColumns

MOST_ROWS = 20
_MOST_NAMES = 8


def weights(say: Page) -> Iterator[str]:
    """Variance components and robust weights, where they were asked for."""
    if components := say.result.variance_components:
        parts = {"horizontal": say("horizontal"), "vertical": say("vertical"), None: ""}
        factors = np.array([each.factor for each in components], float)
        yield from say.section(
            say("Variance components"),
            [say("factor: by what the standard deviations were multiplied.")],
            say.words(say("observation"), (say.kind(each.kind) for each in components)),
            say.words("", (parts[each.part] for each in components)),
            numbers(say("factor"), "", factors, 3),
            numbers("r", "", [each.redundancy for each in components], 2),
            say.words(say("file"), (each.file or "" for each in components)),
        )
    yield from lowered(say)


def geometry(say: Page) -> Iterator[str]:
    """The checks that need the network to be walked, or adjusted again."""
    yield from _control(say)
    yield from _closures(say, say("Loop closures"), say.result.checks.loops)
    yield from _closures(say, say("Repeated measurements"), say.result.checks.repeats)
    yield from _relative_ellipses(say)


def omitted(say: Page) -> Iterator[str]:
    """What stands in their place where they are not made."""
    yield say.heading(say("Check of the control"))
    yield say.paragraph(
        say(
            "With over {n} points and no sign of a blunder, this check, the loops and the relative "
            "ellipses are only in the JSON result.",
            n=SMALL,
        )
    )


def _counts(say: Page, total: int, failing: int = 0) -> str:
    rows = say("The worst {n} of {total}.", n=MOST_ROWS, total=total) if total > MOST_ROWS else ""
    fail = say("Failing: {n}.", n=failing) if failing else ""
    return f"{rows} {fail}".strip()


def _control(say: Page) -> Iterator[str]:
    control = say.result.checks.control
    if control is None:
        return
    ratio = "-" if control.variance_factor is None else figure(control.variance_factor**0.5)
    flags = Texts(["", "x", "!", "! x"])
    yield from say.section(
        say("Check of the control"),
        [
            say("d: where a free adjustment puts the fixed point, minus its given coordinates."),
            "" if control.in_fit.all() else say("x: not used to place the free network."),
            about_tests(say),
            say("The free adjustment has redundancy {n} and m0'/m0 = {ratio}.",
                n=control.redundancy, ratio=ratio),
        ],
        say.words(say("point"), control.id),
        *map(say.small_if_known, ("dN", "dE", "dU"), control.shift_neu.T),
        *map(say.small_if_known, ("sN", "sE", "sU"), control.stdev_neu.T),
        numbers(say("test"), "", control.test, RATIO),
        flags.cells("", 2 * (control.test > 1) + ~control.in_fit),
    )  # fmt: skip


def _path(points: tuple[str, ...]) -> str:
    rest = f" ... ({len(points)})" if len(points) > _MOST_NAMES else ""
    return " - ".join(points[:_MOST_NAMES]) + rest


def _closures(say: Page, title: str, closures: "ClosureColumns") -> Iterator[str]:
    if not len(closures):
        return
    top, shown = slice(MOST_ROWS), closures[:MOST_ROWS]
    members = (
        " ".join(f"#{n + 1}" for n in each.observations) if len(each.observations) == 2 else ""
        for each in shown
    )
    yield from say.section(
        title,
        [_counts(say, len(closures), int((closures.test > 1).sum())), about_tests(say)],
        say.small(say("closure"), closures.size[top]),
        say.small(say("expected"), closures.expected[top]),
        *map(say.small_if_known, "NEU", closures.neu[top].T),
        known_numbers(say("length"), "m", closures.length[top], 0),
        known_numbers("ppm", "", closures.ppm[top], 1),
        numbers(say("test"), "", closures.test[top], RATIO),
        say.words("", members),
        say.words(say("points"), (_path(each.points) for each in shown)),
    )


def _relative_ellipses(say: Page) -> Iterator[str]:
    pairs = say.result.relative_ellipses()
    a, up = pairs.ellipse[:, 0], pairs.stdev_up
    size = np.nan_to_num(np.where(np.isnan(a), up, a), nan=-1)
    if not (total := int((size >= 0).sum())):
        return
    rows = np.argsort(-size, kind="stable")[: min(total, MOST_ROWS)]
    distance, (a, b, azimuth) = pairs.distance[rows], pairs.ellipse[rows].T
    yield from say.section(
        say("Relative ellipses"),
        [_counts(say, total), "" if np.isnan(a).all() else about_ellipses(say)],
        say.words(say("from"), (pairs.first[row] for row in rows)),
        say.words(say("to"), (pairs.second[row] for row in rows)),
        known_numbers(say("length"), "m", distance, 0),
        say.small_if_known("a", a),
        say.small_if_known("b", b),
        say.bearings("az", azimuth),
        known_numbers("ppm", "", 1e6 * a / np.where(distance > 0, distance, np.nan), 1),
        say.small_if_known("sU", up[rows]),
    )
