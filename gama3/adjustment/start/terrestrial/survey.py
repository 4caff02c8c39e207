"""Derives positions and heights from terrestrial observations, each helping the other."""

import numpy as np

from gama3._arrays import Bools, norm
from gama3.adjustment.start.origins import connected
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.adjustment.start.terrestrial.detached import attach_parts
from gama3.adjustment.start.terrestrial.extension import Extension
from gama3.adjustment.start.terrestrial.lines import Lines
from gama3.adjustment.start.terrestrial.plane_network import PlaneNetwork
from gama3.adjustment.start.terrestrial.projection import projection_for
from gama3.adjustment.start.terrestrial.reduction import Reduction
from gama3.adjustment.start.terrestrial.spheres import intersect_spheres
from gama3.adjustment.start.terrestrial.system import System
from gama3.model.kinds import Azimuth

_MOST_PASSES = 6  # a bound on the time; the adjustment makes up for what is left
_CONVERGED = 0.02  # metres of change between two passes, which is nothing to a start value


def survey_points(base: Sketch) -> Sketch:
    """A copy of ``base``, which must have its stand-ins, with all that can be derived filled in.

    The reduction to the plane needs coordinates itself, so the work is repeated with those
    that it gave, until the reduction stays the same.
    """
    placed = base.known[:, POSITION]
    projection = projection_for(base.frame, base.xyz[placed] if placed.any() else base.xyz)
    wanted = base.missing[:, POSITION] | base.missing[:, HEIGHT]
    estimate, reduction = base, Reduction(base, projection, wanted)
    for number in range(_MOST_PASSES):
        sketch = base.copy()
        sketch.use_geoid(reduction.geoid)
        # Near a pole, north at a neighbour says little about north at the station.
        north_known = placed if projection.curved and not number else np.ones_like(placed)
        provisional = _fill(sketch, reduction, north_known)
        provisional |= not north_known[reduction[Azimuth].points[:, 0]].all()
        sketch.fill_gaps()
        moved = float(norm(sketch.xyz - estimate.xyz).max())
        if not (provisional or reduction.verticals_converge):
            return sketch
        estimate, earlier, reduction = sketch, reduction, Reduction(sketch, projection, wanted)
        if provisional:
            converged = number > 0 and moved < _CONVERGED
        else:
            converged = reduction.change_from(earlier) < _CONVERGED
        if converged:
            break
    return estimate


def _fill(sketch: Sketch, reduction: Reduction, north_known: Bools) -> bool:
    """Derive heights and positions by turns. Returns whether a slope had to be taken as level."""
    lines, rough, tried = Lines(reduction), False, None
    lines.carry_heights(sketch)
    while sketch.missing.any():
        before = sketch.known.sum()
        placed = sketch.known[:, POSITION]
        exact, every = lines.lengths(placed)
        lengths, last = every if rough else exact, rough or len(every) == len(exact)
        if tried != (placed.sum(), len(lengths), last):
            network = PlaneNetwork(sketch.survey, reduction, lengths, north_known)
            system = _fill_positions(sketch, network, last)
            tried = placed.sum(), (~placed[lengths.points].all(axis=1)).sum(), last
        if sketch.missing[:, HEIGHT].any():
            lines.carry_heights(sketch)
            if not rough and intersect_spheres(sketch, reduction, system):
                lines.carry_heights(sketch)
        if sketch.known.sum() == before:
            if last:
                break
            rough = True
    return rough


def _fill_positions(sketch: Sketch, network: PlaneNetwork, choose: bool) -> System:
    """Fill in the positions that follow. With ``choose``, free networks get arbitrary ones."""
    system = System(network, has_scale=True, has_sense=True, has_north=True)
    known = np.flatnonzero(sketch.known[network.points, POSITION])
    plan = network.projection.forward(sketch.geodetic(network.points[known]))
    extension = Extension(system)
    extension.add(dict(zip(known.tolist(), plan.tolist(), strict=True)))
    extension.run()
    if len(system.z) < len(network.points):
        part, control = connected(sketch, POSITION)
        free = choose & ((control == 1) | ((control == 0) & (not network.projection.curved)))
        points = np.flatnonzero(free[network.points])
        parts = dict(zip(points.tolist(), part[network.points[points]].tolist(), strict=True))
        sketch.arbitrary[:, POSITION] |= np.isin(part, list(attach_parts(extension, parts)))
    extension.finish()
    plan = np.array(list(system.z.values()), complex)
    sketch.set_positions(network.points[list(system.z)], network.projection.inverse(plan))
    return system
