"""Least-squares adjustment of geodetic networks, on the ellipsoid and in local frames.

>>> import gama3
>>> result = gama3.adjust(gama3.read("control.csv", "vectors.csv"))
>>> gama3.write(result, "report.html")
"""

# ruff: noqa: F403, F405  (so that a kind of observation is named once only)
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gama3._version import __version__ as __version__

# Names are imported when first used, so that converting coordinates loads NumPy alone.
# Those of __all__ that have no home here are kinds of observation.
_HOMES = {
    "errors": "Gama3Error InputError UnknownNameError AdjustmentError OutputError",
    "geodesy.ellipsoid": "Ellipsoid",
    "geodesy.catalogue": "ELLIPSOIDS ellipsoid",
    "geodesy.horizon": "xyz_to_neu neu_to_xyz covariance_to_neu covariance_to_xyz",
    "geodesy.frames": "Geocentric Local",
    "model.model": "Model",
    "model.settings": "Settings",
    "model.instruments": "Instrument",
    "model.points": "Point PointBase",
    "model.observation": "Observation Cluster",
    "model.observations": "ObservationData",
    "model.weights": "reweight",
    "solvers.solution": "solve Solution",
    "api": "adjust plan",
    "results.result": "Result",
    "readers.read": "read",
    "readers.geoid": "read_geoid",
    "writers.write": "write",
    "transformation": "fit_transformation Transformation",
    "comparison": "compare Comparison",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = [
    "ELLIPSOIDS",
    "AdjustmentError",
    "Angle",
    "Azimuth",
    "Cluster",
    "Comparison",
    "Coordinates",
    "Direction",
    "Distance",
    "Ellipsoid",
    "Gama3Error",
    "Geocentric",
    "Height",
    "HeightDifference",
    "InputError",
    "Instrument",
    "Latitude",
    "Local",
    "Longitude",
    "Model",
    "Observation",
    "ObservationData",
    "OutputError",
    "PlaneCoordinates",
    "PlaneVector",
    "Point",
    "PointBase",
    "Result",
    "Settings",
    "SlopeDistance",
    "Solution",
    "Transformation",
    "UnknownNameError",
    "Vector",
    "ZenithAngle",
    "adjust",
    "compare",
    "covariance_to_neu",
    "covariance_to_xyz",
    "ellipsoid",
    "fit_transformation",
    "neu_to_xyz",
    "plan",
    "read",
    "read_geoid",
    "reweight",
    "solve",
    "write",
    "xyz_to_neu",
]  # fmt: skip

if _TYPE_CHECKING:
    from gama3 import units as units
    from gama3.api import adjust, plan
    from gama3.comparison import Comparison, compare
    from gama3.errors import AdjustmentError, Gama3Error, InputError, OutputError, UnknownNameError
    from gama3.geodesy.catalogue import ELLIPSOIDS, ellipsoid
    from gama3.geodesy.ellipsoid import Ellipsoid
    from gama3.geodesy.frames import Geocentric, Local
    from gama3.geodesy.horizon import covariance_to_neu, covariance_to_xyz, neu_to_xyz, xyz_to_neu
    from gama3.model.instruments import Instrument
    from gama3.model.kinds import *
    from gama3.model.model import Model
    from gama3.model.observation import Cluster, Observation
    from gama3.model.observations import ObservationData
    from gama3.model.points import Point, PointBase
    from gama3.model.settings import Settings
    from gama3.model.weights import reweight
    from gama3.readers.geoid import read_geoid
    from gama3.readers.read import read
    from gama3.results.result import Result
    from gama3.solvers.solution import Solution, solve
    from gama3.transformation import Transformation, fit_transformation
    from gama3.writers.write import write
else:

    def __getattr__(name: str) -> object:
        if name == "units":
            return _import_module("gama3.units")
        if name not in __all__:
            raise AttributeError(f"module 'gama3' has no attribute {name!r}")
        home = _import_module(f"gama3.{_HOME_OF.get(name, 'model.kinds')}")
        globals()[name] = getattr(home, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "units"]
