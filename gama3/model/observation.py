"""What all kinds of observation have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, Ints, floats
from gama3._quantities import YEARS
from gama3.errors import InputError
from gama3.geodesy.frames import Frame
from gama3.model.columns import label, texts
from gama3.model.sights import Linearized, Sights

HORIZONTAL, VERTICAL, SPATIAL = (True, False), (False, True), (True, True)


class Options(TypedDict, total=False):
    """The keywords that every observation takes."""

    stdev: ArrayLike | None
    covariance: ArrayLike | None
    reference: str | None
    excluded: str | None
    extern: str | None
    epoch: float | None
    group: str | None


@dataclass(frozen=True)
class Traits:
    """What the rest of gama3 knows of a kind of observation.

    A kind states those that differ from its base class as keywords, and computes its values in
    ``_linearize``: ``class Azimuth(Sighting, angular=True)``.
    """

    linearize: Callable[[Sights], Linearized]
    roles: int = 2
    """The number of points: the station, and then its targets."""
    size: int = 1
    """The number of values, at most three."""
    angular: bool = False
    """Whether the values are degrees, and not metres."""
    curved: bool = False
    """Whether it is an angle or a distance along a sight, and so far from linear."""
    oriented: bool = False
    """Whether the rows of a set share an unknown orientation."""
    needs: tuple[bool, bool] = SPATIAL
    """Whether the value depends on the positions of the points, and on their heights."""
    references: tuple[str, ...] = ("",)
    """The surfaces or verticals that the value can refer to, the default first."""
    frame: type = Frame
    """The frames in which it has a meaning."""


_TRAITS: dict[type, Traits] = {}


def traits(kind: "type[Observation] | Observation") -> Traits:
    """The traits of a kind, or of the kind of an observation."""
    return _TRAITS[kind if isinstance(kind, type) else type(kind)]


class Observation:
    """One measurement, in metres or decimal degrees. It cannot be changed once made.

    Every kind takes ``stdev`` or ``covariance``, unless a ``Cluster`` or an ``Instrument`` of the
    model supplies it; ``excluded``, a reason to leave it out; and ``extern``, a label that is
    passed through to the results. ``epoch``, a decimal year, is for estimating velocities, and
    ``group`` a label by which ``estimate`` can give observations parameters of their own.
    ``dh`` holds the height of the instrument or target above each of ``points``. One without a
    ``value`` is only planned: ``plan`` takes it, and ``adjust`` refuses it.
    """

    kind: ClassVar[str]
    """The name in results."""

    points: tuple[str, ...]
    value: Any
    covariance: Floats | None
    dh: tuple[float, ...]
    reference: str
    set: str | None
    face: int | None
    length: float | None
    excluded: str | None
    extern: str | None
    epoch: float | None
    group: str | None

    def __init_subclass__(cls, **stated: Any) -> None:
        inherited = next(filter(None, map(_TRAITS.get, cls.__mro__)), Traits(cls._linearize))
        _TRAITS[cls] = replace(inherited, linearize=cls._linearize, **stated)

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        """The values and the exact derivatives of all rows."""
        raise NotImplementedError

    @property
    def stdev(self) -> Any:
        """The standard deviation, or one for each component."""
        if self.covariance is None:
            return None
        squares = np.diagonal(self.covariance)  # a bad sign is refused when it is added
        deviations = (np.sign(squares) * np.sqrt(np.abs(squares))).tolist()
        return tuple(deviations) if traits(self).size > 1 else deviations[0]

    def _key(self) -> tuple[Any, ...]:
        return type(self), self.points, self.value, self.dh, self.reference

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Observation) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("an observation cannot be changed: remove it, and add another")

    def __repr__(self) -> str:
        names = ", ".join(map(repr, self.points))
        return f"{type(self).__name__}({names}, {self.value!r}, stdev={self.stdev!r})"


class Cluster(Sequence[Observation]):
    """Observations that were made together, with one covariance matrix for all their values.

    Without ``covariance`` each keeps its own. The directions of a cluster that have no ``set``
    form one set for each station.

    >>> Cluster([first, second], covariance=cov6x6)
    """

    def __init__(
        self, observations: Sequence[Observation], covariance: ArrayLike | None = None
    ) -> None:
        self.observations = tuple(observations)
        if not self.observations or not all(isinstance(o, Observation) for o in self.observations):
            raise InputError("a cluster takes a list of one or more observations")
        size = sum(traits(each).size for each in self.observations)
        self.covariance = (
            None
            if covariance is None
            else shaped(covariance, (1, size, size), "the covariance of the cluster")[0]
        )

    def __getitem__(self, index: Any) -> Any:
        return self.observations[index]

    def __len__(self) -> int:
        return len(self.observations)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cluster) and self.observations == other.observations

    def __hash__(self) -> int:
        return hash(self.observations)

    def __repr__(self) -> str:
        return f"Cluster({list(self.observations)!r})"


def fill(
    observation: Observation,
    points: Sequence[str],
    value: ArrayLike | None,
    dh: Sequence[float] | None = None,
    set: str | None = None,
    face: int | None = None,
    length: float | None = None,
    **options: Unpack[Options],
) -> Observation:
    """Check the arguments of a new observation of any kind, and make them its attributes."""
    kind, size = type(observation), traits(observation).size
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"{kind.__name__} takes no argument {min(unknown)!r}")
    values = values_of(value, (1, size), f"the value of {kind.__name__}")[0]
    matrices = covariances(kind, 1, options.get("stdev"), options.get("covariance"))
    reason = label(options.get("excluded"))
    own = {
        "points": tuple(texts(points)),
        "value": tuple(values.tolist()) if size > 1 else float(values[0]),
        "covariance": None if matrices is None else matrices[0],
        "dh": tuple(shaped(dh or 0, (1, traits(kind).roles), "dh", spread=True)[0].tolist()),
        "reference": reference_of(kind, options.get("reference")),
        "set": label(set),
        "face": int(faces(face, 1)[0]) or None,
        "length": None if length is None else float(shaped(length, (1,), "length")[0]),
        "excluded": reason if reason and options["excluded"] else None,
        "extern": label(options.get("extern")),
        "epoch": years(options.get("epoch"), 1)[0],
        "group": label(options.get("group")) or None,
    }
    for name, each in own.items():
        object.__setattr__(observation, name, each)
    return observation


def describe(kind: str, points: Sequence[str]) -> str:
    """An observation in a message: ``vector B -> C``."""
    targets = f" -> {', '.join(points[1:])}" if len(points) > 1 else ""
    return f"{kind.replace('_', ' ')} {points[0]}{targets}"


def reference_of(kind: type[Observation], reference: str | None) -> str:
    """The given reference, or else the kind's default. One that the kind lacks is an error."""
    if not reference:
        return traits(kind).references[0]
    if reference not in traits(kind).references:
        known = " or ".join(map(repr, filter(None, traits(kind).references)))
        hint = f"Use {known}." if known else None
        raise InputError(f"{kind.__name__} cannot refer to {reference!r}", hint=hint)
    return reference


def faces(given: Any, count: int) -> Ints:
    """For each of ``count`` readings its face, 1 or 2, or 0 where that is not stated."""
    if given is None:
        return np.broadcast_to(np.int8(0), count)
    values = np.nan_to_num(shaped(given, (count,), "face", spread=True))
    if not np.isin(values, (0, 1, 2)).all():
        raise InputError("the face of a reading is 1 or 2")
    return values.astype(np.int8)


def years(given: Any, count: int) -> list[float | None]:
    """For each of ``count`` records its epoch as a decimal year, or None."""
    if given is None:
        return [None] * count
    values = shaped(given, (count,), "epoch", spread=True)
    if (wrong := (values <= YEARS[0]) | (values >= YEARS[1])).any():
        raise InputError(f"the epoch {values[wrong][0]:g} is not a year like 2024.5")
    return [None if year != year else year for year in values.tolist()]


def shaped(given: ArrayLike, shape: tuple[int, ...], what: str, spread: bool = False) -> Floats:
    """A user's numbers as an array of that shape. With ``spread``, one row may stand for all."""
    try:
        values = np.array(floats(given))
    except (TypeError, ValueError):
        hint = "Write angles as dms('89-10-05')." if isinstance(given, str) else None
        raise InputError(f"{what} must be numbers, not {given!r:.60}", hint=hint) from None
    if [n for n in values.shape if n != 1] == [n for n in shape if n != 1]:
        return values.reshape(shape)
    if spread and (values.shape == shape[1:] or values.ndim == 0):
        return np.broadcast_to(values, shape)
    wanted = shape[1:] if shape[0] == 1 else shape
    raise InputError(f"{what} must have the shape {wanted}, not {values.shape}")


def values_of(given: ArrayLike | None, shape: tuple[int, ...], what: str) -> Floats:
    """``shaped`` for observed values. None or a single NaN says that all are only planned."""
    if given is None or (isinstance(given, float) and given != given):
        return np.full(shape, np.nan)
    return shaped(given, shape, what)


def variances(deviations: Floats) -> Floats:
    """Squares that keep their sign, so that the checks refuse a negative standard deviation."""
    with np.errstate(over="ignore"):  # they refuse what is infinite too
        return deviations * np.abs(deviations)


def covariances(
    kind: type[Observation], count: int, stdev: ArrayLike | None, covariance: ArrayLike | None
) -> Floats | None:
    """A covariance matrix for each of ``count`` rows, from ``stdev`` or from ``covariance``."""
    size = traits(kind).size
    if stdev is not None and covariance is not None:
        raise InputError(f"{kind.__name__} takes stdev or covariance, not both")
    if covariance is not None:
        return shaped(covariance, (count, size, size), f"the covariance of {kind.__name__}", True)
    if stdev is None:
        return None
    deviations = shaped(stdev, (count, size), f"stdev of {kind.__name__}", spread=True)
    matrices = np.zeros((count, size, size))
    matrices[:, range(size), range(size)] = variances(deviations)
    return matrices
