"""Derives positions and heights from terrestrial observations, each helping the other."""

import numpy as np

from gama3._arrays import Bools, norm
from gama3.adjustment.start.origins import connected
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.adjustment.start.terrestrial.detached import attach_parts
from gama3.adjustment.start.terrestrial.extension import Growth
from gama3.adjustment.start.terrestrial.lines import Lines
from gama3.adjustment.start.terrestrial.plane_network import Figure
from gama3.adjustment.start.terrestrial.projection import Chart, chart_of
from gama3.adjustment.start.terrestrial.reduction import Reduction
from gama3.adjustment.start.terrestrial.spheres import intersect_spheres
from gama3.adjustment.start.terrestrial.system import Layout
from gama3.model.kinds import Azimuth

_MOST_PASSES = 6
_SETTLED = 0.02  # metres


def survey_points(base: Sketch) -> Sketch:
    """A filled copy of a settled sketch.

    The reduction to the chart needs coordinates itself, so the work is repeated with those
    that it gave, until the reduction stays the same.
    """
    placed = base.known[:, POSITION]
    chart = chart_of(base.frame, base.xyz[placed] if placed.any() else base.xyz)
    wanted = base.missing[:, POSITION] | base.missing[:, HEIGHT]
    estimate, reduction = base, Reduction(base, chart, wanted)
    for number in range(_MOST_PASSES):
        sketch = base.copy()
        sketch.use_geoid(reduction.geoid)
        # Near a pole, north at a neighbour says little about north at the station.
        sure = placed if chart.curved and not number else np.ones_like(placed)
        provisional = _fill(sketch, reduction, sure)
        provisional |= not sure[reduction[Azimuth].points[:, 0]].all()
        sketch.settle()
        moved = float(norm(sketch.xyz - estimate.xyz).max())
        if not (provisional or reduction.bent):
            return sketch
        estimate, earlier, reduction = sketch, reduction, Reduction(sketch, chart, wanted)
        if provisional:
            settled = number > 0 and moved < _SETTLED
        else:
            settled = reduction.change_from(earlier) < _SETTLED
        if settled:
            break
    return estimate


def _fill(sketch: Sketch, reduction: Reduction, sure: Bools) -> bool:
    """Derive all that can be. Returns whether slope distances had to pass for level ones."""
    lines, rough, tried = Lines(reduction), False, None
    lines.carry_heights(sketch)
    while sketch.missing.any():
        before = sketch.known.sum()
        placed = sketch.known[:, POSITION]
        exact, every = lines.lengths(placed)
        lengths, last = every if rough else exact, rough or len(every) == len(exact)
        if tried != (placed.sum(), len(lengths), last):
            figure = Figure(sketch.survey, reduction, lengths, sure)
            layout = _lay_out(sketch, reduction.chart, figure, last)
            tried = placed.sum(), (~placed[lengths.points].all(axis=1)).sum(), last
        if sketch.missing[:, HEIGHT].any():
            lines.carry_heights(sketch)
            if not rough and intersect_spheres(sketch, reduction, layout):
                lines.carry_heights(sketch)
        if sketch.known.sum() == before:
            if last:
                break
            rough = True
    return rough


def _lay_out(sketch: Sketch, chart: Chart, figure: Figure, choose: bool) -> Layout:
    """Fill in the positions that follow from a figure, if need be by free choice."""
    layout = Layout(figure, scaled=True, handed=True, aligned=True)
    known = np.flatnonzero(sketch.known[figure.points, POSITION])
    plan = chart.plot(sketch.geodetic(figure.points[known]))
    growth = Growth(layout)
    growth.adopt(dict(zip(known.tolist(), plan.tolist(), strict=True)))
    growth.run()
    if len(layout.z) < len(figure.points):
        part, anchors = connected(sketch, POSITION)
        free = choose & ((anchors == 1) | ((anchors == 0) & (not chart.curved)))
        loose = np.flatnonzero(free[figure.points])
        networks = dict(zip(loose.tolist(), part[figure.points[loose]].tolist(), strict=True))
        sketch.arbitrary[:, POSITION] |= np.isin(part, list(attach_parts(growth, networks)))
    growth.finish()
    plan = np.array(list(layout.z.values()), complex)
    sketch.set_positions(figure.points[list(layout.z)], chart.position(plan))
    return layout
