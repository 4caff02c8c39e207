"""The systematic effects that can be estimated with the coordinates. Each is one small class.

An effect adds ``columns(measure) @ parameters`` to the computed values of some kinds of
observation. Its measure is the computed value itself, unless it says otherwise. It is never the
observed one, whose errors would hide that a parameter cannot be determined.
"""

from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gama3 import units
from gama3._arrays import Floats, norm
from gama3.errors import InputError, suggestion
from gama3.model.kinds import (
    Coordinates,
    Direction,
    Distance,
    PlaneCoordinates,
    PlaneVector,
    SlopeDistance,
    Vector,
    ZenithAngle,
)
from gama3.model.observation import Observation
from gama3.model.sights import Linearized, Sights

VELOCITY, EACH = "velocity", "each"


class Block(NamedTuple):
    """Up to three unknowns of one unit."""

    names: tuple[str, ...]
    unit: str
    """The unit in reports, which is ``size`` metres, degrees or plain numbers."""
    size: float
    absurd: float
    """A standard deviation beyond any effect that occurs. With it, nothing has been determined."""
    in_plane: tuple[bool, ...] = (True,)
    """Those that observations of x and y alone depend on."""


_SCALE = Block(("scale",), "ppm", units.ppm, 0.01)
_SHIFT = Block(("tx", "ty", "tz"), "mm", units.mm, 100.0, (True, True, False))
_ROTATION = Block(("rx", "ry", "rz"), "arcsec", units.arcsec, 0.5, (False, False, True))
# Row i has, for each value of r x v and each rotation r, what a degree adds if v is the axis i.
_CROSS = np.radians(np.cross(np.eye(3), np.eye(3)[:, None])).transpose(0, 2, 1).reshape(3, 9)

EFFECTS: dict[str, type["Effect"]] = {}
"""By the name that ``--estimate`` takes. A subclass of ``Effect`` enters itself."""


class Effect:
    """What all effects have in common. An effect is used as a class, and has no instances."""

    kind: ClassVar[str]
    acts_on: ClassVar[tuple[type[Observation], ...]]
    blocks: ClassVar[tuple[Block, ...]]
    needs: ClassVar[str] = ""
    """What it takes to determine it, as a sentence."""
    similarity: ClassVar[bool] = False
    """Whether it can take up a shift, turn or change of scale of the whole network."""
    centred: ClassVar[bool] = False
    """Whether its measure counts from the centre of its group."""

    def __init_subclass__(cls, on_request: bool = True) -> None:
        if on_request:
            EFFECTS[cls.kind] = cls

    @staticmethod
    def measure(sights: Sights) -> Linearized | None:
        """What the effect grows with, if that is not the computed value."""
        return None

    @staticmethod
    def columns(measure: Floats) -> Floats:
        """(rows, values, parameters): what a unit of each parameter adds, linear in the measure.

        The measure is (rows, values). Two values of a plane are filled up to three with zero.
        """
        raise NotImplementedError


class Orientation(Effect, on_request=False):
    """The azimuth of the circle's zero. Every set of directions has one."""

    kind, acts_on = "orientation", (Direction,)
    blocks = (Block(("orientation",), "arcsec", units.arcsec, np.inf),)

    @staticmethod
    def columns(measure: Floats) -> Floats:
        return np.full((len(measure), 1, 1), -1.0)


class Scale(Effect):
    """Observed distance = (1 + scale) times the true one."""

    kind, acts_on, blocks, similarity = "scale", (Distance, SlopeDistance), (_SCALE,), True
    needs = "A scale needs two control points, or other lengths without a scale."

    @staticmethod
    def columns(measure: Floats) -> Floats:
        return measure[:, :, None]


class Constant(Effect):
    """Observed distance = the true one + constant."""

    kind, acts_on = "constant", (Distance, SlopeDistance)
    blocks = (Block(("constant",), "mm", units.mm, 100.0),)
    needs = "A constant needs checked lines of different lengths, or points in one line."

    @staticmethod
    def columns(measure: Floats) -> Floats:
        return np.ones((len(measure), 1, 1))


class Refraction(Effect):
    """A zenith angle is k s / 2R too small. The parameter is what k has beyond the frame's."""

    kind, acts_on = "refraction", (ZenithAngle,)
    blocks = (Block(("k",), "", 1.0, 1000.0),)
    needs = "Refraction needs reciprocal sights, or heights that are known otherwise."

    @staticmethod
    def measure(sights: Sights) -> Linearized:
        lift = np.degrees(sights.places.curvature[sights.points[:, 0]] / 2)
        length = norm(sights.line)
        along = sights.line * (lift / length)[:, None]
        return Linearized(lift * length, (-along, along))

    @staticmethod
    def columns(measure: Floats) -> Floats:
        return -measure[:, :, None]


class VectorScale(Scale):
    """Observed vector = (1 + scale) times the true one."""

    kind, acts_on = "vector-scale", (Vector, PlaneVector)  # type: ignore[assignment]


class VectorRotation(Effect):
    """Observed vector = v + r x v: small rotations with position-vector signs, as the IERS has."""

    kind, acts_on, blocks, similarity = "vector-rotation", (Vector, PlaneVector), (_ROTATION,), True
    needs = "Rotations need three control points off one line, or vectors without rotations."

    @staticmethod
    def columns(measure: Floats) -> Floats:
        return (measure @ _CROSS).reshape(-1, 3, 3)


class Helmert(Effect):
    """Observed coordinates = x + shift + scale x + r x x, about the centre of the group."""

    kind, acts_on, blocks = "helmert", (Coordinates, PlaneCoordinates), (_SHIFT, _SCALE, _ROTATION)
    similarity = centred = True
    needs = "A transformation needs three points off one line, whose places are known otherwise."

    @staticmethod
    def columns(measure: Floats) -> Floats:
        shift = np.broadcast_to(np.eye(3), (len(measure), 3, 3))
        return np.concatenate([shift, Scale.columns(measure), VectorRotation.columns(measure)], 2)


class Request(NamedTuple):
    """One ``--estimate``. ``which`` is a file, a group's label, ``EACH``, or None for all."""

    kind: str
    which: str | None

    def __str__(self) -> str:
        return self.kind + (f":{self.which}" if self.which else "")


def requests(given: Any) -> tuple[Request, ...]:
    """What one text like ``"scale:each"``, or several, ask for. A repeated one counts once."""
    texts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    return tuple(dict.fromkeys(map(_request, texts)))


def _request(text: Any) -> Request:
    kinds = [*EFFECTS, VELOCITY]
    hint = f"Use {', '.join(kinds)}; for one file or group, write like scale:day1.csv."
    if not isinstance(text, str):
        raise InputError(f"what to estimate is a text, not {text!r:.60}", hint=hint)
    word, colon, which = (part.strip() for part in text.partition(":"))
    kind = word.casefold().replace("_", "-")
    if kind not in kinds:
        raise InputError(f"cannot estimate {word[:40]!r}", hint=suggestion(kind, kinds) or hint)
    if colon and not which:
        raise InputError(f"{text!r} names no file or group", hint=f"Write {kind} or {kind}:each.")
    if kind == VELOCITY and which not in ("", EACH):
        hint = "To hold the velocity of a point, fix the point, and give it vx, vy and vz."
        raise InputError("velocities belong to points, not to a file or group", hint=hint)
    return Request(kind, which if which and kind != VELOCITY else None)


class Unless(str):
    """A reader's message that no longer holds if one of the ``kinds`` is estimated."""

    kinds: tuple[str, ...] = (VELOCITY,)


class UnlessShifted(Unless):
    """One about coordinates that differ from file to file."""

    kinds = VELOCITY, Helmert.kind


def still_true(messages: Iterable[str], estimated: Iterable[Request]) -> list[str]:
    """The messages that hold with those estimates."""
    kinds = {each.kind for each in estimated}
    return [f"{m}" for m in messages if not (isinstance(m, Unless) and kinds & {*m.kinds})]
