"""The proposals for a plan in words, as the advice of its reports."""

from collections.abc import Iterator, Sequence

import numpy as np

from gama3 import units
from gama3._quantities import length_unit
from gama3.errors import counted
from gama3.model.effects import VELOCITY
from gama3.model.observation import Observation, traits
from gama3.model.settings import Settings
from gama3.results.accuracy.tolerance import ToleranceTest
from gama3.results.planning.proposals import Proposal

_OTHERWISE = "Consider more precise instruments or centring, more set-ups, or more control."
_IN_THE_FIELD = (
    "Each is from a new set-up: in a table, give it a set or a session of its own. gama3 does not "
    "know the lines of sight, nor which marks can be occupied."
)


def advice_on(
    proposals: Sequence[Proposal], test: ToleranceTest, settings: Settings
) -> Iterator[str]:
    """Whether the proposals are enough, and then each with its gain."""
    if VELOCITY in settings.estimate:
        yield f"No observations are proposed where velocities are estimated. {_OTHERWISE}"
        return
    if not proposals:
        yield f"gama3 found no further observation that would help much. {_OTHERWISE}"
        return
    last = proposals[-1]
    count = counted(len(proposals), "addition") if len(proposals) > 1 else "addition"
    if last.pairs_left:
        yield (
            f"A few more observations do not seem to be enough. After the {count} "
            f"below, {counted(last.pairs_left, 'pair')} would still miss it. "
            f"{_IN_THE_FIELD} {_OTHERWISE}"
        )
    else:
        met = "the pairs that can be tested would pass" if np.isnan(test.ratio).any() else None
        yield f"With the {count} below, {met or 'the tolerance would be met'}. {_IN_THE_FIELD}"
    unit = length_unit(settings.units)
    for each in proposals:
        back = f" (backsight {each.backsight})" if each.backsight else ""
        yield (
            f"Add {each.station}{back} -> {each.target}, {each.length / unit.metres:,.0f} "
            f"{unit.symbol}: {readings_of(each, settings)}. Worst ratio {each.worst_before:.2f} "
            f"to {each.worst_after:.2f}; pairs still over: {each.pairs_left:,}."
        )


def readings_of(proposal: Proposal, settings: Settings) -> str:
    """Its kinds of observation, each with its standard deviation."""
    return ", ".join(
        f"{each.kind.replace('_', ' ')} +-{_deviation(each, settings)}"
        for each in proposal.observations
    )


def _deviation(observation: Observation, settings: Settings) -> str:
    """That of a vector is the largest of its X, Y and Z."""
    stdev, unit = float(np.max(observation.stdev)), length_unit(settings.units)
    if traits(observation).angular:
        gons = settings.angular == "gons"
        return f"{stdev / units.cc:.1f} cc" if gons else f'{stdev / units.arcsec:.1f}"'
    return unit.text(stdev)
