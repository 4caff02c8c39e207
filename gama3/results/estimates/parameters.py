"""The parameters that were estimated with the coordinates: their values, tests and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from unicodedata import normalize

import numpy as np

from gama3._arrays import Bools, Floats, Ints, chunks, diagonals, norm
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.undetermined import correlations, names_of
from gama3.adjustment.network.equations import columns_of
from gama3.adjustment.network.parameters import Shared
from gama3.errors import listed
from gama3.geodesy.frames import Geocentric, Local
from gama3.geodesy.horizon import rotated
from gama3.model.effects import EFFECTS, Helmert, Refraction, VectorRotation
from gama3.model.kinds import Height, Latitude, Longitude
from gama3.results.columns import read_only
from gama3.statistics.distributions import Scaling

CORRELATED = 0.98  # the other unknown then accounts for 96% of the variance
# The correlations with all unknowns take a solution for each value, the worst first. So many are
# made, or more while their number times that of the unknowns takes about a second.
_FEWEST_SOLVED, _MOST_ENTRIES = 48, 5_000_000
_SMALL_ROTATION = 0.02  # degrees: its square, which the model leaves out, is 0.06 ppm
_MOST_WARNINGS = 10  # of one sort


@dataclass(frozen=True, eq=False)
class Parameter:
    """What one ``estimate`` gave for one group, in metres and degrees. A scale is no ppm.

    NaN stands for a value that the observations do not determine, and ``reason`` says why.
    """

    kind: str
    group: str | None
    """The file or label of its observations; None if it serves all."""
    names: tuple[str, ...]
    value: Floats
    stdev: Floats
    covariance: Floats
    test: float
    """The test of all values together over its critical value: above 1, they are significant.

    They are tested against zero, and refraction against the coefficient of the frame.
    """
    observations: int
    reason: str | None = None
    correlation: float | None = None
    """With ``correlated_with``, if it is almost fully correlated with another unknown."""
    correlated_with: str | None = None
    centre: Floats | None = None
    """Of ``helmert``: the middle of its points. ``value`` has the shift at the origin."""
    shift_at_centre: Floats | None = None
    stdev_at_centre: Floats | None = None

    @property
    def name(self) -> str:
        """Its kind and group as ``estimate`` takes them, like ``scale:day1.csv``."""
        return self.kind + (f":{self.group}" if self.group else "")


def parameters_of(fit: Fit) -> tuple[Parameter, ...]:
    """All that were asked for, in that order."""
    problem, parameters = fit.problem, fit.problem.network.parameters
    if not parameters.shared:
        return ()
    unknowns, active = problem.unknowns, problem.selection.active
    pairs = [(a, b) for each in parameters.shared for a in each.blocks for b in each.blocks]
    rows, columns = unknowns.first_block + np.array(pairs).T
    blocks = fit.factored.solver.group_cofactors(rows, columns)
    first, second = (unknowns.block_basis[own] for own in np.array(pairs).T)
    cofactors = iter(np.einsum("nij,nik,nkl->njl", first, blocks, second))
    used = np.concatenate([first[active & (first >= 0)] for first in parameters.acting.values()])
    counts, reasons = np.bincount(used, minlength=len(parameters)), _reasons(fit)
    found = []
    for each in parameters.shared:
        own = np.block([[next(cofactors) for _ in each.blocks] for _ in each.blocks])
        found.append(_parameter(fit, each, own, int(counts[each.blocks[0]]), reasons))
    return tuple(_with_correlations(fit, found))


def without_values(parameter: Parameter) -> Parameter:
    """A parameter of a plan, which has only its precision."""
    value, shift = parameter.value, parameter.shift_at_centre
    shift = None if shift is None else read_only(shift * np.nan)
    return replace(parameter, value=read_only(value * np.nan), test=np.nan, shift_at_centre=shift)


def _reasons(fit: Fit) -> dict[tuple[int, int], str]:
    """By block and place, why a parameter has no value."""
    problem, unknowns = fit.problem, fit.problem.unknowns
    places = np.argwhere(unknowns.present)
    reasons = {
        (group, place): "it changes with the datum, which nothing but start values define"
        for defect in problem.layout.defects
        for group, place in places[defect.parameters].tolist()
        if not defect.marked
    } | dict(problem.selection.undetermined.reasons)
    return {(group - unknowns.first_block, place): why for (group, place), why in reasons.items()}


def _parameter(
    fit: Fit, shared: Shared, cofactors: Floats, count: int, reasons: dict[tuple[int, int], str]
) -> Parameter:
    problem, effect, scaling = fit.problem, shared.effect, fit.scaling
    parameters, frame = problem.network.parameters, problem.network.frame
    places = [(n, p) for n in shared.blocks for p in range(3) if parameters.components[n, p]]
    present = parameters.components[shared.blocks].ravel()
    names = [name for block in effect.blocks for name in (*block.names, "", "")[:3]]
    why = [
        reasons.get(place) if count else "no observation that it acts on is used"
        for place in places
    ]
    known = np.array([reason is None for reason in why])
    value = problem.values.parameters[shared.blocks].ravel()[present]
    covariance = cofactors[np.ix_(present, present)] * scaling.variance
    test = _test(fit, value[known], covariance[np.ix_(known, known)])
    if effect is Refraction and isinstance(frame, Geocentric | Local):
        value = value + (frame.refraction or 0)
    own, reason = tuple(np.array(names)[present].tolist()), next(filter(None, why), None)
    found = Parameter(
        effect.kind, shared.group, own, *_figures(value, covariance, known), test, count, reason
    )
    if effect is not Helmert:
        return found
    centre, size = parameters.centres[shared.blocks[0]], 2 if shared.in_plane else 3
    # The shift at the origin is what the transformation does there.
    to_origin = np.eye(len(value))
    at_origin = columns_of(Helmert, -centre[None, :size])[:, 0]
    to_origin[:size] = np.hstack([*at_origin])[:, present]
    known = ~(np.abs(to_origin) @ ~known > 0)
    value, stdev, covariance = _figures(to_origin @ value, rotated(to_origin, covariance), known)
    return replace(
        found, value=value, stdev=stdev, covariance=covariance, centre=read_only(centre[:size]),
        shift_at_centre=found.value[:size], stdev_at_centre=found.stdev[:size],
    )  # fmt: skip


def _figures(value: Floats, covariance: Floats, known: Bools) -> tuple[Floats, Floats, Floats]:
    """Values, standard deviations and covariance, with NaN for what is not known."""
    covariance = read_only(np.where(known & known[:, None], covariance, np.nan))
    stdev = np.sqrt(np.abs(diagonals(covariance)))
    return read_only(np.where(known, value, np.nan)), read_only(stdev), covariance


def _test(fit: Fit, value: Floats, covariance: Floats) -> float:
    """The root of v'C⁻¹v over its limit: by chi-square, or a posteriori by Fisher's F."""
    stdev = np.sqrt(np.abs(diagonals(covariance)))
    if not len(value) or not (stdev > 0).all():
        return np.nan
    ratio, correlation = value / stdev, covariance / stdev / stdev[:, None]
    limit = _limit(fit.scaling.freedom, fit.problem.settings.significance, len(value))
    return float(np.sqrt(ratio @ np.linalg.pinv(correlation, hermitian=True) @ ratio) / limit)


@lru_cache(maxsize=16)
def _limit(freedom: int | None, significance: float, dimensions: int) -> float:
    return Scaling(1.0, freedom).region(1 - significance, dimensions)


def _with_correlations(fit: Fit, found: list[Parameter]) -> list[Parameter]:
    """Note what each is almost fully correlated with.

    No correlation exceeds the multiple one with all other unknowns, which costs no solution.
    """
    factored, unknowns = fit.factored, fit.problem.unknowns
    shared = fit.problem.network.parameters.shared
    owner = np.array([n for n, each in enumerate(shared) for _ in each.blocks])
    groups = unknowns.first_block + np.array([n for each in shared for n in each.blocks])
    filled = np.arange(3) < unknowns.sizes[groups, None]
    filled &= np.array([found[n].reason is None for n in owner])[:, None]
    numbers = (unknowns.starts[groups, None] + np.arange(3))[filled]
    owners = np.broadcast_to(owner[:, None], filled.shape)[filled]
    columns = factored.whitener @ factored.design[:, numbers]
    own = diagonals(factored.solver.group_cofactors(groups, groups))[filled]
    inflation = own * columns.multiply(columns).sum(axis=0)
    worst = np.argsort(-inflation)[: max(_FEWEST_SOLVED, _MOST_ENTRIES // max(unknowns.count, 1))]
    worst = worst[inflation[worst] > 1 / (1 - CORRELATED**2)]
    group_of: Ints = np.nonzero(unknowns.present)[0]
    for part in chunks(len(worst), max(8, _MOST_ENTRIES // 8 // max(unknowns.count, 1))):
        chosen = worst[part]
        for row, column in zip(chosen, correlations(factored, numbers[chosen])[1].T, strict=True):
            column[numbers[row]] = 0
            other, before = int(np.abs(column).argmax()), found[owners[row]]
            if abs(column[other]) > max(CORRELATED, abs(before.correlation or 0)):
                (name,) = names_of(fit.problem, group_of[[other]])
                name = "another of its own values" if name == before.name else name
                found[owners[row]] = replace(
                    before, correlation=float(column[other]), correlated_with=name
                )
    return found


def warnings(fit: Fit, parameters: tuple[Parameter, ...]) -> Iterator[str]:
    """Of parameters that are undetermined, almost so, or beyond what their model holds for."""
    by_reason: dict[tuple[str, str], list[Parameter]] = {}
    for each in parameters:
        if each.reason:
            by_reason.setdefault((each.kind, each.reason), []).append(each)
    for (kind, reason), own in [*by_reason.items()][:_MOST_WARNINGS]:
        reason = reason.replace("it ", "each ", len(own) > 1 and reason.startswith("it "))
        needs = f" {EFFECTS[kind].needs}".rstrip() if own[0].observations else ""
        yield (
            f"The parameter{'s' * (len(own) > 1)} {listed(list(map(_open, own)))} cannot be "
            f"determined: {reason}. No point is left out for that.{needs}"
        )
    if rest := [each.name for own in [*by_reason.values()][_MOST_WARNINGS:] for each in own]:
        yield f"Nor can these be determined: {listed(rest)}."
    correlated = [each for each in parameters if each.correlation]
    for each in correlated[:_MOST_WARNINGS]:
        yield (
            f"The parameter {each.name} is almost fully correlated ({each.correlation:.4f}) with "
            f"{each.correlated_with}. The observations can hardly tell the two apart."
        )
    if rest := [each.name for each in correlated[_MOST_WARNINGS:]]:
        yield f"These are almost fully correlated with another unknown too: {listed(rest)}."
    yield from _beyond_model(fit, parameters)
    yield from _of_like_labels(fit, parameters)


def _of_like_labels(fit: Fit, parameters: tuple[Parameter, ...]) -> Iterator[str]:
    """Of labels that differ only as a slip of the hand would make them."""
    alike: dict[str, set[str]] = {}
    for label in filter(None, (each.group for each in fit.problem.network.sources)):
        plain = "".join(normalize("NFKC", label).casefold().split())
        alike.setdefault(plain.removesuffix(".0").rstrip("."), set()).add(label)
    used = {each.group for each in parameters}
    if found := [
        " and ".join(map(repr, sorted(o))) for o in alike.values() if len(o) > 1 and o & used
    ]:
        yield f"These groups stay apart, though their labels are nearly the same: {listed(found)}."


def _open(parameter: Parameter) -> str:
    """A parameter by name, with the values that are undetermined if others are not."""
    names = np.array(parameter.names)[np.isnan(parameter.value)].tolist()
    some = f"{', '.join(names)} of " * (len(names) < len(parameter.names))
    return some + parameter.name


def _beyond_model(fit: Fit, parameters: tuple[Parameter, ...]) -> Iterator[str]:
    turning = [each for each in parameters if each.kind in (Helmert.kind, VectorRotation.kind)]
    if large := [
        each.name
        for each in turning
        if norm(np.nan_to_num(each.value[[name[0] == "r" for name in each.names]]))
        > _SMALL_ROTATION
    ]:
        yield (
            f"The rotations of {listed(large)} are too large for their linear model, which "
            "distorts the network. Bring those files close to the others with gama3 transform."
        )
    network = fit.problem.network
    others = network.of_kind(Latitude, Longitude, Height) & fit.problem.selection.active
    if others.any() and any(each.kind == Helmert.kind for each in parameters):
        yield (
            "helmert acts on observed x, y and z, or x and y. It does not act on a latitude, "
            f"longitude or height alone, such as the {network.locate(int(others.argmax()))}."
        )


def notes(fit: Fit) -> Iterator[str]:
    """What the parameters rest on."""
    problem, unknowns = fit.problem, fit.problem.unknowns
    for defect in problem.layout.defects:
        if defect.marked and len(defect.parameters):
            names = names_of(problem, np.nonzero(unknowns.present)[0][defect.parameters])
            yield f"The values of {listed(names)} rest on the constrained points."
    frame = problem.network.frame
    if isinstance(frame, Local) and Refraction in problem.network.parameters.acting:
        yield "As refraction is estimated, all zenith angles allow for the Earth's curvature."
