"""Least-squares adjustment of geodetic networks, on the ellipsoid and in local frames.

>>> import gama3
>>> result = gama3.adjust(gama3.read("control.csv", "vectors.csv"))
>>> gama3.write(result, "report.html")
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gama3._version import __version__ as __version__

# Names are imported when first used, so that converting coordinates loads NumPy alone.
_HOMES = {
    "errors": "Gama3Error InputError UnknownNameError AdjustmentError OutputError",
    "geodesy.ellipsoid": "Ellipsoid",
    "geodesy.catalogue": "ELLIPSOIDS ellipsoid",
    "geodesy.horizon": "xyz_to_neu neu_to_xyz covariance_to_neu covariance_to_xyz",
    "geodesy.frames": "Geocentric Local",
    "model.model": "Model",
    "model.settings": "Settings",
    "model.points": "Point PointBase",
    "model.observation": "Observation Cluster",
    "model.observations": "ObservationData",
    "model.kinds": "Vector Coordinates PlaneCoordinates Height HeightDifference SlopeDistance "
    "Distance Direction Angle Azimuth ZenithAngle Latitude Longitude",
    "model.weights": "reweight",
    "solvers.solution": "solve Solution",
    "adjustment.adjust": "adjust",
    "adjustment.result": "Result",
    "readers.read": "read",
    "readers.geoid": "read_geoid",
    "writers.write": "write",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "units":
            return _import_module("gama3.units")
        if name not in _HOME_OF:
            raise AttributeError(f"module 'gama3' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"gama3.{_HOME_OF[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "units"]
