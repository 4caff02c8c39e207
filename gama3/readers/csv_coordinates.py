"""Columns of coordinates, as tables of points and ``gama3 convert`` both read them."""

from collections.abc import Container

import numpy as np

from gama3._arrays import Floats
from gama3.errors import InputError
from gama3.geodesy.crs import ReferenceSystem
from gama3.readers.table_cells import ANGLE, EAST_WEST, NORTH_SOUTH, TEXT
from gama3.readers.table_sheet import Sheet
from gama3.readers.table_units import LENGTH, LENGTHS, key, split_unit
from gama3.units import ft

COORDINATES = {
    "id name point point_id point_name point_no point_number point# pt pt_id pt_no pt# station "
    "station_id station_name station_no station_number stn mark marker site": TEXT,
    "x ecef_x x_ecef": LENGTH,
    "y ecef_y y_ecef": LENGTH,
    "z ecef_z z_ecef": LENGTH,
    "lat latitude b phi φ": ANGLE,
    "lon longitude long lng l lambda λ": ANGLE,
    "easting east e": LENGTH,
    "northing north n": LENGTH,
    "westing": LENGTH,
    "southing": LENGTH,
    "h height ellipsoidal_height ellipsoid_height ell_height h_ell ell_h hae": LENGTH,
    "orthometric_height ortho_height h_ortho normal_height elevation elev rl msl": LENGTH,
}
GRID_AXES = ("easting", "northing", "westing", "southing")


def has_grid(columns: Container[str]) -> bool:
    """Whether there are columns of grid coordinates."""
    return any(name in columns for name in GRID_AXES)


def latitudes_and_longitudes(sheet: Sheet, unit: str = "") -> Floats:
    """Two columns, in degrees. ``unit`` is that of bare numbers in a column that states none."""
    angles = np.column_stack([sheet.numbers("lat", unit), sheet.numbers("lon", unit)])
    swapped = "Are latitude and longitude swapped?"
    sheet.refuse(sheet.notation("lat") == EAST_WEST, "the latitude is marked E or W", swapped)
    sheet.refuse(sheet.notation("lon") == NORTH_SOUTH, "the longitude is marked N or S", swapped)
    metres = (np.abs(angles) > 360 + 1e-9).any(axis=1)
    hint = "Are these metres? Then name the columns x, y, z or easting, northing."
    sheet.refuse(metres, "the latitude or longitude is more than 360°", hint)
    beyond = ~metres & (np.abs(angles[:, 0]) > 90 + 1e-11)
    sheet.refuse(beyond, "the latitude lies beyond a pole", swapped)
    return angles


def grid_coordinates(sheet: Sheet, system: ReferenceSystem) -> Floats:
    """The two columns of a projected CRS, in its own unit, which is also their default."""
    lacking = [axis for axis in system.axes[:2] if axis not in sheet]
    if lacking:
        axes = " and ".join(system.axes[:2])
        cause = f"{system.name} has the axes {axes}, but there is no column {lacking[0]}"
        raise InputError(cause, sheet.file, sheet.table.header_line)
    columns = []
    for axis in system.axes[:2]:
        unit = sheet.unit(axis)
        # A plain "foot" is whichever the CRS has: the two differ by metres in a coordinate.
        own = unit in ("ft", "feet", "foot") and abs(system.metres / ft - 1) < 1e-4
        columns.append(sheet.raw(axis) * (LENGTHS[unit] / system.metres if unit and not own else 1))
    for name in ("h", "orthometric_height"):
        if name in sheet and not sheet.unit(name) and system.metres != 1:
            cause = f"{system.name} is in {system.unit}, and the unit of the heights is not stated"
            hint = f"Title the column {name} [m], {name} [ft] or {name} [us_ft]."
            sheet.problems.add(sheet.table.header_line, cause, hint)
    return np.column_stack(columns)


def refuse_unclear_heights(sheet: Sheet, system: ReferenceSystem) -> None:
    """The height of a compound system is not ellipsoidal, so a plain ``h`` could be either."""
    if system.vertical and "h" in sheet and "orthometric_height" not in sheet:
        title = sheet.columns["h"].title
        if not any(part in key(title) for part in ("ell", "hae")):
            sheet.problems.add(
                sheet.table.header_line or None,
                f"the system has {system.vertical}, so it is not clear which height {title} is",
                "Title the column ellipsoidal_height or orthometric_height.",
            )


def warn_of_unclear_heights(sheet: Sheet) -> None:
    """``H`` and ``height`` are ellipsoidal here, but beside a grid they often mean otherwise."""
    if "h" not in sheet or "orthometric_height" in sheet:
        return
    title = split_unit(sheet.columns["h"].title, {})[0]
    marked = title == "H" and "lat" in sheet and sheet.columns["lat"].title.islower()
    if marked or (has_grid(sheet) and (title == "H" or title.lower() == "height")):
        sheet.warn(
            f"the column {title} is taken for the height above the ellipsoid. If it is above sea "
            "level, title it orthometric_height."
        )
