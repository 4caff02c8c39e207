import numpy as np
import pytest

from gama3.geodesy.angles import format_dms_column
from gama3.writers.text.cells import Texts, dms, number, numbers, width_of
from gama3.writers.text.layout import printable, table


def body(*columns):
    lines = "".join(table(*columns)).splitlines()
    return lines[len(lines) - columns[0].count :]


@pytest.mark.parametrize("decimals", range(7))
@pytest.mark.parametrize("digits", range(1, 10))
def test_long_columns_are_formatted_as_python_does(digits, decimals):
    random = np.random.RandomState(digits)
    ticks = np.floor(10 ** random.uniform(0, digits + decimals, 300))
    edges = [10.0**power + step for power in range(digits) for step in (-1, 0)]
    sizes = np.concatenate([ticks / 10**decimals, edges, [1e-9, np.nan]])
    for values in (sizes, np.append(sizes, -sizes)):
        cells = [number(value, decimals) for value in values]
        width = max(map(len, cells))
        column = numbers("", "", values, decimals)
        assert body(column, column) == [f"  {cell:>{width}}" * 2 for cell in cells]


@pytest.mark.parametrize("extreme", [1e20, -1e300, np.inf, 9.996, -99.996])
def test_extremes_keep_the_column_aligned(extreme):
    lines = body(numbers("", "", np.append(np.ones(300), extreme), 2))
    assert len(set(map(len, lines))) == 1
    assert lines[-1] == "  " + number(extreme, 2) or lines[-1].strip() == "-"


@pytest.mark.parametrize("decimals", [2, 6])
def test_long_columns_of_angles(decimals):
    edges = [-0.5, 59.9999999999, -1e-12, 0, np.nan, 359.99]
    degrees = np.append(np.random.RandomState(1).uniform(-180, 360, 300), edges)
    expected = [text or "-" for text in format_dms_column(degrees, decimals)]
    assert [line.strip() for line in body(dms("B", degrees, decimals))] == expected


def test_wide_and_accented_names():
    names = Texts(["点点点", "e\u0301", "Žižkov", "", "a name that is not chosen"])
    lines = body(names.cells("名", [0, 1, 2, 3]), numbers("n", "", [1, 22, 3, 4], 0))
    assert lines == ["  点点点   1", "  e\u0301       22", "  Žižkov   3", "           4"]
    assert set(map(width_of, lines)) == {12}


def test_printable():
    assert printable("a\x1b\n\x9b\u202e\udc80 Ž\u3000") == (
        "a\\u001b\\u000a\\u009b\\u202e\\udc80 Ž\u3000"
    )
