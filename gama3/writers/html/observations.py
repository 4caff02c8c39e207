"""The report's tables of observations."""

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.results.record import Record
from gama3.writers.html.table import Column, Style, Table, numbers, words
from gama3.writers.map.scene import GRADES, badness_of, grades_of
from gama3.writers.text.verdict import LOWERED

_RESULTS = ("left out", "not testable", "passes", "passes", "removed", "fails")
_LARGEST = 10


class ObservationTables:
    """Each table names its observations in the same way."""

    def __init__(self, result: Record, style: Style, most: int) -> None:
        self._result, self._style, self._most = result, style, most
        self._observations = result.observations
        self._grades = grades_of(result)
        self._badness = badness_of(result, self._grades)
        self._symbol = "w" if result.summary.sigma == "apriori" else "τ"

    def all(self) -> list[Table]:
        """One table for each family of kinds that share their units."""
        each = self._observations
        families = (
            ("vectors", "Vectors and coordinates", each.size > 1),
            ("lengths", "Distances and heights", (each.size == 1) & ~each.angular),
            ("angles", "Directions and angles", each.angular),
        )
        about = (
            "A residual is adjusted minus observed, and r is the redundancy number. MDB is the "
            "smallest bias that the test would detect, and its effect is how far that would move "
            "a point. A test above 1 fails."
        )
        tables = []
        for key, title, own in families:
            members = np.flatnonzero(own)
            rows = np.sort(
                members[np.argsort(-self._badness[members], kind="stable")[: self._most]]
            )
            if len(kinds := set(each.kind[members].tolist())) == 1:
                title = kinds.pop().replace("_", " ").capitalize().removesuffix("s") + "s"
            table = self._table(key, title, about, rows, self._figures(rows, key == "angles"))
            table.total, table.describes = len(members), "observations"
            tables.append(table)
        return tables

    def largest(self) -> Table:
        """The few that are nearest to failing, or farthest beyond."""
        each = self._observations
        rows = np.array(each.worst(_LARGEST), int)
        columns = [
            self._components(rows),
            *self._mixed("Residual", each.residual[rows], rows),
            *self._mixed("Estimated error", each.error[rows], rows),
            numbers(self._symbol, "", each.standardized[rows], 2, "size", each.size[rows]),
            *self._outcome(rows),
        ]
        about = (
            "Each observation is tested as a whole, and the test is divided by its critical value: "
            "above 1, it fails. The estimated error is the observed value minus what all other "
            "observations give."
        )
        return self._table("largest", "Largest tests", about, rows, columns)

    def removed(self) -> Table:
        """The blunders, with their errors and rivals."""
        removals = self._result.removals[: self._most]
        rows = np.array([removal.observation for removal in removals], int)
        describe = self._result.network.describe
        rivals = [
            "; ".join(f"{describe(n)} (no. {n + 1})" for n in removal.rivals[:5])
            + (f" and {len(removal.rivals) - 5} more" if len(removal.rivals) > 5 else "")
            for removal in removals
        ]
        error = self._observations.error[rows]
        columns = [
            numbers("Round", "", [removal.round for removal in removals], 0),
            self._components(rows),
            *self._mixed("Estimated error", error, rows),
            self._in_horizon("Error n, e, u", -self._observations.residual_neu[rows], rows),
            words("Reason", [removal.reason for removal in removals], "wraps"),
            words("Cannot be told apart from", rivals, "wraps"),
            self._sources(rows),
        ]
        about = (
            "These were taken out as blunders. The error is the observed value minus what the "
            "final solution gives."
        )
        table = self._table("removed", "Removed observations", about, rows, columns)
        table.total, table.kept = len(self._result.removals), "first"
        return table

    def left_out(self) -> Table:
        """What took no part, for any reason but being a blunder."""
        members = np.flatnonzero(self._grades == GRADES.index("unused"))
        rows = members[: self._most]
        reasons = words("Reason", self._observations.excluded[rows], "wraps")
        about = "These took no part in the adjustment."
        columns = [reasons, self._sources(rows)]
        table = self._table("observations-left-out", "Observations left out", about, rows, columns)
        table.total, table.kept = len(members), "first"
        return table

    def reweighted(self) -> Table:
        """What the robust estimate trusts less."""
        each = self._observations
        members = np.flatnonzero((each.weight < LOWERED) & each.active)
        rows = members[np.argsort(each.weight[members], kind="stable")[: self._most]]
        columns = [
            self._components(rows),
            *self._mixed("Residual", each.residual[rows], rows),
            numbers("Weight", "", each.weight[rows], 3),
            self._sources(rows),
        ]
        about = "The robust estimate lowered these weights. All other observations keep weight 1."
        table = self._table("weights", "Robust weights", about, rows, columns)
        table.total = len(members)
        return table

    def _table(self, key: str, title: str, about: str, rows: Ints, columns: list[Column]) -> Table:
        nodes = self._observations.nodes[rows]
        padded = np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1])), constant_values=-1)
        angle = padded[:, 2] >= 0
        heads = [
            numbers("No.", "", rows + 1, 0),
            words("Kind", [kind.replace("_", " ") for kind in self._observations.kind[rows]]),
            self._style.names("From", padded[:, 0]),
            self._style.names("Backsight", np.where(angle, padded[:, 1], -1)),
            self._style.names("To", np.where(angle, padded[:, 2], padded[:, 1])),
        ]
        places = [[point for point in row if point >= 0] for row in nodes.tolist()]
        marks = np.array(["", "", "", *GRADES[3:]])[self._grades[rows]].tolist()
        return Table(key, title, about, heads + columns, places, marks=marks)

    def _figures(self, rows: Ints, angular: bool) -> list[Column]:
        each, style, sizes = self._observations, self._style, self._observations.size[rows]

        def value(title: str, values: Floats) -> Column:
            own = values[rows]
            return style.angle(title, own[:, 0]) if angular else style.metres(title, own, sizes)

        def small(title: str, values: Floats) -> Column:
            return self._mixed(title, values[rows], rows)[angular]

        weight = (
            each.weight[rows] if self._result.outcome.history.robust else np.full(len(rows), np.nan)
        )
        return [
            self._components(rows),
            value("Observed", each.observed),
            value("Adjusted", each.adjusted),
            small("σ obs.", each.stdev_observed),
            small("σ adj.", each.stdev_adjusted),
            small("Residual", each.residual),
            self._in_horizon("Residual n,\N{NBSP}e,\N{NBSP}u", each.residual_neu[rows], rows),
            numbers("r", "", each.redundancy[rows], 2, "value", sizes),
            numbers(self._symbol, "", each.standardized[rows], 2, "size", sizes),
            small("MDB", each.mdb),
            style.small("Effect", each.effect[rows], sizes),
            numbers("Weight", "", weight, 3),
            *self._outcome(rows),
        ]

    def _outcome(self, rows: Ints) -> list[Column]:
        return [
            numbers("Test", "", self._observations.test[rows], 2),
            words("Result", [_RESULTS[grade] for grade in self._grades[rows].tolist()], "result"),
            self._sources(rows),
        ]

    def _components(self, rows: Ints) -> Column:
        sizes = self._observations.size[rows].tolist()
        return words("Axis", [("", "", "x\ny", "x\ny\nz")[size] for size in sizes])

    def _mixed(self, title: str, values: Floats, rows: Ints) -> list[Column]:
        """A column for the lengths among small values, and one for the angles."""
        angular = self._observations.angular[rows]
        lengths = np.where(angular[:, None], np.nan, values)
        return [
            self._style.small(title, lengths, self._observations.size[rows]),
            self._style.small_angle(title, np.where(angular, values[:, 0], np.nan)),
        ]

    def _in_horizon(self, title: str, neu: Floats, rows: Ints) -> Column:
        spatial = self._observations.size[rows] == 3
        return self._style.small(title, neu, np.where(spatial, 3, 1))

    def _sources(self, rows: Ints) -> Column:
        each = self._observations
        files = each.file[rows].tolist()
        short = {file: self._style.without_folder(file or "") for file in set(files)}
        places = zip(files, each.line[rows].tolist(), each.extern[rows].tolist(), strict=True)
        texts = [
            " ".join(filter(None, (short[file], line and f"line\N{NBSP}{line}", label)))
            for file, line, label in places
        ]
        return words("Source", texts, "wraps")
