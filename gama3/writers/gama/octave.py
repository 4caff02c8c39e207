"""A local result as a script for GNU Octave, with the variables that gama-local defines."""

from collections.abc import Iterable, Iterator

import numpy as np

from gama3._arrays import Floats, Ints
from gama3._version import __version__
from gama3.results.record import Record
from gama3.writers.common.columns import Column, Fixed, Scientific, joined, rows
from gama3.writers.common.trust import trust_remarks
from gama3.writers.gama.local_view import LocalView
from gama3.writers.gama.unknowns import LinearSystem
from gama3.writers.text.layout import printable

_HEAD = f"""\
% The adjustment of a local network, by gama3 {__version__}.
%
% FixedPoints, FixedXYZ  names; whether xy and z are fixed, then x, y and z
% Points                 names of the adjusted points
% Indexes, Constrained   the numbers of their unknowns x, y and z, or 0
% XYZ_0, XYZ             start and adjusted coordinates in metres, or 0
% C_xx                   covariance of the adjusted coordinates in mm^2, point by point
% A, b, C_ll, P          the equations A x = b in mm and cc, their cofactors and weights
% H                      of a free network, its datum: H' x = 0
% x                      corrections to the start values, as Octave solves them
% xyzdiff_mm             by how much these differ from those of gama3

"""
_SOLUTION = """\
P = inv(C_ll);
N = A'*P*A;
n = A'*P*b;
if network_defect > 0
  scale = norm(N, 1) / norm(H, 1);
  x = [N, scale*H; scale*H', zeros(network_defect)] \\ [n; zeros(network_defect, 1)];
  x = x(1:unknowns);
  clear scale
else
  x = N \\ n;
end

xyzdiff_mm = norm((tmp(:) - x)(Indexes(Indexes > 0)));
clear tmp
if xyzdiff_mm > 1e-2
  error('the corrections differ from those of gama3 by %g mm', xyzdiff_mm)
end
"""


def script_text(result: Record) -> Iterable[str]:
    """The script. Running it solves the equations again, and fails if the corrections differ."""
    return _text(LocalView(result))


def _text(view: LocalView) -> Iterator[str]:
    result, summary = view.result, view.result.summary
    yield _HEAD
    remarks = [*trust_remarks(result), *(f"warning: {text}" for text in result.warnings)]
    yield from (f"% {printable(' '.join(remark.split()))}\n" for remark in remarks)
    scalars: dict[str, float] = {"unknowns": summary.unknowns, "observations": summary.equations}
    for status, counts in view.counts():
        scalars |= {f"{status}_{axes}": count for axes, count in counts.items()}
    scalars["network_defect"] = summary.defect
    scalars["m_0_apriori"], scalars["m_0_aposteriori"] = view.sigma_apriori, view.sigma_aposteriori
    scalars["sum_of_squares"] = summary.chi_square * view.sigma_apriori**2
    yield from (f"{name:15} = {value:.10g};\n" for name, value in scalars.items())
    yield "\n"
    yield from _points(view)
    numbers = view.numbers[view.numbers > 0]
    upper = view.unknowns.covariance_band(numbers, np.ones(len(numbers)), max(len(numbers) - 1, 0))
    yield "tmp = [\n"
    for entries in upper if len(numbers) else ():
        yield from rows(" ", Scientific(entries * view.scale**2, 7), "\n")
    yield f"];\nC_xx = zeros({len(numbers)});\nC_xx(tril(true(size(C_xx)))) = tmp;\n"
    yield "C_xx = C_xx + tril(C_xx, -1)';\n\n"
    yield from _equations(view.unknowns.system())
    yield _SOLUTION


def _quoted(name: str) -> str:
    """A name as a string that can never be taken for code."""
    if name.isprintable():
        return "'" + name.replace("'", "''") + "'"
    return f"char([{' '.join(map(str, name.encode('utf-8', 'replace')))}])"


def _matrix(name: str, columns: Iterable[Column]) -> Iterator[str]:
    yield f"{name} = [\n"
    yield from rows("  ", joined(" ", columns), "\n")
    yield "];\n\n"


def _points(view: LocalView) -> Iterator[str]:
    points = view.result.points
    xyz, start = points.xyz[view.order], points.start[view.order]

    def names(name: str, listed: Iterable[int]) -> str:
        lines = "".join(f"  {_quoted(view.names[row])}\n" for row in listed)
        return f"{name} = {{\n{lines}}};\n\n"

    def table(name: str, values: Floats | Ints, decimals: int) -> Iterator[str]:
        return _matrix(name, (Fixed(column, decimals) for column in values.T))

    listed = np.flatnonzero(view.fixed.any(axis=1))
    yield names("FixedPoints", listed)
    held = np.where(view.fixed[:, [0, 0, 1]], xyz, 0)[listed]
    flags = [Fixed(column, 0) for column in view.fixed[listed].T]
    yield from _matrix("FixedXYZ", [*flags, *(Fixed(column, 6) for column in held.T)])
    listed = np.flatnonzero(view.adjusted.any(axis=1))
    yield names("Points", listed)
    yield from table("Indexes", view.numbers[listed], 0)
    yield from table("Constrained", (view.numbers * view.constrained[:, [0, 0, 1]])[listed], 0)
    yield from table("XYZ_0", np.where(view.numbers > 0, start, 0)[listed], 6)
    yield from table("XYZ", np.where(view.numbers > 0, xyz, 0)[listed], 6)


def _equations(system: LinearSystem) -> Iterator[str]:
    from scipy.sparse import block_diag, coo_array

    covariance = block_diag([coo_array(block) for block in system.covariance])
    for name, matrix in (("A", system.design.tocoo()), ("C_ll", covariance)):
        entries = Fixed(matrix.row + 1, 0), Fixed(matrix.col + 1, 0), Scientific(matrix.data, 14)
        yield from _matrix("tmp", entries)
        size = ", ".join(map(str, matrix.shape))
        yield "tmp = reshape(tmp, [], 3);\n"
        yield f"{name} = sparse(tmp(:,1), tmp(:,2), tmp(:,3), {size});\n\n"
    yield from _matrix("b", [Scientific(system.absolute, 14)])
    if system.conditions.size:
        yield from _matrix("H", (Scientific(column, 14) for column in system.conditions.T))
    yield from _matrix("tmp", [Scientific(system.corrections, 14)])
