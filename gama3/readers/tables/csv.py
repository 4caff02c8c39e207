"""Reads tables of points, vectors and terrestrial observations, told apart by their headers."""

import os
from collections.abc import Sequence
from dataclasses import replace

from gama3._quantities import as_toml
from gama3.errors import listed
from gama3.geodesy.frames import Geocentric, Local
from gama3.model.model import Model, stored
from gama3.readers.common.document import Document
from gama3.readers.common.reading import Reading, ReadOptions, read_each
from gama3.readers.sheets.columns import Schema, find_columns, refuse_misspellings
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import Table, is_numeric
from gama3.readers.tables import observations as csv_observations
from gama3.readers.tables import plans
from gama3.readers.tables import points as csv_points
from gama3.readers.tables import vectors as csv_vectors
from gama3.readers.tables.feet import feet_in, take_unit, warn_of_bare_lengths
from gama3.readers.tables.frame import classical_frame, frame_of, is_terrestrial, sources
from gama3.readers.tables.titles import SCHEMAS, likely_titles, warn_of_other_header

_POINTS, _VECTORS, _OTHERS = SCHEMAS
NO_HEADER = "the table has no header that gama3 knows"
_HEADERS = (
    "A table starts with a header like id,x,y,z,status or from,to,dx,dy,dz,sx,sy,sz or "
    "kind,from,to,value,stdev. Or title its columns in a job file, which `gama3 init` writes:"
    "\n    [columns]\n    {} = {}"
)


def recognizes(document: Document) -> bool:
    """Whether there is a header that gama3 knows, or else a table that lacks one."""
    if document.head.lstrip().startswith("{"):  # the keys of JSON would pass for titles
        return False
    table = _table(document)
    rows = table.first_rows(1)
    return bool(document.is_sheet or table.header or (rows and table.delimiter != " "))


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each table. The tables of points decide the frame of all."""
    opened = read_each(documents, lambda document: _sheet(document, options))
    all_read, sheets = len(opened) == len(documents), list(filter(None, opened))
    if options.unit:
        for _, sheet in sheets:
            take_unit(sheet, options.unit)
    points = [sheet for schema, sheet in sheets if schema is _POINTS]
    vectors = [sheet for schema, sheet in sheets if schema is _VECTORS]
    several_with_sets = sum("set" in sheet for _, sheet in sheets) > 1
    systems = [crs for sheet in points for crs in sheet.text("crs").distinct] + [options.crs or ""]
    in_feet = [each.name for each in options.others if each.in_feet]
    sights = sum(len(sheet) for schema, sheet in sheets if schema is _OTHERS)
    sights += sum(each.observations.count for each in options.others if each.marks is not None)
    classical = classical_frame(points, options) if sights else None
    if classical and not is_terrestrial(points, sights, vectors, options):
        classical = None
    options = replace(options, frame=classical or options.frame)
    with_vectors = bool(vectors) or any(each.on_earth for each in options.others)
    frames = [frame_of(sheet, options, with_vectors) for sheet in points]
    shown = [frame for frame, stated in sorted(frames, key=lambda each: not each[1]) if frame]
    usual = shown[0] if shown else options.frame or (Geocentric() if with_vectors else Local())
    feet = feet_in([sheet for _, sheet in sheets], systems, in_feet, options.unit)
    readings = []
    sheets.reverse()
    del opened, vectors[:]
    while sheets:  # each sheet is let go once it is read
        schema, sheet = sheets.pop()
        own, stated = frames[points.index(sheet)] if schema is _POINTS else (None, False)
        model = Model(own if stated else usual)
        sheet.foot = feet.foot
        if sheet.table.replaced:
            header = listed(sheet.table.replaced)
            model.notes.append(
                f"{sheet.file}:{sheet.table.header_line}: taken for a header: {header}"
            )
        stored(model).observations.accepts_unweighted = options.unweighted_readings
        if schema is _POINTS and not stated and not all_read:
            continue  # its frame may be that of a table that could not be read
        with sheet.problems.caught():
            if schema is _POINTS:
                csv_points.read(sheet, model, options)
            elif schema is _VECTORS:
                csv_vectors.read(sheet, model, options, "WGS84" if classical else None)
            else:
                csv_observations.read(sheet, model, several_with_sets, options.unweighted)
            warn_of_bare_lengths(sheet, feet, on_grid=isinstance(model.frame, Geocentric))
        readings.append(Reading(model, states_frame=stated))
    if classical and readings:
        readings[0].model.notes.append(
            f"The job is adjusted in {classical.datum}, on its own ellipsoid. Control that was "
            "transformed from GNSS may fit the distances better with --datum WGS84."
        )
    return readings


def first_row(document: Document) -> list[str]:
    """The cells of a table's first row."""
    return next(iter(_table(document).first_rows(1)), [])


def _table(document: Document) -> Table:
    return Table(document, lambda title: any(schema.lookup(title)[0] for schema in SCHEMAS))


def _sheet(document: Document, options: ReadOptions) -> tuple[Schema, Sheet] | None:
    """The table of a document; None for a sheet of a workbook that only has notes."""
    table = _table(document)
    if not table.header:
        numbers = any(sum(map(is_numeric, row)) > 2 for row in table.first_rows(9))
        if numbers or not document.is_sheet:
            hint = _HEADERS.format(
                as_toml(os.path.basename(document.name)),
                as_toml(likely_titles(first_row(document))),
            )
            table.problems.stop(None, NO_HEADER, hint)
        document.warn(None, "has no header that gama3 knows; not read.")
        return None
    schema = _schema(table, options)
    columns = find_columns(table, schema)
    warn_of_other_header(table, schema)
    refuse_misspellings(table, schema, columns)
    if schema is not _VECTORS:
        columns = (csv_points if schema is _POINTS else csv_observations).reinterpreted(columns)
    values = ("dx", "dy", "dz") if schema is _VECTORS else ("value", *csv_observations.SIGHTED)
    planned = () if schema is _POINTS else plans.planned_columns(table, columns, values, options)
    sheet = Sheet(table, schema, columns, planned=planned)
    if schema is _POINTS:  # a faulty row, or a wrong epoch, must have no say in the frame
        sources(sheet)
        sheet.leave_out(~sheet.sound)
    return schema, sheet


def _schema(table: Table, options: ReadOptions) -> Schema:
    if "residual" in table.header:
        cause = "this is a table of residuals, which lacks the covariances"
        table.problems.stop(table.header_line, cause, "Give the first input.")
    if len(_VECTORS.names_in(table.header) & {"dx", "dy", "dz"}) > 1:
        return _VECTORS
    sure = _OTHERS.names_in(filter(_OTHERS.is_sure, table.header))
    names = _OTHERS.names_in(table.header)
    if plans.lists_vectors(table, names, options):
        return _VECTORS
    sights = names >= {"from", "to"} and not names.isdisjoint(csv_observations.SIGHTED)
    return _OTHERS if sights or sure & {"to", "value"} else _POINTS
