"""A small network with every DynAdjust measurement type, computed without gama3's geodesy."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from pyproj import Geod, Proj, Transformer

LETTERS = "ABCDEGHIJKLMPQRSVXYZ"
ANGULAR = "ABDIJKPQVZ"
GEOD = Geod(ellps="GRS80")
_TO_XYZ = Transformer.from_pipeline("+proj=cart +ellps=GRS80")
# Widths of a name, a coordinate, a cell of a matrix, the first scale, the others, and the frame.
_WIDTHS = {"1.00": (10, 14, 11, 14, 11, 10), "3.00": (20, 14, 14, 7, 7, 14)}
_WIDTHS["3.01"] = (20, 20, 20, 10, 10, 20)


def cartesian(lat, lon, h):
    return np.array(_TO_XYZ.transform(lon, lat, h))


def axes(lat, lon):
    b, lam = np.radians([lat, lon])
    up = np.array([np.cos(b) * np.cos(lam), np.cos(b) * np.sin(lam), np.sin(b)])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    return np.array([np.cross(up, east), east, up])


def split(degrees, decimals):
    minutes, seconds = divmod(round(abs(degrees) * 3600, decimals), 60)
    return "-" * int(degrees < 0) + str(int(minutes // 60)), int(minutes % 60), seconds


def packed(degrees, decimals=6):
    whole, minutes, seconds = split(degrees, decimals)
    return f"{whole}.{minutes:02d}" + f"{seconds:0{decimals + 3}.{decimals}f}".replace(".", "")


@dataclass
class Mark:
    name: str
    lat: float
    lon: float
    h: float
    geoid: float
    xi: float
    eta: float
    form: str
    constraints: str = "FFF"

    @property
    def xyz(self):
        return cartesian(self.lat, self.lon, self.h)

    @property
    def astronomic(self):
        return self.lat + self.xi / 3600, self.lon + self.eta / 3600 / np.cos(np.radians(self.lat))

    def fields(self):
        """Three coordinates and a zone. A free mark is given a few centimetres off."""
        off = self.constraints == "FFF"
        lat, lon, h = self.lat + 3e-7 * off, self.lon - 2e-7 * off, self.h + 0.04 * off
        height = f"{h if self.form == 'LLh' else h - self.geoid:.5f}"
        if self.form == "XYZ":
            return [*(f"{each:.5f}" for each in cartesian(lat, lon, h)), ""]
        if self.form == "UTM":
            grid = Proj(proj="utm", zone=55, south=True, ellps="GRS80")(lon, lat)
            return [*(f"{each:.5f}" for each in grid), height, "55"]
        return [packed(lat), packed(lon), height, ""]


@dataclass
class Record:
    """A measurement. A set or cluster has lists in ``names``, ``value`` and ``stdev``."""

    letter: str
    names: list
    value: object
    stdev: object = None
    dh: tuple = ()
    covariance: object = None
    scales: tuple = (1, 1, 1, 1)
    form: str = "XYZ"
    ignored: set = field(default_factory=set)


def sight(horizon, one, other, dh=(0, 0)):
    """Azimuth, zenith angle and length."""
    ends = [m.xyz + h * axes(*m.astronomic)[2] for m, h in zip((one, other), dh, strict=True)]
    north, east, up = axes(*horizon) @ (ends[1] - ends[0])
    angles = np.degrees([np.arctan2(east, north), np.arctan2(np.hypot(north, east), up)])
    return angles[0] % 360, angles[1], np.linalg.norm([north, east, up])


def scalars(one, other, third):
    """The true value, standard deviation and number of stations of each type with one value."""
    _, zenith, slope = sight(one.astronomic, one, other, (1.5, 1.8))
    astronomic = sight(one.astronomic, one, other)[0]
    arc = GEOD.inv(one.lon, one.lat, other.lon, other.lat)[2]
    chord = np.linalg.norm(cartesian(one.lat, one.lon, 0) - cartesian(other.lat, other.lon, 0))
    level = arc * (1 + (one.geoid + other.geoid) / 2 / 6.372e6)
    return {
        "A": ((sight(one.astronomic, one, third)[0] - astronomic) % 360, 1, 3),
        "B": (sight((one.lat, one.lon), one, other)[0], 1, 2),
        "C": (chord, 0.004, 2),
        "E": (arc, 0.004, 2),
        "H": (one.h - one.geoid, 0.01, 1),
        "I": (one.astronomic[0], 0.1, 1),
        "J": (one.astronomic[1], 0.1, 1),
        "K": (astronomic, 1, 2),
        "L": (other.h - other.geoid - one.h + one.geoid, 0.005, 2),
        "M": (np.hypot(level, other.geoid - one.geoid), 0.004, 2),
        "P": (one.lat, 0.001, 1),
        "Q": (one.lon, 0.001, 1),
        "R": (one.h, 0.01, 1),
        "S": (slope, 0.004, 2),
        "V": (zenith, 2, 2),
        "Z": (90 - zenith, 2, 2),
    }


def simulate(noise=0.0, seed=1, size=0.03, letters=LETTERS):
    """Marks ``size`` degrees apart, and records off by ``noise`` standard deviations."""
    rng = np.random.default_rng(seed)
    marks = []
    for number, form in enumerate(["XYZ", "UTM", "LLH", "LLh", "UTM", "XYZ"]):
        lat, lon = np.array([-37.8, 145]) + size * (divmod(number, 3) + rng.uniform(0, 0.5, 2))
        gravity = np.round(rng.uniform([20, -8, -8], [20.3, 8, 8]), 3)
        marks.append(Mark(f"MARK {number}", lat, lon, rng.uniform(50, 250), *gravity, form))
    marks[0].constraints, marks[1].constraints, marks[2].constraints = "CCC", "CFF", "CFC"

    def cluster(letter, names, values, unit=1.0, **more):
        root = rng.normal(size=(3 * len(values),) * 2) + 3 * np.eye(3 * len(values))
        root *= 0.002 * np.resize(unit, len(root))[:, None]
        error = noise * (root @ rng.normal(size=len(root))).reshape(-1, 3)
        if "form" in more:
            error[:, :2] = np.degrees(error[:, :2])
        return Record(letter, names, np.array(values) + error, covariance=root @ root.T, **more)

    records = []
    for number, one in enumerate(marks):
        others = [marks[(number + step) % len(marks)] for step in (1, 2, 3)]
        for letter, (value, stdev, count) in scalars(one, *others[:2]).items():
            value += noise * rng.normal() * stdev / (3600 if letter in ANGULAR else 1)
            names = [mark.name for mark in (one, *others)][:count]
            records.append(Record(letter, names, value, stdev, (1.5, 1.8) * (letter in "SVZ")))
        stdev = np.array([1, 2, 1.5])
        bearings = np.array([sight(one.astronomic, one, other)[0] for other in others])
        bearings += rng.uniform(0, 360) + noise * rng.normal(size=3) * stdev / 3600
        records.append(Record("D", [m.name for m in (one, *others)], bearings % 360, stdev))
        names, lines = [(one.name, m.name) for m in others], [m.xyz - one.xyz for m in others]
        scales = [(1, 1, 1, 1), (4, 1, 1, 1), (1, 2, 3, 9)][number % 3]
        letter, count = ("X", 3) if number < 3 else ("G", 1)
        records.append(cluster(letter, names[:count], lines[:count], scales=scales))
    names = [(mark.name,) for mark in marks]
    records.append(cluster("Y", names[3:], [m.xyz for m in marks[3:]], scales=(2, 2, 3, 4)))
    places = [(m.lat, m.lon, m.h - m.geoid) for m in marks[2:5]]
    records.append(cluster("Y", names[2:5], places, [2e-7, 2e-7, 1], form="LLH"))
    return marks, [record for record in records if record.letter in letters]


def geo(marks):
    rows = [f"{m.name:40}{m.geoid:10.3f}{m.xi:19.3f}{m.eta:10.3f}\n" for m in marks]
    return "# name, geoid height, xi, eta\n" + "".join(rows)


def _header(version, content, count):
    line = f"!#=DNA {version} {content}{'01.02.2024':>14}{'GDA2020':>14}{'01.01.2020':>14}"
    return ["* no header" if version == "1.00" else f"{line}{count:10d}"]


def stn(marks, version="3.01"):
    name, width = _WIDTHS[version][:2]
    lines = _header(version, "STN", len(marks))
    for mark in marks:
        *place, zone = mark.fields()
        numbers = "".join(each[:width].rjust(width) for each in place)
        lines.append(f"{mark.name:{name}}{mark.constraints} {mark.form}{numbers}{zone:>3} a mark")
    return "\n".join(lines) + "\n"


def _components(record, member, decimals=6):
    value = record.value[member]
    across = [packed(v, decimals) if record.form != "XYZ" else f"{v:.5f}" for v in value[:2]]
    return [*across, f"{value[2]:.5f}"]


def msr(records, version="3.01"):
    name, width, cell, first, scale, frame = _WIDTHS[version]
    lines = _header(version, "MSR", len(records))

    def start(record, member, *names):
        flag = "*" if member in record.ignored else " "
        return (record.letter + flag + "".join(f"{n:{name}}" for n in names)).ljust(2 + 3 * name)

    def angle(degrees):
        whole, minutes, seconds = split(degrees, 3 if version == "1.00" else 4)
        if version == "1.00":
            return f"{whole:>18}{minutes:4d}{seconds:6.3f}"
        return f"{whole:>18}{minutes:02d}{seconds:8.4f}"

    def cells(values):
        return "".join(f"{value:{cell}.{cell - 7}e}" for value in values)

    for r in records:
        if r.letter == "D":
            for member, (value, stdev) in enumerate(zip(r.value, r.stdev, strict=True)):
                names = ("", "", r.names[member + 1]) if member else r.names[:2]
                count = [] if member else [str(len(r.value) - 1)]
                lines.append(f"{start(r, member, *names, *count)}{angle(value)}{stdev:9.4f}")
        elif r.letter in "GXY":
            for member, names in enumerate(r.names):
                if member:
                    lines.append(start(r, 0, *names))
                else:
                    count = "" if r.letter == "G" else str(len(r.names))
                    scales = f"{r.scales[0]:{first}.2f}"
                    scales += "".join(f"{each:{scale}.2f}" for each in r.scales[1:])
                    head = start(r, 0, *(*names, r.form)[:2], count) + scales
                    lines.append(f"{head}{'GDA2020':>{frame}}{'01.01.2020':>{frame}}")
                rows, margin = r.covariance[3 * member : 3 * member + 3], 2 + 3 * name + width
                for axis, text in enumerate(_components(r, member)):
                    lines.append(text.rjust(margin) + cells(rows[axis, 3 * member :][: axis + 1]))
                for at in range(3 * member + 3, rows.shape[1], 3):
                    lines += [" " * margin + cells(row[at : at + 3]) for row in rows]
        else:
            text = packed(r.value) if r.letter in "IJPQ" else f"{r.value:.5f}"
            text = angle(r.value) if r.letter in "ABKVZ" else f"{text:>14}{'':14}"
            heights = "".join(f"{height:7.3f}" for height in r.dh)
            lines.append(f"{start(r, 0, *r.names)}{text}{r.stdev:9.4f}{heights}")
    return "\n".join(lines) + "\n"


def _tags(names, values):
    return "".join(f"<{n}>{v}</{n}>" for n, v in zip(names.split(), values, strict=False))


def _measurement(r):
    text = _tags("Type Ignore", [r.letter, "*" * (0 in r.ignored)])
    if r.letter == "D":
        first = [*r.names[:2], packed(r.value[0]), r.stdev[0], len(r.value) - 1]
        text += _tags("First Second Value StdDev Total", first)
        for at in range(1, len(r.value)):
            own = ["*" * (at in r.ignored), r.names[at + 1], packed(r.value[at]), r.stdev[at]]
            text += f"\n<Directions>{_tags('Ignore Target Value StdDev', own)}</Directions>"
        return text
    if r.letter not in "GXY":
        value = packed(r.value) if r.letter in ANGULAR else f"{r.value:.5f}"
        text += _tags("First Second Third", r.names)
        return text + _tags("Value StdDev InstHeight TargHeight", [value, r.stdev, *r.dh])
    text += _tags("ReferenceFrame Epoch", ["GDA2020", "01.01.2020"])
    text += _tags("Vscale Pscale Lscale Hscale", r.scales)
    text += _tags("Coords", [r.form] * (r.letter == "Y"))
    text += _tags("Total", [len(r.names)] * (r.letter != "G"))
    outer, inner = ("Clusterpoint", "Point") if r.letter == "Y" else ("GPSBaseline", "GPS")
    blocks = r.covariance.reshape(len(r.names), 3, -1, 3)
    for member, names in enumerate(r.names):
        own = _tags("X Y Z", _components(r, member))
        upper = blocks[member, :, member][np.triu_indices(3)]
        own += _tags("SigmaXX SigmaXY SigmaXZ SigmaYY SigmaYZ SigmaZZ", upper)
        for first, second in combinations(range(len(r.names)), 2):
            if first == member:
                cells = _tags("m11 m12 m13 m21 m22 m23 m31 m32 m33", blocks[first, :, second].flat)
                own += f"\n<{inner}Covariance>{cells}</{inner}Covariance>"
        text += f"\n{_tags('First Second', names)}<{outer}>{own}</{outer}>"
    return text


def dynaml(marks, records):
    lines = ['<DnaXmlFormat type="Combined File" referenceframe="GDA2020" epoch="01.01.2020">']
    for mark in marks:
        place = _tags("Name XAxis YAxis Height HemisphereZone", [mark.name, *mark.fields()])
        fields = [mark.name, mark.constraints, mark.form, place]
        lines.append(_tags("DnaStation", [_tags("Name Constraints Type StationCoord", fields)]))
    lines += [_tags("DnaMeasurement", [_measurement(record)]) for record in records]
    return "\n".join([*lines, "</DnaXmlFormat>\n"])
