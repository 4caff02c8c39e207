"""Finds the rows of totals and means under the data of a spreadsheet."""

import numpy as np

from gama3._arrays import Bools
from gama3.readers.sheets.cells import Cells

_SUMS = "total|totals|grand total|subtotal|sub total|sum|sums|summe|gesamt|celkem|σ|∑"
_OTHERS = "mean|average|avg|mittel|mittelwert|min|minimum|max|maximum|count|misclosure"
_MOST_ROWS = 1000  # to look at; a table with more has such words for names
_ROUNDING = 1e-6  # relative: a spreadsheet may save a sum with fewer digits than its terms


def _spellings(words: str) -> frozenset[str]:
    cases = (str.lower, str.upper, str.title, str.capitalize)
    return frozenset(case(w) + end for w in words.split("|") for case in cases for end in ("", ":"))


_SUM_LABELS, _LABELS = _spellings(_SUMS), _spellings(f"{_SUMS}|{_OTHERS}")


def total_rows(cells: Cells, names: list[int]) -> tuple[Bools, Bools]:
    """The rows that are totals, and those that are only named like one.

    ``names`` are the places of the columns that name points. A mark may well be called Total or
    Max, so a label counts where another name is empty, or where the figures bear it out. A row
    without any name counts only then.
    """
    count = len(cells.lines)
    totals, labelled, as_sum = np.zeros((3, count), bool)
    named = np.zeros((count, len(names)), bool)
    for column, place in enumerate(names):
        named[:, column] = cells.texts[place].filled
    for texts in cells.texts.values():
        if not _LABELS.isdisjoint(texts.distinct):
            labelled |= texts.mapped(_LABELS.__contains__)
    for texts in (cells.texts[place] for place in names if labelled.any()):
        as_sum |= texts.mapped(_SUM_LABELS.__contains__)
    unnamed: Bools = (named.sum(axis=1) == 0) & bool(named.any())
    candidates = np.flatnonzero(labelled | unnamed)
    start = 0
    for row in candidates.tolist() if len(candidates) <= _MOST_ROWS else ():
        no_data = labelled[row] and (unnamed[row] or (as_sum[row] and not named[row].all()))
        above = np.flatnonzero(~totals[:row])
        if no_data or _sums_up(cells, row, above) or _sums_up(cells, row, above[above >= start]):
            totals[row], start = True, row + 1
    return totals, as_sum & ~totals & (np.arange(count) == count - 1)


def _sums_up(cells: Cells, row: int, above: np.ndarray) -> bool:
    """Whether a row holds the sums, means, minima or maxima of the rows above it."""
    sums, others = [], []
    for values in cells.numbers.values():
        terms = values[above][~np.isnan(values[above])]
        if len(terms) > 1 and terms.any() and not np.isnan(values[row]):
            figures = terms.sum(), terms.mean(), terms.min(), terms.max()
            fits = np.isclose(values[row], figures, rtol=_ROUNDING, atol=1e-9)
            sums.append(fits[0])
            others.append(fits[1:])
    alike = len(others) > 1 and bool(np.all(others, axis=0).any())
    return alike or 2 * sum(sums) >= max(len(sums), 1)
