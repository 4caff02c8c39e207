"""What a comparison of two epochs is asked, and what it gives in metres and decimal degrees."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gama3._arrays import Floats
from gama3.analysis.comparison.variance import VarianceTest
from gama3.model.points import as_name, unknown_point

FINDINGS = MOVED, UNCERTAIN, SUSPECT, BY_CHANCE, QUIET, STABLE, UNTESTED = (
    "moved", "uncertain", "suspect", "within chance", "within noise", "stable", "untested",
)  # fmt: skip
"""What can be said of a point, in the order in which reports list them."""


FREE = "shift", "rigid", "similarity"
"""What a user can allow between the epochs, beyond their own datum defects."""


@dataclass(frozen=True)
class Request:
    """What the user has asked for. See ``compare``."""

    reference: tuple[str, ...]
    exclude: tuple[str, ...]
    free: str | None
    confidence: float
    power: float
    transform: bool


@dataclass(frozen=True, eq=False)
class Displacement:
    """One point, later minus earlier. NaN stands for what was not compared.

    A stable point has the figures that it would have if it alone were not taken as stable.
    """

    id: str
    moved: bool
    """Never true of a suspect point."""
    stable: bool
    """Whether it is one of the points that the displacements refer to."""
    finding: str
    """``"moved"``, ``"uncertain"``, ``"suspect"``, ``"within chance"``, ``"within noise"``,
    ``"stable"`` or ``"untested"``."""
    shift_neu: Floats
    stdev_neu: Floats
    covariance_neu: Floats
    ellipse: Floats
    """The confidence ellipse of the horizontal shift: a, b, and the azimuth of a."""
    interval_up: float
    """Half the confidence interval of the vertical shift."""
    region: Floats
    """The semi-axes of the confidence region in all its dimensions, the largest first."""
    test: float
    """The shift over that region: above 1, it lies outside."""
    chi_square: float
    """The quadratic form of the shift, of as many degrees of freedom as it has ``dimensions``."""
    dimensions: int
    detectable_horizontal: float
    """The least shift that the test would find with its power, in the worst direction."""
    detectable_vertical: float
    detectable_along: float
    """The same in the direction of the shift."""
    trust: str
    """The worse of its trusts in the two epochs."""
    trust_reason: str
    description: str


class Displacements(Mapping[str, Displacement]):
    """The common points by name. Each figure of ``Displacement`` is an array here, too."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self._columns = {each.name: np.array(columns[each.name]) for each in fields(Displacement)}
        self._index = {name: row for row, name in enumerate(columns["id"])}
        for column in self._columns.values():
            column.flags.writeable = False

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(f"displacements have no {name!r}")
        return list(self._index) if name == "id" else self._columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns]

    def __getitem__(self, name: str) -> Displacement:
        if (name := as_name(name)) not in self._index:
            raise unknown_point(name, list(self._index))
        row = slice(self._index[name], self._index[name] + 1)
        columns = self._columns.values()
        return Displacement(*(c[row][0] if c.ndim > 1 else c[row].tolist()[0] for c in columns))

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        return f"<Displacements of {len(self)} points>"

    def table(self) -> dict[str, Any]:
        """Flat columns, one row for each point: ``pandas.DataFrame(comparison.points.table())``."""
        titles = {
            "shift_neu": "dn de du", "stdev_neu": "sn se su",
            "ellipse": "ellipse_a ellipse_b ellipse_azimuth",
        }  # fmt: skip
        table: dict[str, Any] = {}
        for name, column in self._columns.items():
            if name in titles:
                table.update(zip(titles[name].split(), column.T.copy(), strict=True))
            elif column.ndim == 1:
                table[name] = column.copy()
        return table


@dataclass(frozen=True)
class SetTest:
    """The congruence test of one set of points."""

    of: str
    """``"control"``, ``"all"``, ``"reference"``, ``"stable"``, ``"alternative"`` or ``"block"``."""
    points: tuple[str, ...]
    omega: float
    """By how much chi-square rises if both epochs are adjusted with these points common."""
    rank: int
    limit: float
    """That of ``omega``. NaN if the points only just fix the datum, and so cannot be tested."""
    passed: bool | None
    """Whether ``omega`` is within its limit, and no point fails clearly on its own."""


@dataclass(frozen=True, eq=False)
class EpochComparison:
    """One later epoch against the first. Read ``verdict`` and ``warnings`` before the figures."""

    epochs: tuple[str, str]
    verdict: str
    """One sentence."""
    explanation: tuple[str, ...]
    """The sentences that go with it."""
    congruent: bool
    """Whether the points that could be tested have kept their places."""
    stable: list[str]
    """The largest set that passes, to which the displacements refer."""
    moved: list[str]
    alternatives: list[list[str]]
    """Other sets that could be the stable one."""
    block: list[str]
    """Points that have moved as one body, if there are any."""
    ambiguous: bool
    """Whether the last of the ``alternatives`` may as well be the part that stood still."""
    exhaustive: bool
    """Whether every set that could be as large as ``stable`` was tried."""
    points: Displacements
    not_compared: dict[str, str]
    """The reason for each point of either epoch that is not among the ``points``."""
    tests: list[SetTest]
    freedoms: int
    """In how many ways the datums of the epochs may differ."""
    sigma: str
    """``"apriori"``, ``"pooled"``, or ``"separate"`` if each epoch has its own variance factor."""
    variance_factors: tuple[float, float]
    """Those that scale the covariances of the two epochs."""
    variance_test: VarianceTest | None
    """None unless both epochs have redundancy."""
    warnings: list[str]
    notes: list[str]

    def __repr__(self) -> str:
        return f"<{self.epochs[1]} against {self.epochs[0]}: {self.verdict}>"
