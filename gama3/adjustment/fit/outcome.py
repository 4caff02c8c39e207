"""The last stage: a solution with its precision, its tests, and the history of its adjustment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._progress import stage
from gama3.adjustment.fit.diagnosis import Diagnosis, Mistake, Unchecked
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.fit.problem import LinearProblem
from gama3.adjustment.fit.residual_tests import ResidualTests
from gama3.adjustment.network.selection import Selection

CHECKED = 0.01
"""With a redundancy number below this, an observation is taken for uncontrolled in practice."""


@dataclass(frozen=True)
class Removed:
    """When an observation was removed as an outlier, and which others it is not separable from."""

    round: int
    rivals: tuple[int, ...] = ()


@dataclass(frozen=True)
class VarianceComponent:
    """By what the standard deviations of one group of observations were multiplied."""

    kind: str
    file: str | None
    part: str | None
    """``"horizontal"`` or ``"vertical"`` for vectors and coordinates."""
    factor: float | None
    """None where the group has too little redundancy, and keeps its weights."""
    redundancy: float


@dataclass(frozen=True, eq=False)
class History:
    """What was found and done on the way to a solution. It passes from one to the next."""

    first: Selection
    """What took part at the start values."""
    start_misclosure: Floats
    """The absolute terms at the start values, for each equation."""
    tolerance: float
    """The metres beyond which an absolute term is gross."""
    misses_given: Bools
    """The observations that miss given coordinates by more than that."""
    spared: Bools
    """The angles that miss by more than the tolerance, and stay in for their low weight."""
    removed: Mapping[int, Removed] = field(default_factory=dict)
    """The outliers, in the order of their removal."""
    freed: tuple[int, ...] = ()
    """The fixed points that snooping has set free."""
    before_remedy: Selection | None = None
    """The selection before any mistake was acted on, if one was."""
    diagnosis: Diagnosis | None = None
    """None if there is no sign of a mistake."""
    unchecked: Unchecked | None = None
    unfinished: bool = False
    """Whether the removal of gross terms was broken off, in the hope of a better explanation."""
    snooped: bool = False
    rounds: int = 0
    """How often outliers were removed."""
    variance_components: tuple[VarianceComponent, ...] = ()
    robust: bool = False
    planned: bool = False
    """Whether nothing was measured. The residuals are then zero, and mean nothing."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def mistakes(self) -> tuple[Mistake, ...]:
        """Those of the diagnosis, if there is one and it is credible."""
        return self.diagnosis.mistakes if self.diagnosis and self.diagnosis.credible else ()

    def with_removed(self, rivals: Mapping[int, tuple[int, ...]]) -> "History":
        """The history after a round that removes some observations, each with its rivals."""
        new = {number: Removed(self.rounds + 1, others) for number, others in rivals.items()}
        return replace(self, removed={**self.removed, **new}, rounds=self.rounds + 1)

    def without(self, back: set[int]) -> "History":
        """The history after some removed observations have come back."""
        return replace(self, removed={n: how for n, how in self.removed.items() if n not in back})

    def warned(self, warning: str) -> "History":
        """The same history with one more warning."""
        return replace(self, warnings=(*self.warnings, warning))


@dataclass(frozen=True, eq=False)
class Outcome:
    """An analysed solution. Each stage after the first adjustment takes one and returns one."""

    fit: Fit
    precision: Precision
    tests: ResidualTests
    history: History

    @property
    def problem(self) -> LinearProblem:
        """The problem, at the adjusted values."""
        return self.fit.problem

    @property
    def removed(self) -> Ints:
        """The outliers, in the order of their removal."""
        return np.array(list(self.history.removed), int)

    @property
    def tried(self) -> Bools:
        """The observations that take part, or did until they were removed as outliers."""
        tried = self.problem.selection.active.copy()
        tried[self.removed] = True
        return tried


def analyse(fit: Fit, history: History) -> Outcome:
    """Compute the precision of a solution, and test its residuals."""
    stage("analysing the residuals")
    precision = Precision(fit.factored)
    return Outcome(fit, precision, ResidualTests(fit, precision), history)
