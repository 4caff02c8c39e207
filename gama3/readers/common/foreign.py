"""Formats that surveyors have but gama3 does not read, so that each is refused by its name."""

import re

from gama3.errors import InputError

_RAW = "Process it into baselines first, with RTKLIB for one, and give those."
_SIGHTS = "Export the sights or levelled lines as a table, with a header like from,to,hz,zenith,sd."
_POINTS = "Export the points as a table, with a header like id,easting,northing,h."
_RESULT = "Give the input that it came from. Its points as CSV or SINEX serve as control."
_SIGNS = (
    ("a RINEX file", r"^.{60}C?RINEX VERS(ION| {3})", _RAW),
    ("an SP3 file of orbits", r"\A#[a-d][PV]\d{4} ", _RAW),
    ("an ANTEX file of antennas", r"^.{60}ANTEX VERSION", _RAW),
    ("an NMEA log", r"^\$G[A-Z](GGA|RMC|GNS),", _RAW),
    ("RTKLIB's status file", r"\A\$POS,\d", "Give the .pos file of the same run."),
    ("a Bernese file of coordinates", r"^LOCAL GEODETIC DATUM:", "Give the solution's SINEX."),
    ("a Leica SKI-ASCII file", r"^@%Unit:", "Export the baselines as a table, or as GVX."),
    ("a Leica GSI file", r"\A\s*\*?[14]1\d{4}[+-]\S{8}(\S{8})?(\s|$)", _SIGHTS),
    ("a Trimble or Zeiss M5 file", r"^For[ _]M5\|", _SIGHTS),
    ("a Nikon RAW file", r"^CO,\w* ?RAW data format", _SIGHTS),
    ("a Carlson or TDS RW5 file", r"^(--)?JB,NM", _SIGHTS),
    ("a Sokkia SDR file", r"^\x02?00(NM|ED)SDR", _SIGHTS),
    ("a Trimble DC file", r"^00NMSC V", _SIGHTS),
    ("a Topcon GTS-7 file", r"\A\s*GTS-700 v", _SIGHTS),
    ("a Trimble JobXML file", r"\A[^\w]*(\?xml[^>]*>\s*<)?JOBFile\b", _SIGHTS),
    ("a LandXML file", r"^[ \t]*(<\?xml[^>]*>)?<LandXML\b", _SIGHTS),
    ("a STAR*NET file", r"(?i)^\.(2D|3D|UNITS|ORDER|DELTA|SCALE|GPS|INCLUDE)\b", _SIGHTS),
    ("a listing of STAR*NET", r"^[ \t]+(\w+ )?STAR\*NET[-\w ]* (Version|Run Mode)", _RESULT),
    ("a PDF document", r"\A%PDF-", _POINTS),
    ("a u-blox log", r"\A\xb5b[\x01\x02\x0a\x0d]", _RAW),
    ("GNU Gama's YAML", r"^(defaults|observations):\s*$", "Convert it with gama-local-yaml2gkf."),
    ("DynAdjust's JSON", r'\A\s*\{\s*"(Dna|DynAdjust)\w+"', "Export it as DNA or DynaML."),
    ("a result of gama3", r'\A\s*\{\s*"format": "gama3', _RESULT),
    ("a result of gama-local", r"^[ \t]*<gama-local-adjustment\b", _RESULT),
    ("a GeoJSON file", r'\A\s*\{[^\[]*"type"\s*:\s*"Feature', _POINTS),
    ("a KML or GPX file", r"^[ \t]*(<\?xml[^>]*>)?<(kml|gpx)\b", _POINTS),
    ("a DXF drawing", r"\A(\s*999\n.*\n)*\s*0\nSECTION$", _POINTS),
)  # fmt: skip
_STARNET_RECORD = re.compile(r"(?i)([CEPHADVBML]|D[BNMEV]|T[BE]?|SS|BM|[CEP]H|G[0-3]|\.\w+)(\s|$)")


def refuse_foreign(head: str, file: str, by_records: bool = False) -> None:
    """Raise an error that names the format of a file that starts so, if it is a known one.

    ``by_records`` also knows STAR*NET by its codes alone, which a list of points named A, B and C
    has too.
    """
    for name, sign, hint in _SIGNS:
        if re.search(sign, head, re.MULTILINE):
            raise InputError(f"this is {name}, which gama3 does not read", file, hint=hint)
    if by_records and file.lower().removesuffix(".gz").endswith(".dat"):
        lines = [line.strip() for line in head.split("\n")]
        records = [line for line in lines if line and not line.startswith("#")]
        if records and all(_STARNET_RECORD.match(line) for line in records[:-1] or records):
            cause = "this is a STAR*NET file, which gama3 does not read"
            raise InputError(cause, file, hint=_SIGHTS)
