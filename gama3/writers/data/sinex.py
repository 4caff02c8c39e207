"""The adjusted coordinates, any velocities, and their full covariance as SINEX 2.02."""

import re
import unicodedata
from calendar import isleap
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain, count, filterfalse
from textwrap import wrap
from urllib.parse import quote

import numpy as np
from scipy.sparse import vstack

from gama3._arrays import Bools, Floats, Ints, chunks, ranges
from gama3._version import __version__
from gama3.errors import OutputError
from gama3.geodesy.frames import Geocentric
from gama3.results.functions import coordinate_functions
from gama3.results.record import Record
from gama3.writers.common.columns import Fixed, Scientific, Where, rows
from gama3.writers.common.parameters import parameter_remarks
from gama3.writers.common.trust import trust_remarks

MOST_STATIONS = 2000  # their matrix takes 470 MB of text
_FLOOR = 1e-10  # (0.01 mm)² in m², added to variances so that the matrix is regular
_CODE = re.compile(r"[A-Za-z0-9_]{1,4}")
_FIXED, _SIGNIFICANT, _UNCONSTRAINED = "012"  # the constraint codes of SINEX


def result_text(result: Record) -> Iterable[str]:
    """A file that reads back as observed coordinates, with the same names and frame."""
    frame, points = result.frame, result.points
    if not isinstance(frame, Geocentric):
        raise OutputError("SINEX holds geocentric coordinates, and this network is local")
    whole = np.isfinite(points.xyz + points.stdev_xyz).all(axis=1)
    names = [points.id[row] for row in np.flatnonzero(whole)]
    if not names:
        raise OutputError("SINEX needs points with all three coordinates, and there are none")
    if len(names) > (most := MOST_STATIONS // (2 if points.velocities else 1)):
        raise OutputError(
            f"SINEX is written for at most {most:,} points, not {len(names):,}, as it "
            "holds their full covariance. CSV and JSON have the precision of each point."
        )
    fixed, free = (points.status == "fixed")[whole], result.summary.defect > 0
    station, is_velocity, values, covariance, held = _estimates(result, np.flatnonzero(whole))
    covariance[np.diag_indices(len(covariance))] += np.repeat(_FLOOR * (held | free), 3)
    codes = _codes(names)
    lacking = [points.id[row] for row in np.flatnonzero(~whole)]
    comments = [
        *_explanations(result, bool(fixed.any()), [*lacking, *result.left_out]),
        *_remarks(frame, names, codes, free),
    ]
    constraint = _FIXED if fixed.any() else _UNCONSTRAINED if free else _SIGNIFICANT
    constraints = np.where(held, _FIXED, _UNCONSTRAINED)
    xyz, epochs = points.xyz[whole], list(map(_epoch, points.epoch[whole]))
    first = last = np.asarray(points.epoch[whole])
    if (times := result.outcome.problem.unknowns.times) and frame.epoch:
        seen = (result.network.ties(result.observations.active) > 0)[:, None]
        first, last = (frame.epoch + times.span * seen)[points.rows[whole]].T
    spans = [" ".join(map(_epoch, (a, b, (a + b) / 2))) for a, b in zip(first, last, strict=True)]
    kinds, units = np.where(is_velocity, "VEL", "STA"), np.where(is_velocity, "m/y", "m")
    deviations = np.sqrt(np.maximum(np.diagonal(covariance), 0)).reshape(-1, 3)
    created = datetime.now(UTC)
    seconds = created.hour * 3600 + created.minute * 60 + created.second
    head = [
        f"%=SNX 2.02 --- {created:%y:%j}:{seconds:05} --- {_epoch(first.min())} "
        f"{_epoch(last.max())} C {len(covariance):05} {constraint} S\n",
        _block("FILE/REFERENCE", "INFO_TYPE_________ INFO" + "_" * 56,
               [f"{'OUTPUT':18} Network adjustment", f"{'SOFTWARE':18} gama3 {__version__}"]),
        _block("FILE/COMMENT", "", comments),
        _block("SITE/ID",
               "CODE PT __DOMES__ T _STATION DESCRIPTION__ APPROX_LON_ APPROX_LAT_ _APP_H_",
               _sites(frame, names, codes, xyz)),
        _block("SOLUTION/EPOCHS", "CODE PT SOLN T _DATA_START_ __DATA_END__ _MEAN_EPOCH_",
               (f"{code:4}  A    1 C {span}" for code, span in zip(codes, spans, strict=True))),
        _block("SOLUTION/STATISTICS", "_STATISTICAL PARAMETER________ __VALUE(S)____________",
               _statistics(result)),
        _block("SOLUTION/ESTIMATE",
               "INDEX TYPE__ CODE PT SOLN _REF_EPOCH__ UNIT S __ESTIMATED VALUE____ _STD_DEV___",
               (f"{3 * row + axis + 1:5} {kinds[row]}{'XYZ'[axis]}   {codes[own]:4}  A    1 "
                f"{epochs[own]} {units[row]:4} {constraints[row]} {values[row, axis]:21.14E} "
                f"{deviations[row, axis]:11.5E}"
                for row, own in enumerate(station.tolist()) for axis in range(3))),
    ]  # fmt: skip
    return chain(head, _matrix(covariance), ["%ENDSNX\n"])


def _estimates(result: Record, rows: Ints) -> tuple[Ints, Bools, Floats, Floats, Bools]:
    """The position of each of some points, followed by its velocity if it has one.

    For each of those: its place among the rows, whether it is a velocity, and its three values.
    Then the covariance of all, and which of them are held in any component.
    """
    points, fit = result.points, result.outcome.fit
    functions, station = coordinate_functions(fit.factored, points.rows[rows]), np.arange(len(rows))
    values, held = points.xyz[rows], ~points.adjusted[rows].all(axis=1)
    if found := points.velocities:
        moving = np.flatnonzero(np.isfinite(found.xyz[rows]).all(axis=1))
        functions = vstack([functions, found.functions(rows[moving])], format="csr")
        station, values = np.append(station, moving), np.vstack([values, found.xyz[rows[moving]]])
        held = np.append(held, ~found.estimated[rows[moving]].all(axis=1))
    order = np.argsort(station, kind="stable")
    functions = functions[(3 * order[:, None] + np.arange(3)).ravel()]
    covariance = fit.factored.solver.cofactors(functions) * fit.scaling.variance
    return station[order], order >= len(rows), values[order], covariance, np.asarray(held)[order]


def _block(title: str, heading: str, lines: Iterable[str]) -> str:
    body = "".join(f" {line}\n" for line in lines)
    return f"+{title}\n" + (f"*{heading}\n" if heading else "") + f"{body}-{title}\n"


def _ascii(text: str) -> str:
    letters = filterfalse(unicodedata.combining, unicodedata.normalize("NFKD", text))
    return re.sub(r"[^ -~]", "?", "".join(letters))


def _codes(names: Sequence[str]) -> list[str]:
    """A site code of four characters for each name: itself if it fits, its start, or a number."""
    taken = {name.upper() for name in names if _CODE.fullmatch(name)}
    numbers = (f"{number:04}" for number in count(1))
    codes = []
    for name in names:
        code = name
        if not _CODE.fullmatch(name):
            start = re.sub(r"[^A-Z0-9]", "", _ascii(name).upper())[:4]
            code = next(each for each in chain([start], numbers) if each and each not in taken)
            taken.add(code)
        codes.append(code)
    return codes


def _explanations(result: Record, fixed: bool, missing: Sequence[str]) -> list[str]:
    texts = []
    if fixed:
        texts.append("Coordinates that were held have a standard deviation of 0.01 mm, not zero.")
    if result.summary.defect:
        texts.append(
            "The network is free, so its position is arbitrary. To make the matrix regular, "
            "(0.01 mm)^2 is added to every variance."
        )
    if not result.summary.converged:
        texts.append("THE ADJUSTMENT DID NOT CONVERGE.")
    if missing:
        texts.append(f"Left out for lack of coordinates: {', '.join(dict.fromkeys(missing))}")
    if result.points.velocities:
        texts.append("A station without a velocity is given at the epoch of its observations.")
    texts += [*trust_remarks(result), *parameter_remarks(result)]
    return [line for text in texts for line in wrap(_ascii(text), 79, subsequent_indent="... ")]


def _remarks(
    frame: Geocentric, names: Sequence[str], codes: Sequence[str], free: bool
) -> Iterator[str]:
    """What SINEX has no field for, percent-encoded. A long value continues under the same key."""
    values = {
        "ellipsoid": f"{frame.ellipsoid.a!r},{frame.ellipsoid.b!r}",
        "datum": frame.datum,
        "epoch": None if frame.epoch is None else str(frame.epoch),
        "free": "yes" if free else None,
    }
    values |= {f"name {c}": name for c, name in zip(codes, names, strict=True) if c != name}
    for key, value in values.items():
        text = quote(value or "", safe=",:()/", errors="replace")
        yield from (f"gama3 {key} = {text[at : at + 60]}" for at in range(0, len(text), 60))


def _epoch(epoch: float) -> str:
    if not 1951 <= epoch < 2051:  # the year has two digits
        return "00:000:00000"
    year = int(epoch)
    day, second = divmod(int((epoch - year) * (365 + isleap(year)) * 86400), 86400)
    return f"{year % 100:02}:{day + 1:03}:{second:05}"


def _sites(
    frame: Geocentric, names: Sequence[str], codes: Sequence[str], xyz: Floats
) -> Iterator[str]:
    places = np.column_stack(frame.ellipsoid.xyz_to_blh(*xyz.T)).tolist()
    for name, code, (latitude, longitude, height) in zip(names, codes, places, strict=True):
        position = f"{_angle(longitude % 360)} {_angle(latitude)} {height:7.1f}"
        yield f"{code:4}  A --------- C {_ascii(name):22.22} {position}"


def _angle(degrees: float) -> str:
    minutes, tenths = divmod(round(abs(degrees) * 36000), 600)
    whole = "-" * (degrees < 0) + str(minutes // 60 % 360)
    return f"{whole:>3} {minutes % 60:2} {tenths / 10:4.1f}"


def _statistics(result: Record) -> list[str]:
    summary = result.summary
    values = {
        "NUMBER OF OBSERVATIONS": summary.equations,
        "NUMBER OF UNKNOWNS": summary.unknowns,
        "NUMBER OF DEGREES OF FREEDOM": summary.redundancy,
        "SQUARE SUM OF RESIDUALS (VTPV)": summary.chi_square,
        "VARIANCE FACTOR": result.outcome.fit.scaling.variance,  # it scales the matrix
    }
    return [f"{what:30} {value:22.15g}" for what, value in values.items()]


def _matrix(covariance: Floats) -> Iterator[str]:
    """The lower triangle, three terms a line. Lines of zeros are left out."""
    title = "SOLUTION/MATRIX_ESTIMATE L COVA"
    yield f"+{title}\n*PARA1 PARA2{''.join(f' ____PARA2+{n}__________' for n in range(3))}\n"
    for part in chunks(len(covariance), 100):
        own = np.arange(part.start, part.stop)
        row, first = np.repeat(own, own // 3 + 1), 3 * ranges(0 * own, own // 3 + 1)
        terms = covariance[row[:, None], first[:, None] + np.arange(3)]
        terms[np.abs(terms) < 1e-90] = 0  # the exponent has two digits
        kept = terms.any(axis=1)
        row, first, terms = row[kept], first[kept], terms[kept]
        pieces = [
            Where(first + step <= row, Scientific(terms[:, step], 14, width=22))
            for step in range(3)
        ]
        indexes = Fixed(row + 1, 0, width=6), Fixed(first + 1, 0, width=6)
        yield from (text.upper() for text in rows(indexes, pieces, "\n"))
    yield f"-{title}\n"
