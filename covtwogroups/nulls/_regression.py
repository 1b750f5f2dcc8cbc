"""A normal null's mean and log sd as regressions on a design, fitted among unknown signals.

With x a row of the design and w = (z - mean'x) / exp(log_sd'x), the working model is

    w | x  ~  p_0(x) N(0, 1) + sum_k p_k(x) N(effect_k, 1),
    log(p_k / p_0) = a_k + (common + sign_k lean + size_k strength)'x.

So signals may grow commoner, lean further one way, or grow stronger along x without moving the
null. A fit to the centre of the data alone would take the flank of such signals for drift.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.normal import SD_PER_IQR
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Floats

# In null sds. Weaker effects cannot be told from a null that moves, and count as null.
_SIZES = np.array([2, 2.5, 3, 3.5, 4.25, 5, 6, 7])
_EFFECTS = np.concatenate([-_SIZES, _SIZES])
_TRAITS = np.array([np.ones(len(_EFFECTS)), np.sign(_EFFECTS), (np.abs(_EFFECTS) - 3) / 2])
_FURTHEST = 8.0  # null sds; a row beyond says nothing of the null, and is left out
_LOG_ODDS, _LOG_ODDS_SD = -6.0, 2.0  # of a vague normal prior for each a_k
# Both were chosen with `python -m case_studies drift --tuning`.
_NULL_ROWS = 1.0  # times sqrt(rows): pseudo-observations of nulls, which settle close calls
_EVIDENCE = 3.0  # the log Bayes factor that drift needs

_SCREENING_ROWS = 10_000  # on which the starts are compared
_STEPS, _HALVINGS, _ROUNDS, _ROBUST_ROUNDS = 200, 30, 4, 8
_ROUGH, _FINE = 0.3, 0.01  # log-likelihood that a further step may still promise
_PIECE_ROWS = 4_096


class Regression(NamedTuple):
    coefficients: Floats  # of the mean and of the log sd, by the design's columns
    moves: bool  # whether the data show drift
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

    def standardised(self, point: Floats) -> Floats:
        mean, log_sd = _regressions(point)[:2] @ self.design
        return np.asarray((self.values - mean) * np.exp(-log_sd))

    def near(self, point: Floats) -> "_Likelihood":
        kept = np.abs(self.standardised(point)) < _FURTHEST
        return _Likelihood(self.values[kept], self.design[:, kept])

    def at(self, point: Floats) -> _Sums:
        rows, centre, precision = len(self.values), *_vague_prior(len(point))
        with np.errstate(all="ignore"):  # a step too far gives NaN, and is then halved
            parts = [self._of_piece(point, piece) for piece in pieces(rows, _PIECE_ROWS)]
        objective, score, information, nulls = map(sum, zip(*parts, strict=True))
        pull = precision * (point - centre)
        penalised = objective - float(pull @ (point - centre)) / 2
        return _Sums(penalised, score - pull, information + np.diag(precision), nulls / rows)

    def _of_piece(self, point: Floats, piece: slice) -> tuple[float, Floats, Floats, float]:
        x, extra = self.design[:, piece], _NULL_ROWS / np.sqrt(len(self.values))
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


def regress(values: Floats, design: Floats, groups: Groups) -> Regression:
    """`values` have a median of 0 and a robust sd of 1. The design's first column is the ones."""
    stacked = _stacked(groups, design)
    ridge, every = stacked.initial_ridge(), len(values) // _SCREENING_ROWS
    few = _Likelihood(values[:: every or 1], design[:, :: every or 1])
    # One start leaves all change to the signals, and the other gives it all to the null.
    flat = np.append(np.zeros(len(ridge) - len(_EFFECTS)), np.full(len(_EFFECTS), _LOG_ODDS + 1))
    robust = _robust_start(few, flat, ridge[: len(design)])
    few = few.near(robust)
    climbs = [_climb(few, start, ridge, _ROUGH) for start in (flat, robust)]
    point = max(climbs, key=lambda climb: climb.height).point

    likelihood = _Likelihood(values, design).near(point)
    for _ in range(_ROUNDS):
        point, _, sums, _ = _climb(likelihood, point, ridge, _ROUGH)
        ridge = stacked.choose_ridge(sums.information, sums.score, point)
    point, _, sums, converged = _climb(likelihood, point, ridge, _FINE)
    moves = _log_bayes_factor(point, sums.information, ridge, len(design)) > _EVIDENCE
    share = sums.null_share * len(likelihood.values) / len(values)
    return Regression(_regressions(point)[:2], moves, share, converged)


def _stacked(groups: Groups, design: Floats) -> Groups:
    """Each regression has its own penalties.

    They weigh a column by its largest value, and not by its variance, so that a rare category
    is drawn towards the others, and cannot have a null that is fitted to its few rows alone.
    """
    copies, unpenalised = np.arange(2 + len(_TRAITS))[:, None], np.zeros(len(_EFFECTS), int)
    labels = np.where(groups.labels > 0, groups.labels + copies * groups.labels.max(), 0)
    roughness = groups.roughness * np.maximum(np.abs(design).max(axis=1), 1) ** 2
    roughness = np.append(np.tile(roughness, len(copies)), 1 + unpenalised)
    return Groups(np.append(labels, unpenalised), roughness)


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
        step = np.linalg.solve(sums.information + np.diag(ridge + 1e-6), gradient)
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


def _log_bayes_factor(point: Floats, information: Floats, ridge: Floats, columns: int) -> float:
    """For the null's slopes against none: their prior density at 0 over their posterior density."""
    slopes = np.r_[1:columns, columns + 1 : 2 * columns]
    covariance = np.linalg.inv(information + np.diag(ridge + 1e-6))[np.ix_(slopes, slopes)]
    distance = point[slopes] @ np.linalg.solve(covariance, point[slopes])
    return float(distance + np.linalg.slogdet(covariance * ridge[slopes])[1]) / 2
