"""The HTML report's tables of quality control that are not about single observations."""

from collections.abc import Iterator

import numpy as np

from gama3.results.checks.control import ControlCheck
from gama3.results.checks.loops import ClosureColumns
from gama3.writers.common.figures import by_kind
from gama3.writers.html.table import Page, Table, kinds, numbers, words


def causes(page: Page) -> Table:
    """The likely causes of the errors that have a signature."""
    found = page.result.checks.causes
    about = "These errors have a signature. Each is a guess, to be checked in the field book."
    columns = [
        kinds([cause.kind for cause in found], "Cause"),
        words("Evidence", [page.without_folder(cause.message) for cause in found], "wraps"),
    ]
    places = page.places(cause.points for cause in found)
    return Table("causes", "Likely causes", about, columns, places, link="points")


def geometry(page: Page) -> Iterator[Table]:
    """The check of the control, the loops, and the repeated measurements."""
    checks = page.result.checks
    if checks.control is not None:
        yield _control(page, checks.control)
    about = "By how much the observed values round short independent loops fail to close."
    yield _closures(page, "loops", "Loop closures", about, "Closure", checks.loops)
    about = "The differences between measurements of the same line."
    yield _closures(page, "repeats", "Repeated lines", about, "Difference", checks.repeats)


def _control(page: Page, check: ControlCheck) -> Table:
    variance, top = check.variance_factor, slice(page.most)
    factor = "" if variance is None else f", variance factor {variance:.4g}"
    about = (
        f"The network was adjusted freely (redundancy {check.redundancy:,}{factor}) and fitted to "
        "the fixed points that agree. A shift is the free position minus the given one."
    )
    columns = [
        words("Point", check.id[top]),
        *page.neu("Shift", check.shift_neu[top]),
        *page.neu("σ", check.stdev_neu[top]),
        words("In the fit", np.where(check.in_fit[top], "yes", "no")),
        *page.tests(check.test[top], "fits", "does not fit"),
    ]
    places = page.places([name] for name in check.id[top])
    table = Table("control", "Check of the control", about, columns, places, describes="points")
    table.marks, table.total = page.failures(check.test[top]), len(check)
    return table


def _closures(
    page: Page, key: str, title: str, about: str, size: str, found: ClosureColumns
) -> Table:
    top, loops = slice(page.most), found[: page.most]
    about += " Removed observations take part. The worst come first."
    members = (", ".join(str(n + 1) for n in loop.observations) for loop in loops)
    # Levelling closes in height alone, where the size would only repeat the figure.
    spatial = bool(np.isfinite(found.neu[top, 0]).any())
    columns = [
        words("Points", [" → ".join(loop.points) for loop in loops], "wraps"),
        kinds(loop.kind for loop in loops),
        words("Observations", members, "wraps"),
        page.distances("Length", found.length[top], 0),
        *map(page.small, ("North", "East", "Up" if spatial else size), found.neu[top].T),
        *([page.small(size, found.size[top])] if spatial else []),
        page.small("Expected", found.expected[top]),
        numbers(size, "ppm", found.ppm[top], 1),
        *page.tests(found.test[top]),
    ]
    places = page.places(loop.points for loop in loops)
    marks = page.failures(found.test[top])
    return Table(key, title, about, columns, places, "ring", marks, len(found))


def variance_components(page: Page) -> Table:
    """The factors that were estimated for groups of observations, and applied to them."""
    found = page.result.variance_components
    about = (
        "The standard deviations of each group were multiplied by its factor. A group with too "
        "little redundancy keeps its weights."
    )
    columns = [
        kinds(each.kind for each in found),
        words("Part", [each.part for each in found]),
        words("File", [page.without_folder(each.file or "") for each in found], "wraps"),
        numbers("Factor", "", np.array([each.factor for each in found], float), 3),
        numbers("Redundancy", "", [each.redundancy for each in found], 1),
    ]
    return Table("components", "Variance components", about, columns)


def totals(page: Page) -> Table:
    """How many observations of each kind there are, and how they fit."""
    found = by_kind(page.result)
    used, out, failing, redundancy, ratio = np.array([found[kind] for kind in sorted(found)]).T
    about = "The ratio is the size of a kind's residuals over what its standard deviations promise."
    if page.result.summary.planned:
        about, failing = "How the redundancy is shared among the kinds.", failing * np.nan
    columns = [
        kinds(sorted(found)),
        numbers("Used", "", used, 0),
        numbers("Not used", "", out, 0),
        numbers("Failing", "", failing, 0),
        numbers("Redundancy", "", redundancy, 1),
        numbers("Ratio", "", ratio, 2),
    ]
    return Table("kinds", "Observations by kind", about, columns)
