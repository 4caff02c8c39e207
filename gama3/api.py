"""The adjustment from end to end: ``adjust`` calls its stages in order, and so does ``plan``."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gama3._progress import stage
from gama3.adjustment.blunders.explaining import Action, first_adjustment
from gama3.adjustment.fit.layout import lay_out
from gama3.adjustment.network.network import network_of
from gama3.adjustment.network.selection import select
from gama3.adjustment.network.weights import weights_of
from gama3.adjustment.reweighting.components import estimate_components
from gama3.adjustment.reweighting.robust import reweight_robustly
from gama3.adjustment.start.approximation import start_values
from gama3.adjustment.start.swaps import refuse_swapped_control
from gama3.errors import InputError
from gama3.model.effects import VELOCITY
from gama3.model.model import Model, stored
from gama3.model.observation_store import refuse_unmeasured
from gama3.model.settings import check, normalized
from gama3.results.accuracy.tolerance import refuse_untestable
from gama3.results.result import Result
from gama3.solvers import registry

_ON_RESIDUALS = ("snoop", "robust", "variance-components", "by-file", "tol-abs", "iterations")
"""The keys of a job that mean nothing to a plan."""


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
    snoop: bool | None = None,
    robust: bool | None = None,
    variance_components: bool | str | None = None,
    project_height: float | None = None,
    tolerance: str | None = None,
    pairs: Iterable[tuple[str, str]] | None = None,
    control_uncertainty: float | tuple[float, float] | None = None,
    estimate: str | Iterable[str] | None = None,
    epoch: float | None = None,
) -> Result:
    """Adjust a model by least squares. The model stays as it is.

    Arguments that are None come from ``model.settings``, or from the job file that the model was
    read from. ``tol_abs`` is metres. ``snoop`` removes blunders, and ``robust`` lowers their
    weights. ``variance_components`` estimates a factor for each kind of observation, or with
    ``"file"`` for each kind in each input file. ``project_height`` is the height in metres of
    points that have none.

    ``tolerance`` is ``"alta"`` or like ``"20 mm + 50 ppm"``, and tests ``pairs`` of names, or else
    all connected points. ``control_uncertainty`` is added to network accuracy: a standard
    deviation in metres, or one for north and east and one for up.

    ``estimate`` lists further unknowns: ``"scale"``, ``"constant"``, ``"refraction"``,
    ``"vector-scale"``, ``"vector-rotation"``, ``"helmert"`` and ``"velocity"``.
    ``"scale:day1.csv"`` is for one file or group alone, and ``"scale:each"`` gives each its own.
    With velocities, ``epoch`` is the decimal year of the result.

    >>> result = adjust(model, snoop=True)
    >>> result.points["C"].xyz, result.summary.variance_factor
    """
    _require_model(model, "adjust")
    job = stored(model).job
    snoop = bool(job.get("snoop") if snoop is None else snoop)
    robust = bool(job.get("robust") if robust is None else robust)
    if variance_components is None:
        variance_components = "file" if job.get("by-file") else bool(job.get("variance-components"))
    if variance_components not in (False, True, "kind", "file"):
        raise InputError(f"variance components go by 'kind' or 'file', not {variance_components!r}")
    model = _with_settings(
        model, algorithm=algorithm, sigma=sigma, tol_abs=tol_abs, confidence=confidence,
        significance=significance, power=power, iterations=iterations,
        project_height=project_height, tolerance=tolerance, pairs=pairs,
        control_uncertainty=control_uncertainty, estimate=estimate, epoch=epoch,
    )  # fmt: skip
    stored(model).methods.update({
        "snoop": snoop, "robust": robust, "variance-components": bool(variance_components),
        "by-file": variance_components == "file",
    })  # fmt: skip

    action = Action.SNOOP if snoop else Action.HOLD
    return _adjusted(model, action, variance_components, robust)


def plan(
    model: Model,
    *,
    algorithm: str | None = None,
    confidence: float | None = None,
    significance: float | None = None,
    power: float | None = None,
    project_height: float | None = None,
    tolerance: str | None = None,
    pairs: Iterable[tuple[str, str]] | None = None,
    control_uncertainty: float | tuple[float, float] | None = None,
    estimate: str | Iterable[str] | None = None,
    epoch: float | None = None,
) -> Result:
    """The precision and reliability that a survey would have, before it is measured.

    The points need rough coordinates, and the observations need no values. The arguments and the
    result are those of ``adjust`` with ``sigma="apriori"``, but what needs measurements is NaN or
    None. If the ``tolerance`` would not be met, ``proposals`` has further observations that help.

    >>> result = plan(model, tolerance="10 mm + 20 ppm")
    >>> result.points["C"].ellipse, result.tolerance.passed, result.proposals
    """
    from gama3.adjustment.planning import pre_analysis

    _require_model(model, "plan")
    aposteriori = model.settings.sigma == "aposteriori"
    model = _with_settings(
        model, algorithm=algorithm, sigma="apriori", confidence=confidence,
        significance=significance, power=power, project_height=project_height,
        tolerance=tolerance, pairs=pairs, control_uncertainty=control_uncertainty,
        estimate=estimate, epoch=epoch,
    )  # fmt: skip
    idle = [key for key in _ON_RESIDUALS if stored(model).job.pop(key, None)]
    if idle := idle + ["sigma a posteriori"] * aposteriori:
        model.notes.append(f"Passed over, since a plan has no residuals: {', '.join(idle)}.")
    network = network_of(model)
    model.frame = network.frame
    refuse_untestable(network, model.settings)
    return Result(model, pre_analysis(network, model))


def adjust_as_gama(model: Model, **settings: Any) -> Result:
    """``adjust`` for gama3-local and gama3-g3: what misses by ``tol_abs`` always goes."""
    return _adjusted(_with_settings(model, **settings), Action.REPORT)


def _adjusted(
    model: Model, action: Action, components: bool | str = False, robust: bool = False
) -> Result:
    stage("deriving start values")
    refuse_unmeasured(stored(model).observations)
    network = network_of(model)
    model.frame = network.frame
    refuse_untestable(network, model.settings)
    selection, start = start_values(select(network))
    refuse_swapped_control(selection, start)
    weights = weights_of(network, start)
    if action != Action.REPORT and network.face_two.any():  # Gama corrects nothing
        from gama3.adjustment.rounds.correction import without_axis_errors

        network = without_axis_errors(weights, start)
        selection, weights = replace(selection, network=network), replace(weights, network=network)
    # Each stage gets the only reference to the one before, so that it can free that one's memory.
    held = [lay_out(selection, weights, start, model.settings)]
    del weights
    latest = [
        first_adjustment(held.pop(), model, min(action, Action.HOLD) if components else action)
    ]
    if components:
        latest.append(estimate_components(latest.pop(), model, action, components == "file"))
    if robust:
        latest.append(reweight_robustly(latest.pop()))
    return Result(model, latest.pop())


def _require_model(model: object, function: str) -> None:
    if not isinstance(model, Model):
        hint = f"Write gama3.{function}(gama3.read(path))."
        raise InputError(f"{function} takes a Model, not a {type(model).__name__}", hint=hint)


def _with_settings(model: Model, **chosen: Any) -> Model:
    """A copy of a model with checked settings, in which those that are not None replace its own."""
    model = model.copy()
    given = {name: value for name, value in chosen.items() if value is not None}
    settings = model.settings = normalized(replace(model.settings, **given))
    settings.tol_abs_by_weight &= "tol_abs" not in given
    settings.algorithm = registry.canonical(settings.algorithm)
    check(settings)
    if "epoch" in given and VELOCITY not in settings.estimate:
        hint = 'Add estimate="velocity", or give read a frame with that epoch.'
        raise InputError("only velocities can take an adjustment to an epoch", hint=hint)
    return model
