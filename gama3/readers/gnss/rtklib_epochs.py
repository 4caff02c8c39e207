"""Chooses the epoch of a static RTKLIB run that gives the baseline.

Each epoch uses all observations so far, so the last fixed one is the best, unless its ambiguities
are wrong. Such a false fix shows as a jump of a good part of the 19 cm wavelength.
"""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm

FLOAT = 2
"""RTKLIB's quality Q of a float solution. That of a fixed one is 1."""

_FIXES_AGREE = 0.05  # metres, a quarter of a wavelength; sound fixes agree to a centimetre or two
_FLOATS_AGREE = 0.15  # metres, by which a settled float solution may miss the fixed one
_SIGMAS = 3  # standard deviations that widen both, for short or long baselines
_FEW = 0.1  # of all epochs: fixes that are rarer are checked against the float solution
_WEAK_RATIO = 5.0  # RTKLIB accepts a fix from 3, and most false ones are just above that

Remarks = list[tuple[int, str]]
"""Warnings, each with the row that it is about."""


@dataclass(frozen=True)
class Epochs:
    """The fixed and float solutions of a file, in its order."""

    lines: Ints
    fixed: Bools
    positions: Floats
    """The position at each epoch, in metres along any Cartesian axes."""
    roots: Floats
    """Three standard deviations, and three signed roots of covariances."""
    ratios: Floats
    """The ratio of the test by which RTKLIB accepts the ambiguities of a fix."""
    all_lines: Ints
    """The lines of all solutions, including those that are neither fixed nor float."""

    def choose(self) -> tuple[int, Remarks]:
        """The row to use, and what the user should know of it."""
        fixes, floats = np.flatnonzero(self.fixed), np.flatnonzero(~self.fixed)
        if not len(fixes):
            return self._float(int(floats[-1]), "the ambiguities were never fixed")
        chosen, remarks = self._among_fixes(fixes)
        if len(floats) and len(fixes) <= max(1, _FEW * len(self.lines)):
            last = int(floats[-1])
            apart = self._apart(chosen, last)
            if apart > _FLOATS_AGREE + _SIGMAS * self._sigma(last) and len(floats) > len(fixes):
                fault = f"fixed only {len(fixes)} of {len(self.lines):,} times, {apart:.2f} m from"
                if last > chosen and not (self.ratios[fixes] >= _WEAK_RATIO).any():
                    where = f"line {self.lines[chosen]}"
                    return self._float(last, f"it was {fault} it and at a low ratio ({where})")
                remark = f"this is {fault} the float solution: the fix may be false"
                remarks.append((chosen, remark))
        return chosen, remarks or self._followed(chosen, "fixed")

    def _among_fixes(self, fixes: Ints) -> tuple[int, Remarks]:
        last, places = int(fixes[-1]), np.clip(self.positions[fixes], -1e100, 1e100)
        limit = _FIXES_AGREE + _SIGMAS * self._sigma(last)
        with_last = int((norm(places - places[-1]) <= limit).sum())
        usual = places[norm(places - np.median(places, axis=0)).argmin()]
        agreeing = fixes[norm(places - usual) <= limit]
        if 2 * with_last > len(fixes):
            return last, []
        if 2 * len(agreeing) > len(fixes) and with_last <= max(2, len(fixes) / 4):
            chosen = int(agreeing[-1])
            if (apart := self._apart(chosen, last)) <= limit:  # a slow drift, and no jump
                return last, []
            return chosen, [(last,
                f"this last fix lies {apart:.2f} m from {len(agreeing):,} that agree, and is taken "
                f"for false. The last of those, on line {self.lines[chosen]}, is used"
            )]  # fmt: skip
        spread = float(norm(places - places[-1]).max())
        return last, [(last,
            f"this last fix is used, but only {with_last:,} of the {len(fixes):,} fixes agree with "
            f"it, and others lie up to {spread:.2f} m away. Some are false"
        )]  # fmt: skip

    def _float(self, row: int, why: str) -> tuple[int, Remarks]:
        remark = (
            f"a float solution is used, as {why}: it may be decimetres off, whatever its standard "
            "deviations say"
        )
        return row, [(row, remark), *self._followed(row, "float")]

    def _followed(self, row: int, kind: str) -> Remarks:
        later = int((self.all_lines > self.lines[row]).sum())
        remark = f"this is the last {kind} solution; {later:,} poorer ones follow"
        return [(row, remark)] * (later > len(self.all_lines) / 2)

    def _apart(self, first: int, second: int) -> float:
        return float(norm(np.clip(self.positions[first] - self.positions[second], -1e100, 1e100)))

    def _sigma(self, row: int) -> float:
        return float(np.abs(self.roots[row, :3]).max())
