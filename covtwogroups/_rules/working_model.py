"""The model that ranks masked rows. A poor one costs power, and never the FDR.

A row's z-score comes from one of a few fixed normals, with softmax probabilities. The covariates
move these in three directions: signal or not, strong or weak, and up or down (or, without signs,
conservative or not).
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from covtwogroups._numerics.normal import log_normal
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._rules.ties import tie_weights
from covtwogroups._typing import Flags, Floats, Integers

# Mean, sd and strength of each class of signal.
_SIGNALS = np.array(
    [[1.0, 1.0, -1.0], [2.0, 1.0, -0.3], [3.0, 1.1, 0.3], [4.5, 1.6, 1.0], [9.0, 4.0, 1.7]]
)
# Nulls whose p-values lean towards 1: tests with little data, and one-sided tests of effects in the
# other direction. Without these, a lump of mirrors would pass for a lump of signals.
_CONSERVATIVE = np.array([[-0.2, 0.5], [-0.8, 0.35], [-1.5, 1.0]])
_LARGEST_SCORE = 12.0
_TRAINING_ROWS = 40_000
_CLASS_RIDGE = 0.05  # keeps the log odds of an empty class finite
_MOST_STEPS, _TOLERANCE = 30, 0.05  # of L-BFGS; the gradient is in standard errors
_FIRST_ROUNDS = 4  # of choosing the ridge and maximising; each later refit makes one


class WorkingModel:
    def __init__(
        self,
        values: Floats,
        mirror_of: Callable[[Floats], Floats],
        paired: Flags,
        signs: Floats | None,
        design: Floats,
        groups: Groups,
    ) -> None:
        self._values, self._mirror_of, self._signs, self._design = values, mirror_of, signs, design
        self._stretch = float(-np.diff(mirror_of(np.array([0.0, 1.0])))[0])
        self._means, self._sds, self._directions = _classes(signed=signs is not None)
        # Whatever lies beyond the mirror says nothing about which of a pair a row is.
        self._end = float(mirror_of(np.zeros(1))[0])
        self._rows, self._counts = _training_rows(values, values <= self._end, design)
        self._counts *= tie_weights(values)[self._rows]
        self._slopes = np.ascontiguousarray(design[1:, self._rows])
        self._single_slopes = self._slopes.astype(np.float32)
        self._sides = self._both_sides(self._rows, values[self._rows])
        self._sides[1][:, ~paired[self._rows]] = 0
        self._place = np.full(len(values), -1)
        self._place[self._rows] = np.arange(len(self._rows))

        classes, directions = self._directions.shape
        labels = [np.zeros(classes, int)]
        labels += [groups.labels[1:] + k * groups.labels.max() for k in range(directions)]
        roughness = np.append(np.ones(classes), np.tile(groups.roughness[1:], directions))
        self._groups = Groups(np.concatenate(labels), roughness)
        self._fixed_ridge = _CLASS_RIDGE * (self._groups.labels == 0)
        self._ridge = 10 * self._groups.initial_ridge()
        self._start = np.zeros(len(roughness))
        self._start[1:classes] = -3
        self._parameters, self._rounds = self._start, _FIRST_ROUNDS

    def reveal(self, rows: Integers, is_mirror: Flags) -> None:
        places = self._place[rows]
        self._sides[np.where(is_mirror, 0, 1)[places >= 0], :, places[places >= 0]] = 0

    def refit(self) -> None:
        """Stopping short of the optimum is harmless here."""
        likelihood = self._sides.sum(axis=0)
        for _ in range(self._rounds):
            self._maximize(likelihood)
        self._rounds = 1

    def log_odds(self, rows: Integers) -> Floats:
        """That each row is the extreme member of its pair."""

        def odds(rows: Integers) -> Floats:
            shares = self._shares(self._parameters, self._design[1:, rows])
            sides = self._both_sides(rows, self._values[rows])
            extreme, mirror = np.einsum("skn,kn->sn", sides, shares) + 1e-300
            return np.asarray(np.log(extreme) - np.log(mirror))

        return by_pieces(odds, rows, size=8_192)

    def _shares(self, parameters: Floats, slopes: Floats) -> Floats:
        classes, directions = self._directions.shape
        logits = self._directions @ (parameters[classes:].reshape(directions, -1) @ slopes)
        logits += parameters[:classes, None]
        logits -= logits.max(axis=0)
        shares = np.exp(np.maximum(logits, -60, out=logits), out=logits)
        shares /= shares.sum(axis=0)
        return np.asarray(shares)

    def _both_sides(self, rows: Integers, values: Floats) -> Floats:
        """Each class's density of the masked value, if it is extreme and if it is a mirror."""
        sides = np.array([values, np.maximum(self._mirror_of(values), 1e-9)])
        means, sds = self._means[:, None], self._sds[:, None]
        if self._signs is None:
            scores = -special.ndtri(sides)
            inside = special.ndtr((means + special.ndtri(self._end)) / sds)
        else:
            scores = -special.ndtri(sides / 2) * self._signs[rows] * np.array([[1], [-1]])
            edge = special.ndtri(self._end / 2)
            inside = special.ndtr((edge + means) / sds) + special.ndtr((edge - means) / sds)
        scores = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)[:, None]
        ratios: Floats = (
            np.exp(log_normal(scores, means, sds) - log_normal(scores, 0.0, 1.0)) / inside
        )
        ratios[1] *= self._stretch
        return ratios

    def _maximize(self, likelihood: Floats) -> None:
        """Choose the ridge, then run L-BFGS, preconditioned by the information."""

        def at(parameters: Floats) -> tuple[float, Floats, Floats]:
            """The log-likelihood, its score, and each class's posterior less its prior."""
            shares = self._shares(parameters, self._slopes)
            residuals = shares * likelihood
            density = residuals.sum(axis=0) + 1e-300
            residuals /= density
            residuals -= shares
            along = (self._directions.T @ residuals * self._counts) @ self._slopes.T
            score = np.append(residuals @ self._counts, along)
            return float(self._counts @ np.log(density)), score, residuals

        origin = self._parameters
        _, score, residuals = at(origin)
        information = self._information(residuals) + np.diag(self._fixed_ridge)
        if origin is not self._start:
            chosen = self._groups.choose_ridge(information, score, origin - self._start)
            # Go halfway, or it swings between weak and strong, and rounding decides the ranking.
            self._ridge = np.sqrt(self._ridge * chosen)
        ridge = self._ridge + self._fixed_ridge
        basis = np.linalg.inv(np.linalg.cholesky(information + np.diag(self._ridge + 1))).T

        def loss(step: Floats) -> tuple[float, Floats]:
            offset = origin + basis @ step - self._start
            value, score, _ = at(self._start + offset)
            return ridge @ offset**2 / 2 - value, (ridge * offset - score) @ basis

        options = {"maxiter": _MOST_STEPS, "gtol": _TOLERANCE, "ftol": 0}
        found = optimize.minimize(
            loss, np.zeros(len(origin)), jac=True, method="L-BFGS-B", options=options
        )
        self._parameters = origin + basis @ found.x

    def _information(self, residuals: Floats) -> Floats:
        """The outer product of the scores, in single precision: it only guides the search."""
        weighed = residuals * np.sqrt(self._counts)
        weighed = np.where(np.abs(weighed) < 1e-12, 0, weighed).astype(np.float32)
        along = (self._directions.T @ weighed).astype(np.float32)[:, None] * self._single_slopes
        scores = np.vstack([weighed, along.reshape(-1, residuals.shape[1])])
        information = (scores @ scores.T).astype(float)
        return np.asarray(information + 1e-4 * np.diag(np.diag(information)))


def _classes(signed: bool) -> tuple[Floats, Floats, Floats]:
    """Means, sds, and the directions in which covariates move the logits. The null comes first."""
    means, sds, strengths = _SIGNALS.T
    ones = np.ones_like(means)
    if signed:
        rows = np.vstack(
            [np.column_stack([s * means, sds, ones, strengths, s * ones]) for s in (1, -1)]
        )
    else:
        rows = np.column_stack([means, sds, ones, strengths, 0 * ones])
        rows = np.vstack([rows, *([*shape, 0, 0, 1] for shape in _CONSERVATIVE)])
    table = np.vstack([[0, 1, 0, 0, 0], rows])
    return table[:, 0], table[:, 1], table[:, 2:]


def _training_rows(values: Floats, eligible: Flags, design: Floats) -> tuple[Integers, Floats]:
    """Rows, and how many each stands for: all the most extreme, and an even share of the rest."""
    rows = np.flatnonzero(eligible)
    rows = rows[np.lexsort([design.sum(axis=0)[rows], values[rows]])]
    whole = _TRAINING_ROWS // 2
    stride = 1 + max(len(rows) - whole - 1, 0) // whole
    kept = np.concatenate([rows[:whole], rows[whole + stride // 2 :: stride]])
    return kept, np.where(np.arange(len(kept)) < whole, 1.0, stride)
