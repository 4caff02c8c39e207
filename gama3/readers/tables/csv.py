"""Tables of points, of vectors and of terrestrial observations, told apart by their headers."""

from collections.abc import Sequence
from dataclasses import replace

from gama3.errors import InputError, Problem
from gama3.geodesy.frames import Frame, Geocentric, Local
from gama3.model.model import Model
from gama3.readers.common.document import Document
from gama3.readers.common.fields import MOST_PROBLEMS, Problems
from gama3.readers.common.reading import Reading, ReadOptions, collected
from gama3.readers.sheets.columns import Schema, find_columns, refuse_misspellings
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import Table, is_numeric
from gama3.readers.tables import observations as csv_observations
from gama3.readers.tables import points as csv_points
from gama3.readers.tables import vectors as csv_vectors
from gama3.readers.tables.feet import feet_in, warn_of_bare_lengths
from gama3.readers.tables.frame import classical_frame, frame_of, is_terrestrial

_POINTS, _VECTORS, _OTHERS = csv_points.SCHEMA, csv_vectors.SCHEMA, csv_observations.SCHEMA
_HEADERS = (
    "A table starts with a header like id,x,y,z,status or from,to,dx,dy,dz,sx,sy,sz or "
    "kind,from,to,value,stdev."
)


def recognizes(document: Document) -> bool:
    """Whether there is a header that gama3 knows, or else a table that lacks one."""
    if document.head.lstrip().startswith("{"):  # the keys of JSON would pass for titles
        return False
    table = _table(document)
    rows = table.first_rows(1)
    return bool(document.is_sheet or table.header or (rows and table.delimiter != " "))


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each table, or one error with the faults of all rows."""
    faults: list[Problem] = []
    with collected(faults):
        return _read(documents, options)
    # Cells, rows and their meaning are checked in turn. Read on without the faulty rows.
    found = list(faults)
    while len(faults) < MOST_PROBLEMS and (rest := _without(documents, found)):
        documents, later = rest, list[Problem]()
        with collected(later):
            _read(documents, options)
        headers = {(each.name, _table(each).header_line) for each in documents}
        found = [each for each in later if each.line and (each.file, each.line) not in headers]
        faults += found
    places = {document.name: place for place, document in enumerate(documents)}
    faults.sort(key=lambda each: (places.get(each.file or "", 0), each.line or 0))
    raise InputError(faults)


def _without(documents: Sequence[Document], faults: list[Problem]) -> list[Document]:
    """The documents with faulty rows emptied. None at all, unless each fault is that of a row."""
    rest, emptied = [], 0
    for document in documents:
        lines, header = list(document.lines), _table(document).header_line
        for number in (fault.line or 0 for fault in faults if fault.file == document.name):
            if header < number <= len(lines) and lines[number - 1].count('"') % 2 == 0:
                emptied += bool(document.lines[number - 1])
                lines[number - 1] = ""
        rest.append(Document(document.name, "\n".join(lines)))
        rest[-1].is_sheet = document.is_sheet
    return rest if faults and emptied == len(faults) else []


def _read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """The tables of points decide the frame."""
    faults: list[Problem] = []
    sheets: list[tuple[Schema, Sheet]] = []
    for document in documents:
        with collected(faults):
            sheets += _sheets(document)
    if faults:
        raise InputError(faults)
    points = [sheet for schema, sheet in sheets if schema is _POINTS]
    vectors = [sheet for schema, sheet in sheets if schema is _VECTORS]
    several_with_sets = sum("set" in sheet for _, sheet in sheets) > 1
    systems = [crs for sheet in points for crs in sheet.text("crs").distinct] + [options.crs or ""]
    in_feet = [each.name for each in options.others if each.in_feet]
    sights = [sheet for schema, sheet in sheets if schema is _OTHERS]
    classical = classical_frame(points, options) if sights else None
    if classical and not is_terrestrial(points, sights, vectors, options):
        classical = None
    options = replace(options, frame=classical or options.frame)
    frames = [frame_of(sheet, options, bool(vectors)) for sheet in points]
    usual: Frame = Geocentric() if vectors else Local()
    usual = next((frame for frame, stated in frames if frame and stated), None) or next(
        (frame for frame, _ in frames if frame), options.frame or usual
    )
    feet = feet_in([sheet for _, sheet in sheets], systems, in_feet)
    readings = []
    sheets.reverse()
    vectors.clear()
    sights.clear()
    while sheets:  # each sheet is let go once it is read
        schema, sheet = sheets.pop()
        own, stated = frames[points.index(sheet)] if schema is _POINTS else (None, False)
        model = Model(own if stated else usual)
        sheet.foot = feet.foot
        with collected(faults):
            if schema is _POINTS:
                csv_points.read(sheet, model, options)
            elif schema is _VECTORS:
                csv_vectors.read(sheet, model, options, "WGS84" if classical else None)
            else:
                csv_observations.read(sheet, model, several_with_sets)
            warn_of_bare_lengths(sheet, feet, on_grid=isinstance(model.frame, Geocentric))
        readings.append(Reading(model, states_frame=stated))
    if faults:
        raise InputError(faults)
    if classical:
        readings[0].model.notes.append(
            f"The job is adjusted in {classical.datum}, on its own ellipsoid. Control that was "
            "transformed from GNSS may fit the distances better with --datum WGS84."
        )
    return readings


def _table(document: Document) -> Table:
    schemas = _POINTS, _VECTORS, _OTHERS
    return Table(document, lambda title: any(schema.lookup(title)[0] for schema in schemas))


def _sheets(document: Document) -> list[tuple[Schema, Sheet]]:
    """The table of a document; none for a sheet of a workbook that only has notes."""
    table = _table(document)
    if not table.header:
        if not document.is_sheet or any(
            sum(map(is_numeric, row)) > 2 for row in table.first_rows(9)
        ):
            raise InputError(
                "the table has no header that gama3 knows", document.name, hint=_HEADERS
            )
        document.warnings.append(f"{document.name}: has no header that gama3 knows; not read.")
        return []
    problems, schema = Problems(document.name), _schema(table)
    columns = find_columns(table, schema, problems)
    refuse_misspellings(table, schema, columns, problems)
    if schema is not _VECTORS:
        columns = (csv_points if schema is _POINTS else csv_observations).meant(columns)
    return [(schema, Sheet(table, schema, columns, problems))]


def _schema(table: Table) -> Schema:
    if "residual" in table.header:
        cause = "this is a table of residuals, which lacks the covariances"
        raise InputError(cause, table.document.name, table.header_line, "Give the first input.")
    if len(_VECTORS.names_in(table.header) & {"dx", "dy", "dz"}) > 1:
        return _VECTORS
    sure = _OTHERS.names_in(filter(_OTHERS.is_sure, table.header))
    names = _OTHERS.names_in(table.header)
    sights = names >= {"from", "to"} and not names.isdisjoint(csv_observations.SIGHTED)
    return _OTHERS if sights or sure & {"to", "value"} else _POINTS
