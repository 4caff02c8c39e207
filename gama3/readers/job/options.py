"""The one list of what a job can say. Each entry is a key of ``job.toml`` and a flag."""

from enum import Enum
from typing import Any, NamedTuple

from gama3._quantities import as_toml, length
from gama3.errors import InputError, suggestion
from gama3.readers.common.fields import year_of_date


class Holds(Enum):
    """What an option holds. Each value says so in an error."""

    SWITCH = "true or false"
    TEXT = "a text in quotes"
    NAMES = 'a list like ["A", "B"]'
    PATH = "the name of a file, in quotes"
    PATHS = 'a list like ["report.html", "points.csv"]'
    NUMBER = "a number"
    NUMBERS = "a number, or a list of two like [0.5, 1]"
    YEAR = 'a year like 2024.5, or a date like "2024-07-01"'
    WHOLE = "a whole number"
    LENGTH = 'a length with its unit, like "2 mm"'
    LENGTHS = 'one or two lengths with their units, like "3 mm, 6 mm"'
    HEIGHT = 'a number in the units of the job, or a text like "1600 m"'
    AXES = 'true, or the axes like "en"'


class Option(NamedTuple):
    """One key and flag."""

    key: str
    holds: Holds
    metavar: str
    help: str
    choices: tuple[str, ...] = ()


_H = Holds
_LARGEST = 1e15  # of any number in a job: far beyond what has a meaning, and far from overflowing
GROUPS = {
    "output": (
        Option("output", _H.PATHS, "OUT",
               "write .txt, .html, .json, .csv (points), *observations.csv, .geojson, .svg, .xml, "
               ".snx, .dxf, .xlsx, or .pnezd and .penzd (point files; also *pnezd.csv and "
               "*pnezd.txt); may be repeated. Without it a terminal shows one screen, and a pipe "
               "gets the text report, as with -o -"),
        Option("format", _H.TEXT, "FORMAT", "the format of all outputs, whatever their endings"),
        Option("title", _H.TEXT, "TEXT", "the heading of the reports"),
        Option("crs", _H.TEXT, "CRS", "give grid coordinates in this system too, like EPSG:7855"),
        Option("units", _H.TEXT, "UNIT", "m, ft or us_ft: of bare lengths, reports and tables"),
        Option("language", _H.TEXT, "CODE", "of the text report"),
        Option("angular", _H.TEXT, "", "the unit of angles in reports", ("degrees", "gons")),
        Option("export", _H.PATH, "XML", "write the model as Gama's input XML"),
        Option("strict", _H.SWITCH, "",
               "exit with 3 unless the verdict is sound and any tolerance is met"),
    ),
    "input": (
        Option("fix", _H.NAMES, "ID", "hold a point, or all those of a file; may be repeated"),
        Option("rename", _H.PATH, "FILE", "a table of old and new names of points"),
        Option("level-marks", _H.NAMES, "ID",
               "numbers in a digital level's file that are marks, not turning points; * is all"),
        Option("geoid", _H.PATH, "FILE", "a GeoTIFF, GTX or NTv2 grid, or a .geo table"),
        Option("input-crs", _H.TEXT, "CRS", "of grid coordinates in tables (default: --crs)"),
        Option("ellipsoid", _H.TEXT, "NAME", "for files that name none (default: wgs84)"),
        Option("datum", _H.TEXT, "NAME", "the reference frame to adjust in, such as GDA2020"),
        Option("epoch", _H.YEAR, "YEAR", "the epoch to adjust at, and of the result"),
        Option("no-transform", _H.SWITCH, "",
               "leave what declares another frame or epoch as it is"),
        Option("skip-rejected", _H.SWITCH, "", "leave out vectors that a G-file flags as rejected"),
        Option("local", _H.AXES, "AXES",
               "tables are in a local frame, by default with x north and y east"),
        Option("project-height", _H.HEIGHT, "HEIGHT",
               "of points that have no height, in metres or the --units"),
        Option("refraction", _H.NUMBER, "K",
               "the coefficient for zenith angles; in a local frame it also curves the Earth"),
    ),
    "weights of vectors": (
        Option("scale-horizontal", _H.NUMBER, "FACTOR",
               "multiply the horizontal standard deviations"),
        Option("scale-vertical", _H.NUMBER, "FACTOR", "multiply the vertical standard deviations"),
        Option("centring", _H.LENGTH, "MM", "add this error of centring at each end"),
        Option("antenna-height", _H.LENGTH, "MM",
               "add this error of the antenna height at each end"),
        Option("constant", _H.LENGTHS, "MM[,MM]",
               "add this error to each component, or a horizontal and a vertical one"),
        Option("ppm", _H.NUMBERS, "PPM[,PPM]", "add an error that grows with the length, likewise"),
    ),
    "adjustment": (
        Option("algorithm", _H.TEXT, "NAME", "sparse (the default), cholesky, gso or svd"),
        Option("sigma", _H.TEXT, "", "what scales the standard deviations",
               ("apriori", "aposteriori")),
        Option("tol-abs", _H.LENGTH, "MM", "leave out what misses all the others by more"),
        Option("iterations", _H.WHOLE, "N", "the most iterations (default: 50)"),
        Option("estimate", _H.NAMES, "KIND[:WHICH]",
               "also estimate scale, constant, refraction, vector-scale, vector-rotation, helmert "
               "or velocity; WHICH is a file, a group, or each; may be repeated"),
        Option("snoop", _H.SWITCH, "", "find and remove blunders"),
        Option("robust", _H.SWITCH, "", "lower the weights of large residuals"),
        Option("variance-components", _H.SWITCH, "",
               "estimate a factor for each kind of observation"),
        Option("by-file", _H.SWITCH, "", "the same, for each kind in each file"),
        Option("confidence", _H.NUMBER, "P", "of ellipses and the global test (0.95)"),
        Option("significance", _H.NUMBER, "P", "of the test of an observation (0.001)"),
        Option("power", _H.NUMBER, "P", "for the minimal detectable bias (0.8)"),
    ),
    "accuracy": (
        Option("tolerance", _H.TEXT, "LIMIT",
               'test pairs of points against alta, or a limit like "20 mm + 50 ppm"'),
        Option("pairs", _H.PATH, "FILE", "the pairs to test (default: all that are connected)"),
        Option("control-uncertainty", _H.LENGTHS, "MM[,MM]",
               "the control's own standard deviation, horizontal and vertical"),
    ),
}  # fmt: skip
OPTIONS = {option.key: option for options in GROUPS.values() for option in options}


def checked(option: Option, value: Any) -> Any:
    """A value from a job file, which must be of the option's type. One item stands for a list."""
    holds, number = option.holds, type(value) in (int, float) and abs(value) < _LARGEST
    if holds in (_H.LENGTH, _H.LENGTHS) and number:
        raise InputError(f"{option.key} has no unit", hint=f'Write {option.key} = "{value} mm".')
    if holds in (_H.NAMES, _H.PATHS):
        items = value if isinstance(value, list) else [value]
        if all(type(item) is str or (type(item) is int and holds is _H.NAMES) for item in items):
            return list(map(str, items))
    elif holds is _H.LENGTHS and isinstance(value, list):
        return checked(option, ", ".join(map(str, value)))
    elif holds is _H.NUMBERS and isinstance(value, list) and len(value) == 2:
        return [checked(option._replace(holds=_H.NUMBER), each) for each in value]
    elif holds is _H.YEAR and not number and (year := year_of_date(str(value))):
        return year
    elif option.metavar == "CRS" and type(value) is int:
        return f"EPSG:{value}"
    fits = {
        _H.SWITCH: type(value) is bool,
        _H.NUMBER: number,
        _H.NUMBERS: number,
        _H.YEAR: number,
        _H.WHOLE: number and type(value) is int,
        _H.HEIGHT: number or type(value) is str,
        _H.AXES: type(value) in (bool, str) and value != "",
    }
    if not fits.get(holds, type(value) is str and value != "" and "\0" not in value):
        raise InputError(f"{option.key} must be {holds.value}, not {as_toml(value):.60}")
    if option.choices and value not in option.choices:
        hint = suggestion(value, option.choices)
        raise InputError(f"{option.key} is {' or '.join(option.choices)}, not {value!r}", hint=hint)
    return value


def in_metres(option: Option, value: Any, unit: float) -> Any:
    """A value as Python's keywords take it. ``unit`` is the metres in a bare height."""
    if option.holds is _H.LENGTHS:
        if len(lengths := tuple(map(length, value.split(",")))) > 2:
            raise InputError(f"{option.key} must be {option.holds.value}")
        return lengths[0], lengths[-1]
    if option.holds in (_H.LENGTH, _H.HEIGHT):
        return length(value) if isinstance(value, str) else value * unit
    return value
