"""Warnings about heights: those that are missing, assumed, or contradict the geoid."""

from collections.abc import Iterator

import numpy as np

from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.network.network import Network
from gama3.adjustment.network.selection import heighting, names_of
from gama3.adjustment.network.unknowns import needed
from gama3.geodesy.frames import Geocentric
from gama3.model.kinds import Distance, Height, HeightDifference, SlopeDistance
from gama3.model.points import UNUSED

_SAME_HEIGHT = 0.001  # metres: heights are often rounded to that


def of_heights(screening: Screening) -> list[str]:
    """All of them, for the present solution."""
    network = screening.network
    found = list(_of_levelling(network))
    if isinstance(network.frame, Geocentric):
        found += [*_of_geoid(screening, network.frame), *_of_missing_heights(screening)]
    elif network.project_height is not None:
        found.append("The project height has no effect in a local frame.")
    return found


def _of_levelling(network: Network) -> Iterator[str]:
    sighted = np.zeros(len(network.names), bool)
    sighted[network.nodes[heighting(network) & network.active, :2]] = True
    if (plain := sighted & (network.status[:, 0] == UNUSED)).any():
        yield (
            "The positions of these points are unused, but their zenith angles take them as "
            f"given, and as free of error: {names_of(network, plain)}."
        )
    for table in network.tables:
        if table.kind is HeightDifference:
            loops = table.order[
                (table.points[:, 0] == table.points[:, 1]) & network.active[table.order]
            ]
            if len(loops):
                yield (
                    f"The {network.locate(loops[0])} ends where it began. It counts as the "
                    "misclosure of a loop, and determines no height."
                )


def _of_geoid(screening: Screening, frame: Geocentric) -> Iterator[str]:
    problem, network = screening.problem, screening.network
    used, tried = needed(network), network.active.copy()
    tried[list(screening.removed)] = True
    by_geoid, by_ellipsoid = network.height_sources(tried)
    mixed = by_geoid & (by_ellipsoid | used[:, 0]) & used.any(axis=1)
    if (bare := mixed & ~network.has_geoid(problem.known)).any():
        taken = (
            "their heights above the geoid are taken for ellipsoidal ones"
            if np.isnan(network.geoid).all()
            else "that of the nearest point is taken, which may be off by 0.1 m a kilometre"
        )
        yield (
            f"No geoid height is known for these points, so {taken}: {names_of(network, bare)}. "
            + ("Give their positions." if frame.geoid else "Give a geoid (--geoid).")
        )
    twice = network.fixed_twice
    stated = network.points.geoid[twice]
    if frame.geoid is not None and (placed := problem.known[twice, 0]).any():
        latitude, longitude, _ = network.places(problem.state).geodetic[twice[placed]].T
        names = network.points.id[twice[placed]].tolist()
        stated[placed] = frame.geoid.at(names, latitude, longitude)[:, 0]
    apart = np.zeros(len(network.names))
    apart[twice] = np.nan_to_num(np.abs(network.implied_geoid[twice] - stated))
    if apart.max() > _SAME_HEIGHT:
        yield (
            "These points are held at their ellipsoidal heights, which by the geoid differ from "
            f"their other heights by up to {apart.max():.3f} m: "
            f"{names_of(network, apart > _SAME_HEIGHT)}. Both heights are kept, so levelling and "
            "GNSS from there may disagree by that much. To follow the geoid, give only one."
        )


def _of_missing_heights(screening: Screening) -> Iterator[str]:
    """A distance reduced at a height that is 6 m off is wrong by 1 ppm."""
    network, problem = screening.network, screening.problem
    if network.project_height is not None:
        return
    used = needed(network)
    flat = used[:, 0] & ~used[:, 1] & ~network.given.known[:, 1] & ~network.held.any(axis=1)
    measured = [table for table in network.tables if network.active[table.order].any()]
    real = (network.given.known[:, 1] | used[:, 1] & ~problem.arbitrary[:, 1]).any()
    if real or any(table.kind is Height for table in measured):
        if flat.any():
            yield (
                "These points have no height, and their sights are reduced with that of their "
                f"neighbours: {names_of(network, flat)}. To choose it, give --project-height."
            )
    elif any(
        table.kind is SlopeDistance or (table.kind is Distance and table.reference == "horizon")
        for table in measured
    ):
        yield (
            "No point has a height, so distances are reduced as if measured at sea level. They "
            "are wrong by 16 mm a kilometre for each 100 m of height: give --project-height."
        )
