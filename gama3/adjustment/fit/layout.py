"""Lays out the unknowns, finds the datum, and leaves out the points that cannot be determined."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats
from gama3._progress import stage
from gama3.adjustment.fit.datum import Defect, datum_error, find_defects, in_words
from gama3.adjustment.fit.motions import Parts
from gama3.adjustment.fit.problem import Factored, Layout, LinearProblem, factorize
from gama3.adjustment.fit.undetermined import without_null_vectors, without_weak_parameters
from gama3.adjustment.fit.weakness import hinged_unknowns, singular_points, weak_points
from gama3.adjustment.network.equations import evaluate, in_metres, jacobian
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import SPREAD, Selection, Undetermined, by_part
from gama3.adjustment.network.unknowns import Unknowns
from gama3.adjustment.network.weights import Weights
from gama3.adjustment.start.approximation import UNRESOLVED
from gama3.adjustment.start.sketch import Start
from gama3.errors import AdjustmentError, listed
from gama3.geodesy.frames import Geocentric, Local
from gama3.geodesy.places import cartesian
from gama3.model.points import CONSTRAINED
from gama3.model.settings import Settings
from gama3.solvers import registry
from gama3.solvers.base import Solver
from gama3.solvers.structure import Structure

_SINGULAR = "its observations leave it free to move in some direction"
_HINGED = "it can move, with its neighbours, against the rest of the network"
_WEAK = "it is held too weakly, as in one line with its sights or on a danger circle"
_HINGE = "motion against the fixed points"
_TOO_WEAK = (
    "the geometry of the network is too weak to compute with. "
    "Look for points in one line, or try the algorithm svd."
)
_UNTIED = "its part of the network has no coordinates, and too few ties to those that have"


def lay_out(
    selection: Selection,
    weights: Weights,
    start: Start,
    settings: Settings,
    values: Values | None = None,
) -> Factored:
    """The factored equations of all that can be determined, at ``values`` or else at the start."""
    while True:
        found = _attempt(selection, weights, start, settings, values or start)
        if isinstance(found, Factored):
            return found
        selection = found


def lay_out_again(problem: LinearProblem, selection: Selection, values: Values) -> Factored:
    """``lay_out`` in the course of an adjustment, whose count of iterations goes on."""
    return lay_out(selection, problem.weights, problem.start, problem.settings, values).moved_on(
        iterations=problem.iterations, linearization_error=problem.linearization_error
    )


def without_weak_points(factored: Factored) -> Selection | None:
    """The selection without a few points that keep the iteration from settling, if there are.

    A few are three, or a twentieth of all. If more are weak, the fault lies in the whole network.
    """
    problem = factored.problem
    weak = weak_points(problem.selection, problem.values, factored.solver)
    free = by_part(problem.unknowns.free)
    if not 0 < weak.sum() <= max(3, free.any(axis=1).sum() / 20):
        return None
    return problem.selection.without_points(free & weak[:, None], _WEAK)


def _attempt(
    selection: Selection, weights: Weights, start: Start, settings: Settings, values: Values
) -> Factored | Selection:
    """The factored equations, or a smaller selection if some of this one is undeterminable."""
    if not selection.active.any():
        raise AdjustmentError(_nothing_left(selection))
    stage("checking the network")
    network, unknowns = selection.network, Unknowns(selection, values)
    registry.check_size(settings.algorithm, network.equations, unknowns.count)
    equations = evaluate(selection, unknowns, values := unknowns.conformed(values))
    if (degenerate := equations.degenerate & selection.active).any():
        return selection.without_coincident(degenerate)
    parts = Parts(selection, unknowns)
    defects = tuple(find_defects(selection, unknowns, values, parts))
    singular = singular_points(selection, unknowns, equations)
    for defect in defects:  # in a tiny free network, the datum defect alone makes points singular
        if (len(defect.points) > 1 or defect.marked) and len(defect.points) <= 3:
            singular[defect.points] = False
    if singular.any():
        return selection.without_points(singular, _SINGULAR)
    if (untied := _untied(unknowns, defects, start.arbitrary)).any():
        return selection.without_points(untied, _UNTIED)

    cliques = weights.cliques(unknowns.groups, selection.active, len(unknowns.sizes))
    structure = Structure(unknowns.sizes, cliques, unknowns.wide())
    layout = Layout(unknowns, structure, defects, selection.active)
    origin = _origin(network, start)
    problem = LinearProblem(selection, weights, layout, equations, start, origin, settings)
    factored = factorize(problem)
    judge, further = _judge(factored), unknowns.usual < unknowns.count
    if judge.defect > len(layout.held):
        hinge = _without_further(problem) if further else _explain_defect(problem, parts, judge)
        if isinstance(hinge, Selection):
            return hinge
        if hinge:
            del factored, judge
            layout = replace(layout, defects=(*defects, hinge))
            judge = _judge(factored := factorize(replace(problem, layout=layout)))
        if further and judge.defect > len(layout.held):
            if smaller := without_null_vectors(factored, judge):
                return smaller
            raise AdjustmentError(_TOO_WEAK)
    for defect in defects:
        if defect.unfixed:
            raise datum_error(selection, defect.points, in_words(defect.unfixed))
    factored = factored.in_datum()
    return without_weak_parameters(factored) or factored


def _without_further(problem: LinearProblem) -> Defect | Selection | None:
    """``_explain_defect`` without shared parameters and velocities. No point goes for those."""
    selection, unknowns = problem.selection, problem.unknowns
    none = Undetermined(everything_from=unknowns.first_block + problem.network.parameters.sets)
    plain = replace(selection, undetermined=none), problem.weights, problem.start, problem.settings
    found = _attempt(*plain, problem.values)
    if isinstance(found, Selection):
        return replace(found, undetermined=selection.undetermined)
    return next((each for each in found.problem.layout.defects if _HINGE in each.motions), None)


def _judge(factored: Factored) -> Solver:
    """The solver that tells the rank: where points seem barely held, that of a flat copy.

    The curvature of the Earth holds a hinge in theory, but by far too little.
    """
    if factored.lost_rank:
        return factored.solver
    problem = factored.problem
    selection, network, values = problem.selection, problem.network, problem.values
    here = selection.places(values)
    anchored = any(table.traits.frame is Geocentric for table in network.tables)
    curved = any(table.traits.curved for table in network.tables)
    if anchored or not curved or not here.circle.turn.any():
        return factored.solver
    if not weak_points(selection, values, factored.solver).any():
        return factored.solver
    tables = [replace(table, dh=0 * table.dh) for table in network.tables]
    flat = replace(selection, network=replace(network, frame=Local(), tables=tables))
    origin = network.nodes[selection.active.argmax(), 0]
    values = replace(values, xyz=(values.xyz - values.xyz[origin]) @ here.normal.axes[origin].T)
    unknowns = Unknowns(flat, values)
    equations = evaluate(flat, unknowns, values)
    design = in_metres(flat, jacobian(unknowns, equations), equations.metres_per_unit)
    return registry.factorize(design, problem.layout.structure, "sparse", held=problem.layout.held)


def _untied(unknowns: Unknowns, defects: tuple[Defect, ...], arbitrary: Bools) -> Bools:
    """Free parts at a made-up place, beside others whose coordinates mean something."""
    if arbitrary.any() and defects:
        free = unknowns.as_parts(np.concatenate([defect.unknowns for defect in defects]))
        real = (by_part(unknowns.free) & ~(free & arbitrary)).any(axis=0)
        made_up = (arbitrary & real)[:, SPREAD][unknowns.free]
        if lost := [d.unknowns for d in defects if not d.marked and made_up[d.unknowns].all()]:
            return unknowns.as_parts(np.concatenate(lost))
    return np.zeros(arbitrary.shape, bool)


def _explain_defect(problem: LinearProblem, parts: Parts, solver: Solver) -> Defect | Selection:
    """For a rank defect beyond the datum's: a further datum defect, or the points that must go."""
    selection, layout = problem.selection, problem.layout
    hinged = hinged_unknowns(selection, parts, layout.defects, solver)
    if not hinged.any():
        raise AdjustmentError(_TOO_WEAK)
    constrained = (selection.status == CONSTRAINED)[layout.unknowns.free]
    whole = np.isin(parts.of_unknown, parts.of_unknown[hinged])
    points = np.unique(parts.point_of[whole])
    if (constrained & whole).any() and np.isin(points, parts.point_of[hinged]).all():
        # All of the part can move, and the user has said what shall hold it.
        extra = np.setdiff1d(solver.dependent, layout.held)
        return Defect((_HINGE,) * len(extra), np.flatnonzero(whole), points, extra, marked=True)
    return selection.without_points(layout.unknowns.as_parts(np.flatnonzero(hinged)), _HINGED)


def _origin(network: Network, start: Values) -> Floats:
    """The given coordinates, even where the start has replaced them, and elsewhere the start."""
    given = network.given
    if (given.xyz == start.xyz)[given.known.any(axis=1)].all():
        return start.xyz
    geodetic = network.places(start).geodetic.copy()
    known = given.known[:, SPREAD] & (given.known[:, :1] | ~network.levelled[:, None])
    geodetic[known] = network.places(given).geodetic[known]
    whole = given.known.all(axis=1, keepdims=True)
    return np.where(whole, given.xyz, cartesian(network.frame, geodetic))


def _nothing_left(selection: Selection) -> str:
    """The message for a network of which no observation can take part."""
    network = selection.network
    if not network.given.known.any() and UNRESOLVED in selection.left_out.values():
        return (
            f"no point can be determined, since none of {listed(network.names, 4)} has coordinates."
            "\n  Give those of at least one, in a table with the columns id,lat,lon,h,status."
        )
    reasons: dict[str, dict[str, None]] = {}
    for (point, _), reason in selection.left_out.items():
        reasons.setdefault(reason, {})[network.names[point]] = None
    lines = [f"\n  {listed(list(names))}: {reason}." for reason, names in reasons.items()]
    lines = lines or [f"\n  {network.describe(0)}: {selection.excluded[0]}."]
    return "no point can be determined, and no observation is left to adjust." + "".join(lines)
