"""The HTML report's tables of observations."""

from collections.abc import Iterator

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.writers.common.figures import from_backsight_to, lowered, unused
from gama3.writers.common.trust import within_chance
from gama3.writers.html.table import BY_CHANCE, Column, Page, Table, kinds, numbers, words
from gama3.writers.map.scene import GRADES, badness_of

_RESULTS = ("left out", "not testable", "passes", "passes", "removed", "fails")  # by grade
_MOST_RIVALS = 5  # observations that are named as not separable from a removed one


def families(page: Page) -> Iterator[Table]:
    """All observations, in one table for each family of kinds that share their units."""
    each, badness = page.result.observations, badness_of(page.result, page.grades)
    about = (
        "A residual is adjusted minus observed, and r is the redundancy number. MDB is the "
        "smallest bias that the test would detect, and its effect is how far that would move "
        "a point. A test above 1 fails, unless chance explains it."
    )
    if page.result.summary.planned:
        about = (
            "σ obs. is the standard deviation of the observation, σ adj. that after the "
            "adjustment, and r the redundancy number. MDB is the smallest bias that the test "
            "would detect, and its effect is how far that would move a point."
        )
    for key, title, own in (
        ("vectors", "Vectors and coordinates", (each.size > 1) & ~each.angular),
        ("lengths", "Distances and heights", (each.size == 1) & ~each.angular),
        ("angles", "Directions and angles", each.angular),
    ):
        members = np.flatnonzero(own)
        worst = members[np.argsort(-badness[members], kind="stable")[: page.most]]
        if len(names := set(each.kind[members].tolist())) == 1:
            title = names.pop().replace("_", " ").capitalize().removesuffix("s") + "s"
        rows = _Rows(page, np.sort(worst))
        table = rows.table(key, title, about, *rows.figures(angular=key == "angles"))
        table.total, table.describes = len(members), "observations"
        yield table


def largest(page: Page) -> Table:
    """The few observations that are nearest to failing, or that fail by most."""
    each = page.result.observations
    rows = _Rows(page, np.array(each.worst(), int))
    about = (
        "Each observation is tested as a whole, and the test is divided by its critical value: "
        "above 1, it fails, unless chance explains it. The estimated error is the observed value "
        "minus what all other observations give."
    )
    columns = [*rows.mixed("Residual", each.residual), *rows.mixed("Estimated error", each.error)]
    columns += [rows.standardized(), *rows.outcome()]
    return rows.table("largest", "Largest tests", about, rows.axes(), *columns)


def removed(page: Page) -> Table:
    """The blunders, with their errors and the observations that they are not separable from."""
    result, each, removals = page.result, page.result.observations, page.result.removals
    rows = _Rows(page, np.array([removal.observation for removal in removals], int))
    removals = removals[: page.most]
    rivals = [
        "; ".join(f"{result.network.describe(n)} (no. {n + 1})" for n in others[:_MOST_RIVALS])
        + f" and {len(others) - _MOST_RIVALS} more" * (len(others) > _MOST_RIVALS)
        for others in (removal.rivals for removal in removals)
    ]
    return rows.table(
        "removed",
        "Removed observations",
        "These were taken out as blunders. The error is the observed value minus what the final "
        "solution gives.",
        numbers("Round", "", [removal.round for removal in removals], 0),
        rows.axes(),
        *rows.mixed("Estimated error", each.error),
        rows.in_horizon("Error n, e, u", -1),
        words("Reason", [removal.reason for removal in removals], "wraps"),
        words("Cannot be told apart from", rivals, "wraps"),
        kept="first",
    )


def left_out(page: Page) -> Table:
    """The observations that took no part, for any reason but being a blunder."""
    rows = _Rows(page, unused(page.result))
    why = words("Reason", page.result.observations.excluded[rows.rows], "wraps")
    about = "These took no part in the adjustment."
    return rows.table("observations-left-out", "Observations left out", about, why, kept="first")


def reweighted(page: Page) -> Table:
    """The observations whose weight the robust estimate lowered, the lowest first."""
    each, members = page.result.observations, lowered(page.result)
    rows = _Rows(page, members[each.active[members]])
    about = "The robust estimate lowered these weights. All other observations keep weight 1."
    columns = [rows.axes(), *rows.mixed("Residual", each.residual), rows.weights()]
    return rows.table("weights", "Robust weights", about, *columns)


class _Rows:
    """Makes the columns of some observations, as many of them as a table holds."""

    def __init__(self, page: Page, members: Ints) -> None:
        self.rows, self._total = members[: page.most], len(members)
        self._page, self._each = page, page.result.observations
        self._grades, self._sizes = page.grades[self.rows], self._each.size[self.rows]

    def table(self, key: str, title: str, about: str, *own: Column, kept: str = "worst") -> Table:
        """A table that names the observations before its own columns, and their sources after."""
        nodes = self._page.result.observations.three_nodes(self.rows)
        columns = [numbers("No.", "", self.rows + 1, 0), kinds(self._each.kind[self.rows])]
        columns += map(self._page.names, ("From", "Backsight", "To"), from_backsight_to(nodes))
        columns += [*own, self._sources()]
        places = [[point for point in row if point >= 0] for row in nodes.tolist()]
        marks = np.array(["", "", "", *GRADES[3:]])[self._grades].tolist()
        return Table(key, title, about, columns, places, marks=marks, total=self._total, kept=kept)

    def figures(self, angular: bool) -> list[Column]:
        """All figures of observations that are either all angles or all lengths."""
        each, page, rows, sizes = self._each, self._page, self.rows, self._sizes
        return [
            self.axes(),
            page.values("Observed", each.observed[rows], sizes, angular),
            page.values("Adjusted", each.adjusted[rows], sizes, angular),
            page.small("σ obs.", each.stdev_observed[rows], sizes, angular),
            page.small("σ adj.", each.stdev_adjusted[rows], sizes, angular),
            page.small("Residual", each.residual[rows], sizes, angular),
            self.in_horizon("Residual n,\N{NBSP}e,\N{NBSP}u", 1),
            numbers("r", "", each.redundancy[rows], 2, sizes),
            self.standardized(),
            page.small("MDB", each.mdb[rows], sizes, angular),
            page.small("Effect", each.effect[rows], sizes),
            *([self.weights()] if page.result.outcome.history.robust else []),
            *self.outcome(),
        ]

    def axes(self) -> Column:
        """The letters of the axes, where an observation has several values."""
        return words("Axis", [("", "", "x\ny", "x\ny\nz")[size] for size in self._sizes.tolist()])

    def mixed(self, title: str, values: Floats) -> list[Column]:
        """A column for the lengths among residuals or errors, and one for the angles."""
        angular, own = self._each.angular[self.rows], values[self.rows]
        lengths, angles = (np.where(each[:, None], own, np.nan) for each in (~angular, angular))
        return [
            self._page.small(title, lengths, self._sizes),
            self._page.small(title, angles, np.where(angular, self._sizes, 1), angular=True),
        ]

    def in_horizon(self, title: str, sign: int) -> Column:
        """The residuals to north, east and up, or with the other sign the errors."""
        neu = sign * self._each.residual_neu[self.rows]
        return self._page.small(title, neu, np.where(self._sizes == 3, 3, 1))

    def standardized(self) -> Column:
        """Baarda's w, or Pope's tau."""
        symbol = "w" if self._page.result.summary.sigma == "apriori" else "τ"
        return numbers(symbol, "", self._each.standardized[self.rows], 2, self._sizes, "size")

    def weights(self) -> Column:
        """The robust weights."""
        return numbers("Weight", "", self._each.weight[self.rows], 3)

    def outcome(self) -> list[Column]:
        """The test of each observation as a whole, and its result in words."""
        if self._page.result.summary.planned:
            return [words("Result", np.where(self._grades, "", _RESULTS[0]).tolist(), "result")]
        by_chance = within_chance(self._page.result)[self.rows]
        texts = np.where(by_chance, BY_CHANCE, np.array(_RESULTS)[self._grades])
        results = words("Result", texts.tolist(), "result")
        return [numbers("Test", "", self._each.test[self.rows], 2), results]

    def _sources(self) -> Column:
        each, rows = self._each, self.rows
        files = each.file[rows].tolist()
        short = {file: self._page.without_folder(file or "") for file in set(files)}
        places = zip(files, each.line[rows].tolist(), each.extern[rows].tolist(), strict=True)
        texts = [
            " ".join(filter(None, (short[file], line and f"line\N{NBSP}{line}", label)))
            for file, line, label in places
        ]
        return words("Source", texts, "wraps")
