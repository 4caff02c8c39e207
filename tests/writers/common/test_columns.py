import numpy as np
import pytest

from gama3.writers.common.columns import (
    Fixed,
    Scientific,
    Text,
    Where,
    either,
    joined,
    ragged,
    rows,
)


def lines(*pieces):
    return "".join(rows(*pieces, "\n")).splitlines()


def spread(low, high):
    rng = np.random.default_rng(1)
    return rng.normal(size=5000) * 10.0 ** rng.integers(low, high, 5000)


@pytest.mark.parametrize("decimals", [0, 1, 3, 4, 5, 8, 10])
def test_fixed_agrees_with_python(decimals):
    values = [*spread(-12, 17), 0.0, -0.0, 9999.99999999999, -1e-15, 10000, 1e8, 1.5]
    assert lines(Fixed(values, decimals)) == [f"{value:z.{decimals}f}" for value in values]


@pytest.mark.parametrize("decimals", [0, 3, 6, 9])
def test_scientific_agrees_with_python(decimals):
    values = [*spread(-60, 60), 0.0, -0.0, 9.99999999999, 1e-5, 1e22, 1000.0]
    assert lines(Scientific(values, decimals)) == [f"{value:z.{decimals}e}" for value in values]


def test_extreme_numbers():
    assert lines(Fixed([1e20, -1e-9], 1)) == ["100000000000000000000.0", "0.0"]
    assert lines(Scientific([1e-300, -2e200], 1)) == ["1.0e-300", "-2.0e+200"]


def test_missing_values_and_widths():
    column = Fixed([np.nan, -1.25, np.inf, 123456.0], 2, "null", width=7)
    assert lines(column) == ["   null", "  -1.25", "   null", "123456.00"]


def test_nested_pieces_and_choices():
    digits, odd = Fixed([1, 2, 3], 0), np.array([True, False, True])
    assert lines(["<", [digits, ("/", digits)], ">"]) == ["<1/1>", "<2/2>", "<3/3>"]
    assert lines(either(odd, digits, "-"), either(odd & ~odd, "?", "!")) == ["1!", "-!", "3!"]
    assert lines(ragged(",", [digits] * 3, np.array([3, 1, 2]))) == ["1,1,1", "2", "3,3"]


def test_indexed_long_and_conditional_texts():
    names = Text(["a", "é" * 500, "c"])
    extra = Where([True, False, True], "=", Fixed([1, 2, 3], 0))
    assert lines(names.taken([2, 1, 0]), extra) == ["c=1", "é" * 500, "a=3"]
    assert lines(Text(["no", "yes"], [True, False]), Where([False] * 2, "x")) == ["yes", "no"]


def test_separators_across_chunks():
    numbers = Fixed(np.arange(9000), 0)
    text = "".join(rows(*joined(":", [numbers, numbers]), between=", "))
    assert text == ", ".join(f"{n}:{n}" for n in range(9000))
    assert list(rows(Text([]), Fixed([], 2))) == []


def test_columns_must_be_equally_long():
    with pytest.raises(ValueError, match="one length"):
        lines(Text(["a"]), Fixed([1, 2], 0))
