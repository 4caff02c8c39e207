"""The report's tables of quality control that are not about single observations."""

import numpy as np
from numpy.typing import ArrayLike

from gama3.results.checks.loops import ClosureColumns
from gama3.results.record import Record
from gama3.writers.html.table import Column, Style, Table, failures, numbers, verdicts, words


def causes(result: Record, style: Style) -> Table:
    """Guesses at what went wrong."""
    return Table(
        "causes",
        "Likely causes",
        "These errors have a signature. Each is a guess, to be checked in the field book.",
        [
            words("Cause", [cause.kind.replace("_", " ") for cause in result.checks.causes]),
            words(
                "Evidence",
                [style.without_folder(each.message) for each in result.checks.causes],
                "wraps",
            ),
        ],
        style.places(cause.points for cause in result.checks.causes),
        link="points",
    )


def control(result: Record, style: Style, most: int) -> list[Table]:
    """The fixed points against the free adjustment, where there is such a check."""
    check = result.checks.control
    if check is None:
        return []
    factor = (
        "" if check.variance_factor is None else f", variance factor {check.variance_factor:.4g}"
    )
    about = (
        f"The network was adjusted freely (redundancy {check.redundancy:,}{factor}) and fitted to "
        "the fixed points that agree. A shift is the free position minus the given one."
    )
    names, test = check.id[:most], check.test[:most]
    columns = [
        words("Point", names),
        *map(style.small, ("Shift north", "Shift east", "Shift up"), check.shift_neu[:most].T),
        *map(style.small, ("σ north", "σ east", "σ up"), check.stdev_neu[:most].T),
        words("In the fit", np.where(check.in_fit[:most], "yes", "no")),
        numbers("Test", "", test, 2),
        verdicts(test, "fits", "does not fit"),
    ]
    places = style.places([name] for name in names)
    table = Table("control", "Check of the control", about, columns, places, marks=failures(test))
    table.total, table.describes = len(check), "points"
    return [table]


def closures(result: Record, style: Style, most: int) -> list[Table]:
    """The loops, and the repeated measurements."""
    tail = "Removed observations take part. The worst come first."
    of_loops = (
        f"By how much the observed values round short independent loops fail to close. {tail}"
    )
    of_repeats = f"The differences between measurements of the same line. {tail}"
    return [
        _closures("loops", "Loop closures", of_loops, "Closure", result.checks.loops, style, most),
        _closures(
            "repeats",
            "Repeated lines",
            of_repeats,
            "Difference",
            result.checks.repeats,
            style,
            most,
        ),
    ]


def _closures(
    key: str, title: str, about: str, size: str, found: ClosureColumns, style: Style, most: int
) -> Table:
    loops, test = found[:most], found.test[:most]
    # Levelling closes in height alone, where the size would only repeat the figure.
    spatial = bool(np.isfinite(found.neu[:most, 0]).any())
    columns = [
        words("Points", [" → ".join(loop.points) for loop in loops], "wraps"),
        words("Kind", [loop.kind.replace("_", " ") for loop in loops]),
        words(
            "Observations", [", ".join(str(n + 1) for n in e.observations) for e in loops], "wraps"
        ),
        numbers("Length", "m", found.length[:most], 0),
        *map(style.small, ("North", "East", "Up" if spatial else size), found.neu[:most].T),
        *([style.small(size, found.size[:most])] if spatial else []),
        style.small("Expected", found.expected[:most]),
        numbers(size, "ppm", found.ppm[:most], 1),
        numbers("Test", "", test, 2),
        verdicts(test),
    ]
    places = style.places(loop.points for loop in loops)
    return Table(key, title, about, columns, places, "ring", failures(test), len(found))


def variance_components(result: Record, style: Style) -> Table:
    """The factors that were estimated and applied."""
    found = result.variance_components
    factors = [np.nan if each.factor is None else each.factor for each in found]
    return Table(
        "components",
        "Variance components",
        "The standard deviations of each group were multiplied by its factor. A group with too "
        "little redundancy keeps its weights.",
        [
            words("Kind", [each.kind.replace("_", " ") for each in found]),
            words("Part", [each.part for each in found]),
            words("File", [style.without_folder(each.file or "") for each in found], "wraps"),
            numbers("Factor", "", factors, 3),
            numbers("Redundancy", "", [each.redundancy for each in found], 1),
        ],
    )


def kinds(result: Record) -> Table:
    """How many observations of each kind there are, and how they fit."""
    observations, network = result.observations, result.network
    names, of_table = np.unique([table.kind.kind for table in network.tables], return_inverse=True)
    kind = of_table[network.table_of]

    def summed(title: str, values: ArrayLike, decimals: int = 0) -> Column:
        return numbers(title, "", np.bincount(kind, np.asarray(values, float)), decimals)

    ratios = [result.summary.ratio_by_kind.get(name, np.nan) for name in names.tolist()]
    return Table(
        "kinds",
        "Observations by kind",
        "The ratio is the size of a kind's residuals over what its standard deviations promise.",
        [
            words("Kind", [name.replace("_", " ") for name in names.tolist()]),
            summed("Used", observations.active),
            summed("Not used", ~observations.active),
            summed("Failing", observations.test > 1),
            summed("Redundancy", np.nansum(observations.redundancy, axis=1), 1),
            numbers("Ratio", "", ratios, 2),
        ],
    )
