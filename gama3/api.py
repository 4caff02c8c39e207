"""The adjustment from end to end."""

from dataclasses import replace

from gama3._progress import stage
from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.network.network import Network
from gama3.adjustment.network.selection import exclude_unusable, free_what_has_no_value
from gama3.adjustment.reweighting.components import Components
from gama3.adjustment.reweighting.robust import reweight_robustly
from gama3.adjustment.start.approximation import start_values
from gama3.adjustment.start.swaps import refuse_swapped_control
from gama3.errors import InputError
from gama3.model.model import Model
from gama3.model.settings import check
from gama3.results.result import Result
from gama3.solvers import registry

_MOST_ALTERNATIONS = 5


def adjust(
    model: Model,
    *,
    algorithm: str | None = None,
    sigma: str | None = None,
    tol_abs: float | None = None,
    confidence: float | None = None,
    significance: float | None = None,
    power: float | None = None,
    iterations: int | None = None,
    snoop: bool = False,
    robust: bool = False,
    variance_components: bool | str = False,
    project_height: float | None = None,
) -> Result:
    """Adjust a model by least squares. The model stays as it is.

    Arguments that are None come from ``model.settings``; ``tol_abs`` is metres. ``snoop`` removes
    blunders, and ``robust`` lowers their weights. ``variance_components`` estimates a factor for
    each kind of observation, or with ``"file"`` for each kind in each input file.
    ``project_height`` is the height in metres of points that have none.

    >>> result = adjust(model, snoop=True)
    >>> result.points["C"].xyz, result.summary.variance_factor
    """
    if not isinstance(model, Model):
        hint = "Write gama3.adjust(gama3.read(path))."
        raise InputError(f"adjust takes a Model, not a {type(model).__name__}", hint=hint)
    if variance_components not in (False, True, "kind", "file"):
        raise InputError(f"variance components go by 'kind' or 'file', not {variance_components!r}")
    model = model.copy()
    chosen = {
        "algorithm": algorithm, "sigma": sigma, "tol_abs": tol_abs, "confidence": confidence,
        "significance": significance, "power": power, "iterations": iterations,
        "project_height": project_height,
    }  # fmt: skip
    given = {name: value for name, value in chosen.items() if value is not None}
    settings = model.settings = replace(model.settings, **given)  # type: ignore[arg-type]
    settings.tol_abs_by_weight &= tol_abs is None
    settings.algorithm = registry.canonical(settings.algorithm)
    check(settings)

    stage("deriving start values")
    network = Network(model)
    free_what_has_no_value(network)
    exclude_unusable(network)
    start = start_values(network)
    refuse_swapped_control(network, start)
    screening = Screening(Problem(network, start, start.arbitrary, settings.algorithm), settings)
    screening.remove_gross_terms()

    components = (
        Components(screening, variance_components == "file") if variance_components else None
    )
    if components:
        components.estimate()
    for _ in range(_MOST_ALTERNATIONS if snoop else 0):
        before = set(screening.removed)
        screening.snoop()
        if components is None or set(screening.removed) == before:
            break
        components.estimate()
    if components:
        components.warn_of_collapse()
    if robust:
        reweight_robustly(screening)
    return Result(model, screening, components.listed() if components else [], robust)
