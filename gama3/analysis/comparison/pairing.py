"""The comparison of two epochs from end to end."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Objects, apply, diagonals, norm
from gama3._progress import stage
from gama3.analysis.comparison import findings
from gama3.analysis.comparison.alignment import ONE_FILE, Alignment
from gama3.analysis.comparison.congruence import Congruence, Tested
from gama3.analysis.comparison.control import HELD, NEEDED, Survey, among, chosen
from gama3.analysis.comparison.differences import Differences, differences_of
from gama3.analysis.comparison.epoch import Epoch
from gama3.analysis.comparison.outcome import Displacements, EpochComparison, Request
from gama3.analysis.comparison.rivals import Roles
from gama3.analysis.comparison.search import Criterion
from gama3.analysis.comparison.stability import findings_of, stability_of
from gama3.analysis.comparison.variance import variance_of
from gama3.errors import InputError, counted, listed
from gama3.model.points import CONSTRAINED
from gama3.results.trust import SUSPECT, TRUSTS
from gama3.solvers.sparse.threads import threads_by_size
from gama3.statistics.ellipses import ellipses


@dataclass(frozen=True, eq=False)
class Pair:
    """A comparison with what it was made from, for the writers."""

    comparison: EpochComparison
    epochs: tuple[Epoch, Epoch]
    geodetic: Floats
    """Of the compared points in the first epoch, with NaN for a position that it lacks."""


def compared(first: Survey | Epoch, later: Survey | Epoch, request: Request) -> Pair:
    """Adjust the epochs as needed, find the stable points, and test all points against those."""
    taken = chosen(first, later, request)
    stage(f"comparing {later.name}")
    epochs = taken.epochs
    alignment, variance = Alignment(*epochs, request), variance_of(*epochs, request.confidence)
    names, rows = np.array(alignment.id, object), alignment.rows
    differences = differences_of(epochs, alignment, variance, np.ones(len(names), bool))
    held = np.asarray((epochs[0].held[rows[0]] & epochs[1].held[rows[1]]).any(axis=1))
    held &= differences.sizes == 0
    reference = among(alignment.id, set(request.reference)) if request.reference else None
    _refuse_too_few(epochs, names, differences, reference, held)
    trust, reason = _trust(epochs, alignment)
    geodetic = epochs[0].geodetic[rows[0]]
    constrained = first.having(CONSTRAINED) if isinstance(first, Survey) else set()
    roles = Roles(
        trust != SUSPECT, reference, among(alignment.id, taken.control),
        among(alignment.id, constrained), taken.treatment in (HELD, NEEDED), geodetic,
        [np.isin(np.arange(len(names)), body) for body in alignment.bodies], alignment.stretch(),
    )  # fmt: skip
    criterion = Criterion(variance, 1 - request.confidence, int((differences.sizes > 0).sum()))
    whole = Congruence(differences)
    with threads_by_size(len(names)):  # the search is many small steps
        stability = stability_of(whole, alignment, criterion, roles)

    columns = _figures(stability.basis, criterion, request.power)
    for name in ("shift_neu", "stdev_neu"):
        columns[name][held[:, None] & alignment.shared] = 0
    stable = stability.chosen.stable | (held & roles.sound)
    moved, finding = findings_of(stability, criterion, stable, roles.sound, taken.smeared)
    descriptions = [each.description[own] for each, own in zip(epochs, rows, strict=True)]
    columns |= {"id": names, "moved": moved, "stable": stable, "finding": finding, "trust": trust}
    columns |= {"trust_reason": reason, "description": np.where(descriptions[0], *descriptions)}
    points = Displacements(columns)

    def listing(tested: Tested) -> list[str]:
        return list(names[tested.stable | (held & roles.sound)])

    reading, block = stability.reading, [each for each in [stability.reading.block] if each]
    rivals = [each for each in block if reading.ambiguous or each.size > reading.chosen.size]
    sets = [*stability.tested.items(), ("stable", stability.chosen)]
    sets += [("alternative", each) for each in reading.others] + [("block", each) for each in block]
    tests = [criterion.reported(of, listing(each), each) for of, each in sets if each.size]
    words_of = findings.Wording(taken, alignment, stability, points, request, variance)
    comparison = EpochComparison(
        epochs=(first.name, later.name),
        verdict=words_of.verdict(),
        explanation=tuple(words_of.explanation()),
        congruent=words_of.is_congruent,
        stable=list(names[stable]),
        moved=list(names[moved]),
        alternatives=[listing(each) for each in reading.others + rivals],
        block=[name for each in block for name in listing(each)],
        ambiguous=reading.ambiguous,
        exhaustive=stability.exhaustive,
        points=points,
        not_compared=words_of.not_compared(),
        tests=[*filter(None, [taken.test]), *tests],
        freedoms=differences.freedoms.shape[1],
        sigma=variance.sigma,
        variance_factors=variance.factors,
        variance_test=variance.test,
        warnings=list(words_of.warnings()),
        notes=list(words_of.notes()),
    )
    placed = epochs[0].placed[rows[0], None] | [False, False, True]
    return Pair(comparison, epochs, np.where(placed, geodetic, np.nan))


def _refuse_too_few(
    epochs: tuple[Epoch, Epoch],
    names: Objects,
    differences: Differences,
    reference: Bools | None,
    held: Bools,
) -> None:
    both, freedoms = f"{epochs[0].name} and {epochs[1].name}", differences.freedoms.shape[1]
    if differences.rank < 1:
        why = "Both hold them" if held.all() else "Any change of them can be one of the datum"
        raise InputError(
            f"{both} have too few points in common to show a movement: {listed(list(names))}",
            hint=f"{why}. Points are matched by name; --rename takes a table of old and new "
            f"names. {ONE_FILE}",
        )
    if reference is not None and not (reference.any() and differences.fixed_by(reference)):
        raise InputError(
            f"the reference points that {both} have in common "
            f"({listed(list(names[reference])) or 'none'}) cannot fix the datum",
            hint=f"It has {counted(freedoms, 'freedom')}. Name more points, with positions and "
            "heights, in each part of the network.",
        )


def _trust(epochs: tuple[Epoch, Epoch], alignment: Alignment) -> tuple[Objects, Objects]:
    """The worse trust of each point, and its reason after the name of the epoch."""
    pairs = list(zip(epochs, alignment.rows, strict=True))
    trusts, reasons = ([getattr(e, key)[rows] for e, rows in pairs] for key in ("trust", "reason"))
    first, later = (np.array([*map(TRUSTS.index, each)]) for each in trusts)
    reason = np.where(later >= first, f"{epochs[1].name}: " + reasons[1],
                      f"{epochs[0].name}: " + reasons[0])  # fmt: skip
    alike = (first == later) & (reasons[0] == reasons[1])
    return np.where(later >= first, trusts[1], trusts[0]), np.where(alike, reasons[0], reason)


def _figures(tested: Tested, criterion: Criterion, power: float) -> dict[str, Any]:
    """The figures of ``Displacement``, with NaN for what a point lacks."""
    variance, risk, shift = criterion.variance, criterion.risk, np.nan_to_num(tested.shift)
    limits, has = variance.limit(np.arange(4), risk), ~np.isnan(tested.shift)
    covariance, dimensions = np.nan_to_num(tested.covariance), tested.dimensions
    weight = np.linalg.pinv(covariance, 1e-10, hermitian=True)
    bias = np.sqrt(variance.noncentrality(risk, power)[dimensions])
    axes = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance)[:, ::-1], 0))
    stdev = np.sqrt(np.maximum(diagonals(tested.covariance), 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        along = norm(shift) / np.sqrt((shift * apply(weight, shift)).sum(axis=1))
        level = 1 / np.sqrt(np.linalg.eigvalsh(weight[:, :2, :2])[:, 0])
        upright = 1 / np.sqrt(weight[:, 2, 2])
    return {
        "shift_neu": tested.shift.copy(),
        "stdev_neu": stdev,
        "covariance_neu": tested.covariance,
        "ellipse": ellipses(tested.covariance) * [limits[2] ** 0.5, limits[2] ** 0.5, 1],
        "interval_up": stdev[:, 2] * limits[1] ** 0.5,
        "region": np.where(np.arange(3) < has.sum(axis=1)[:, None], axes, np.nan)
        * np.sqrt(limits[dimensions, None]),
        "test": np.sqrt(tested.chi_square / limits[dimensions]),
        "chi_square": np.where(dimensions, tested.chi_square, np.nan),
        "dimensions": dimensions,
        "detectable_horizontal": np.where(has[:, :2].all(axis=1), bias * level, np.nan),
        "detectable_vertical": np.where(has[:, 2], bias * upright, np.nan),
        "detectable_along": bias * along,
    }
