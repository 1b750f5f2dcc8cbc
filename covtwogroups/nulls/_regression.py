"""A normal null's mean and log sd as regressions on a design, fitted among unknown signals.

With x a row of the design and w = (z - mean'x) / exp(log_sd'x), the working model is

    w | x  ~  p_0(x) N(0, 1) + sum_k p_k(x) N(effect_k, 1),
    log(p_k / p_0) = a_k + (common + sign_k lean + size_k strength)'x.

So signals may grow commoner, lean further one way, or grow stronger along x without moving the
null. A fit to the centre of the data alone would take the flank of such signals for drift.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.normal import SD_PER_IQR
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Flags, Floats

# In null sds. Weaker effects cannot be told from a null that moves, and count as null.
_SIZES = np.array([2, 2.5, 3, 3.5, 4.25, 5, 6, 7])
_EFFECTS = np.concatenate([-_SIZES, _SIZES])
_TRAITS = np.array([np.ones(len(_EFFECTS)), np.sign(_EFFECTS), (np.abs(_EFFECTS) - 3) / 2])
_FURTHEST = 8.0  # null sds; a row beyond says nothing of the null, and is left out
_LOG_ODDS, _LOG_ODDS_SD = -6.0, 2.0  # of a vague normal prior for each a_k
# A normal can pass for a narrower one between two signals, so imaginary null rows are added to
# settle close calls. These four were chosen with `python -m case_studies drift --tuning`.
_NULLS_IN_TEST = 1.0  # times sqrt(rows); few, so that signals explain all that they can
_NULLS_IN_FIT = 0.04  # times rows, since a null that is not quite normal misleads at any size
_EVIDENCE = 3.0  # the log Bayes factor that drift needs
_EVIDENCE_BY_CHANCE = 0.3  # what choosing each ridge adds to it, on average, where nothing drifts

_SCREENING_ROWS = 10_000  # on which the starts are compared
_STEPS, _HALVINGS, _ROUNDS, _ROBUST_ROUNDS = 200, 30, 4, 8
_ROUGH, _FINE = 0.3, 0.01  # log-likelihood that a further step may still promise
_PIECE_ROWS = 1_024  # so that the arrays of one piece stay in the cache


class Regression(NamedTuple):
    coefficients: Floats  # of the mean and of the log sd, by the design's columns
    null_share: float
    converged: bool


class _Sums(NamedTuple):
    objective: float
    score: Floats
    information: Floats  # the outer product of the rows' scores, which is never indefinite
    null_share: float


@dataclass(frozen=True)
class _Likelihood:
    """Its parameters are the five regressions, one after another, and then the a_k."""

    values: Floats
    design: Floats
    imaginary_nulls: float  # for each real row, and with its covariates

    def taken(self, rows: slice | Flags) -> "_Likelihood":
        return replace(self, values=self.values[rows], design=self.design[:, rows])

    def near(self, point: Floats) -> "_Likelihood":
        mean, log_sd = _regressions(point)[:2] @ self.design
        return self.taken(np.abs(self.values - mean) < _FURTHEST * np.exp(log_sd))

    def at(self, point: Floats) -> _Sums:
        rows, centre, precision = len(self.values), *_vague_prior(len(point))
        with np.errstate(all="ignore"):  # a step too far gives NaN, and is then halved
            parts = [self._of_piece(point, piece) for piece in pieces(rows, _PIECE_ROWS)]
        objective, score, information, nulls = map(sum, zip(*parts, strict=True))
        pull = precision * (point - centre)
        penalised = objective - float(pull @ (point - centre)) / 2
        return _Sums(penalised, score - pull, information + np.diag(precision), nulls / rows)

    def _of_piece(self, point: Floats, piece: slice) -> tuple[float, Floats, Floats, float]:
        x, extra = self.design[:, piece], self.imaginary_nulls
        predictors = _regressions(point) @ x
        precision = np.exp(-predictors[1])
        w = (self.values[piece] - predictors[0]) * precision
        log_odds = point[-len(_EFFECTS) :, None] + _TRAITS.T @ predictors[2:]
        prior, log_total = _shares(log_odds)
        posterior, log_ratio = _shares(log_odds + _EFFECTS[:, None] * (w - _EFFECTS[:, None] / 2))
        objective = np.sum(log_ratio - (1 + extra) * log_total - w**2 / 2 - predictors[1])
        noise, surprise = w - _EFFECTS @ posterior, posterior - (1 + extra) * prior
        slopes = np.vstack([noise * precision, noise * w - 1, _TRAITS @ surprise])
        scores = np.vstack([(slopes[:, None] * x).reshape(-1, len(w)), surprise])
        return objective, scores.sum(axis=1), scores @ scores.T, np.exp(-log_total).sum()


def _regressions(point: Floats) -> Floats:
    return point[: -len(_EFFECTS)].reshape(2 + len(_TRAITS), -1)


def _vague_prior(parameters: int) -> tuple[Floats, Floats]:
    """Its centre and precision. It keeps the a_k finite, and the intercepts that they span at 0."""
    centre, precision = np.zeros((2, parameters))
    centre[-len(_EFFECTS) :], precision[-len(_EFFECTS) :] = _LOG_ODDS, _LOG_ODDS_SD**-2
    _regressions(precision)[2:, 0] = 1
    return centre, precision


def _shares(log_odds: Floats) -> tuple[Floats, Floats]:
    """Each effect's probability, from its log odds against the null, and -log of the null's."""
    top = np.maximum(log_odds.max(axis=0), 0)
    odds = np.exp(log_odds - top)
    total = odds.sum(axis=0) + np.exp(-top)
    return odds / total, np.log(total) + top


def regress(values: Floats, design: Floats, groups: Groups) -> Regression | None:
    """None if the data show no drift.

    `values` have a median of 0 and a robust sd of 1. The design's first column is the ones.
    """
    of_null, own = _penalties(groups, design), slice(2 * len(design))
    fixed = of_null.initial_ridge()[: len(design)]
    ridge = np.append(np.tile(fixed, 2 + len(_TRAITS)), np.zeros(len(_EFFECTS)))
    likelihood = _Likelihood(values, design, _NULLS_IN_TEST / np.sqrt(len(values)))
    point = _start(likelihood, ridge)
    likelihood = likelihood.near(point)
    for _ in range(_ROUNDS):
        point, _, sums, _ = _climb(likelihood, point, ridge, _ROUGH)
        ridge[own], point[own] = _shrunk(of_null, sums, point, ridge)
    tested = _climb(likelihood, point, ridge, _ROUGH)
    needed = _EVIDENCE + _EVIDENCE_BY_CHANCE * np.count_nonzero(np.unique(of_null.labels))
    if tested.converged and _log_bayes_factor(tested, ridge, len(design)) < needed:
        return None

    likelihood = replace(likelihood, imaginary_nulls=_NULLS_IN_FIT)
    point, _, sums, converged = _climb(likelihood, tested.point, ridge, _FINE)
    coefficients = _regressions(point)[:2]
    # No signal has a negative share, so noise can only add signals, which narrows the null by
    # about one standard error. Too narrow a null makes false discoveries.
    coefficients[1, 0] += np.sqrt(_covariance(sums, ridge)[len(design), len(design)])
    share = sums.null_share * len(likelihood.values) / len(values)
    return Regression(coefficients, share, converged and tested.converged)


def _start(likelihood: _Likelihood, ridge: Floats) -> Floats:
    """The better of two climbs: one leaves all change to the signals, and one to the null."""
    few = likelihood.taken(slice(None, None, max(len(likelihood.values) // _SCREENING_ROWS, 1)))
    flat = np.append(np.zeros(len(ridge) - len(_EFFECTS)), np.full(len(_EFFECTS), _LOG_ODDS + 1))
    robust = _robust_start(few, flat, ridge[: len(few.design)])
    climbs = [_climb(few.near(robust), start, ridge, _ROUGH) for start in (flat, robust)]
    return max(climbs, key=lambda climb: climb.height).point


def _penalties(groups: Groups, design: Floats) -> Groups:
    """Those of the mean, and then those of the log sd.

    They weigh a column by its largest value, and not by its variance, so that a rare category
    is drawn towards the others, and cannot have a null that is fitted to its few rows alone.
    """
    second = np.where(groups.labels > 0, groups.labels + groups.labels.max(), 0)
    roughness = groups.roughness * np.maximum(np.abs(design).max(axis=1), 1) ** 2
    return Groups(np.append(groups.labels, second), np.tile(roughness, 2))


def _shrunk(groups: Groups, sums: _Sums, point: Floats, ridge: Floats) -> tuple[Floats, Floats]:
    """The ridge that the evidence favours for the null, and the null's coefficients under it.

    The signals' parameters are integrated out for the first, and held for the second. Left to the
    climb, the gain from a far stronger ridge would pay for any wild step in the signals.
    """
    own, rest = slice(len(groups.labels)), slice(len(groups.labels), None)
    information, score = sums.information, sums.score
    curvature = information[rest, rest] + np.diag(ridge[rest])
    coupling = np.linalg.solve(curvature, information[rest, own]).T
    chosen = groups.choose_ridge(
        information[own, own] - coupling @ information[rest, own],
        score[own] - coupling @ (score - ridge * point)[rest],
        point[own],
    )
    pull = information[own, own] @ point[own] + score[own]
    return chosen, np.linalg.solve(information[own, own] + np.diag(chosen), pull)


def _robust_start(likelihood: _Likelihood, flat: Floats, ridge: Floats) -> Floats:
    """Median regressions of the values and of their log distances, by reweighted least squares."""
    design, point = likelihood.design, flat.copy()

    def median_regression(targets: Floats) -> Floats:
        coefficients = np.median(targets) * np.eye(len(design))[0]
        for _ in range(_ROBUST_ROUNDS):
            weighted = design / np.maximum(np.abs(targets - coefficients @ design), 0.1)
            coefficients = np.linalg.solve(weighted @ design.T + np.diag(ridge), weighted @ targets)
        return np.asarray(coefficients)

    mean = median_regression(likelihood.values)
    distances = np.abs(likelihood.values - mean @ design)
    _regressions(point)[:2] = mean, median_regression(np.log(2 * SD_PER_IQR * distances + 1e-6))
    return point


class _Climb(NamedTuple):
    point: Floats
    height: float
    sums: _Sums
    converged: bool


def _climb(likelihood: _Likelihood, point: Floats, ridge: Floats, tolerance: float) -> _Climb:
    """Maximise the penalised likelihood by scoring, with steps halved until they gain."""
    sums = likelihood.at(point)
    height = sums.objective - float(ridge @ point**2) / 2
    for _ in range(_STEPS):
        tick("Estimating the null")
        gradient = sums.score - ridge * point
        step = np.linalg.solve(sums.information + np.diag(ridge), gradient)
        if (promise := gradient @ step / 2) < tolerance:
            return _Climb(point, height, sums, True)
        for length in 0.5 ** np.arange(_HALVINGS):
            trial = point + length * step
            found = likelihood.at(trial)
            if (
                reached := found.objective - float(ridge @ trial**2) / 2
            ) > height + length * promise / 2:
                point, sums, height = trial, found, reached
                break
        else:
            break
    return _Climb(point, height, sums, False)


def _covariance(sums: _Sums, ridge: Floats) -> Floats:
    return np.linalg.inv(sums.information + np.diag(ridge))


def _log_bayes_factor(fit: _Climb, ridge: Floats, columns: int) -> float:
    """For the null's slopes against none: their prior density at 0 over their posterior density."""
    slopes = np.r_[1:columns, columns + 1 : 2 * columns]
    covariance = _covariance(fit.sums, ridge)[np.ix_(slopes, slopes)]
    distance = fit.point[slopes] @ np.linalg.solve(covariance, fit.point[slopes])
    return float(distance + np.linalg.slogdet(covariance * ridge[slopes])[1]) / 2
