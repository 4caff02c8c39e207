"""The velocities of the points, with their precision, and what the user must know of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, apply, diagonals, transposed
from gama3.adjustment.fit.outcome import Outcome
from gama3.errors import counted, listed
from gama3.geodesy.horizon import rotated
from gama3.model.points import FIXED
from gama3.results.columns import masked, read_only

_OUTSIDE = 0.05  # the product of the first and the last time, if the epoch lies outside them
_EXTRAPOLATED = 0.98  # a correlation of a point with its velocity: five times the spread of epochs


class Velocities:
    """Figures in metres a year for some points of the network, NaN where there is no velocity."""

    def __init__(self, outcome: Outcome, rows: Ints, axes: Floats, defined: Bools) -> None:
        """``defined`` says which of north, east and up of these points are adjusted or fixed."""
        fit = outcome.fit
        problem, unknowns, epochs = fit.problem, fit.problem.unknowns, fit.problem.network.epochs
        assert epochs and unknowns.times
        self._fit, self._rows, times = fit, rows, unknowns.times
        held = (problem.selection.status == FIXED) | epochs.stated[:, None] & ~times.moving
        self.estimated: Bools = (unknowns.moving & ~times.loose[:, None])[rows]
        """Which of north, east and up have an adjusted velocity."""
        self.known: Bools = defined & (self.estimated | held[rows])
        """Which have that, or one that is held."""
        self.epoch: Floats = read_only(epochs.epoch + times.reference[rows])
        """The decimal year at which the coordinates of each point hold."""
        groups, basis = unknowns.first_velocity + rows, unknowns.velocity_basis[rows]
        cofactors = rotated(transposed(basis), fit.factored.solver.group_cofactors(groups, groups))
        covariance = (
            cofactors * np.where(self.estimated.any(axis=1), fit.scaling.variance, 0)[:, None, None]
        )
        lacking = ((np.abs(axes) > 0) & ~self.known[:, :, None]).any(axis=1)
        velocity = problem.values.velocity[rows]
        if outcome.history.planned:
            velocity = np.where(self.estimated.any(axis=1, keepdims=True), np.nan, velocity)
        self.xyz: Floats = read_only(np.where(lacking, np.nan, velocity))
        self.neu: Floats = read_only(np.where(self.known, apply(axes, velocity), np.nan))
        in_horizon = rotated(axes * self.estimated[:, :, None], covariance)
        self.covariance: Floats = read_only(masked(covariance, lacking))
        self.covariance_neu: Floats = read_only(masked(in_horizon, ~self.known))
        self.stdev_xyz, self.stdev_neu = (
            read_only(np.sqrt(np.maximum(diagonals(each), 0)))
            for each in (self.covariance, self.covariance_neu)
        )
        self.test: Floats = read_only(np.where(outcome.history.planned, np.nan, self._tests()))
        """The test of each against zero over its critical value: above 1, the point moves."""

    def _tests(self) -> Floats:
        variance, directions = np.linalg.eigh(np.nan_to_num(self.covariance_neu))
        tested = variance > 1e-8 * variance[:, -1:]  # in the others, the datum pins it
        along = apply(transposed(directions), np.nan_to_num(self.neu))
        squares = np.divide(along**2, variance, out=0 * along, where=tested).sum(axis=1)
        scaling, confidence = self._fit.scaling, 1 - self._fit.problem.settings.significance
        limits = np.array([np.nan, *(scaling.region(confidence, size) for size in (1, 2, 3))])
        test: Floats = np.sqrt(squares) / limits[tested.sum(axis=1)]
        return test

    def columns(self) -> dict[str, Floats]:
        """The figures for a table, by the titles of their three columns."""
        return {
            "vx vy vz": self.xyz.copy(),
            "vn ve vu": self.neu.copy(),
            "svx svy svz": self.stdev_xyz.copy(),
            "svn sve svu": self.stdev_neu.copy(),
        }

    def functions(self, rows: Ints) -> Any:
        """The sparse matrix that takes the unknowns to the velocities of some of the points."""
        unknowns, points = self._fit.problem.unknowns, self._rows[rows]
        point, place, axis = np.nonzero(basis := unknowns.velocity_basis[points])
        places = 3 * point + axis, unknowns.starts[unknowns.first_velocity + points][point] + place
        return csr_array((basis[point, place, axis], places), (3 * len(rows), unknowns.count))

    def warnings(self) -> Iterator[str]:
        """Of points without a velocity, and of an epoch far from the observations."""
        problem, unknowns = self._fit.problem, self._fit.problem.unknowns
        network, times = problem.network, unknowns.times
        assert network.epochs and times

        def dated(chosen: Bools) -> str:
            rows = np.flatnonzero(chosen[self._rows])
            return listed([f"{network.names[self._rows[n]]} ({self.epoch[n]:.2f})" for n in rows])

        held_at = f"These coordinates hold at their own epoch, not at {network.epochs.epoch:.2f}"
        once, some = times.once & ~times.loose[:, None], np.asarray(unknowns.moving.any(axis=1))
        for what, chosen in (
            ("", np.asarray(once.any(axis=1) & ~some)),
            (" in position", once[:, 0] & some),
            (" in height", once[:, 1] & some),
        ):
            if chosen[self._rows].any():
                yield (
                    f"No velocity{what} for {counted(int(chosen[self._rows].sum()), 'point')}, "
                    f"observed{what} at one epoch only. {held_at}: {dated(chosen)}."
                )
        if times.loose[self._rows].any():
            yield (
                f"No velocity for {counted(int(times.loose[self._rows].sum()), 'point')}, since "
                f"only one epoch gives a full tie to the others. {held_at}: {dated(times.loose)}."
            )
        for reason, points in problem.selection.undetermined.unsure.items():
            names = listed(network.points.id[list(points)].tolist())
            yield f"Suspect, for want of the velocities of other points: {names} ({reason})."
        if (far := self._extrapolated()).any():
            yield (
                f"The epoch {network.epochs.epoch:.2f} lies so far from the observations that the "
                "coordinates of these points are almost fully correlated with their velocities, "
                f"and rest on steady motion: {listed(network.points.id[self._rows[far]].tolist())}."
            )

    def _extrapolated(self) -> Bools:
        solver, unknowns, points = self._fit.factored.solver, self._fit.problem.unknowns, self._rows
        same = (unknowns.moving == unknowns.free)[points]
        whole: Bools = np.asarray(same.all(axis=1) & self.estimated.any(axis=1))
        assert unknowns.times
        whole &= unknowns.times.span[points].prod(axis=1) > _OUTSIDE
        own, rates = points[whole], unknowns.first_velocity + points[whole]
        across, first, second = (
            np.trace(solver.group_cofactors(*pair), axis1=1, axis2=2)
            for pair in ((own, rates), (own, own), (rates, rates))
        )
        whole[whole] = across**2 > _EXTRAPOLATED**2 * np.maximum(first * second, 1e-40)
        return whole

    def notes(self) -> Iterator[str]:
        """The epoch, and what the velocities are relative to."""
        problem, network = self._fit.problem, self._fit.problem.network
        assert network.epochs
        first, last = network.epochs.epoch + network.epochs.campaigns[[0, -1]]
        yield (
            f"Coordinates are at the epoch {network.epochs.epoch:.2f}. Velocities come from "
            f"{counted(len(network.epochs.campaigns), 'epoch')} between {first:.2f} and {last:.2f}."
        )
        held = (problem.selection.status == FIXED).any(axis=1)
        resting = (held | network.epochs.held) & ~network.given.velocity.any(axis=1)
        if (resting := resting & (network.ties(problem.selection.active) > 0)).any():
            names = network.listed(resting)
            yield f"Velocities are relative to control that is taken to rest: {names}."
        if network.points.carried.any() or any(each.carried.any() for each in network.tables):
            yield "The motion of the plate is not taken from the transformation, but estimated."
