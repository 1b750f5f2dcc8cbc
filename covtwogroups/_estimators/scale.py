"""The default fit's last step: how much of a known shape is signal, and what that signal is.

Components near the null can imitate it, so the likelihood bounds the signal's share from below
only, and its maximum overshoots. They are therefore used only if the data demand them, and the
share is the least whose log-likelihood is within a margin of the best.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from covtwogroups._estimators.shape import EVIDENCE, NEGLIGIBLE
from covtwogroups._numerics.newton import Kernel, Objective, Point, maximize
from covtwogroups._typing import Floats

# To derive one of these again, vary it alone and run `python -m case_studies levels --tuning`.
#: Components nearer to the null than this many sds are used only if they gain this many log units.
_GAPS = ((1.4, EVIDENCE), (0.9, 1.0))
#: The margin is 1 / (1 + signals / this) log units: overfitting fades as signals grow in number.
_MANY_SIGNALS = 100
#: The margin is at least this for atoms inside the widest gap, whose share is far less certain.
_WEAK_MARGIN = 0.25
#: Effects are taken to be spread smoothly only if that costs fewer log units than this,
_MOST_SPREAD_COST = 10.0
#: and if that cost, times the share's relative rise, is under this part of the log-likelihood
#: ratio against the null alone. So the more it would change, the better it must have been tested.
_SPREAD_RISK = 0.0007

_TOLERANCE = 1e-3
_SEARCHES, _NEAR_ENOUGH = 12, 0.1


@dataclass(frozen=True)
class Scale:
    share: float  # of the shape
    weights: Floats  # of the signal's atoms
    converged: bool


@dataclass(frozen=True)
class _Mixture:
    """The likeliest mixture of the null and some components, which are `gap` or more from it."""

    components: Floats  # rows of weights on the signal's atoms
    objective: Objective
    point: Point
    gap: float = 0.0

    @property
    def share(self) -> float:
        return float(self.point.weights[:-1].sum())

    def of(self, components: Floats, densities: Floats, gap: float = 0.0) -> "_Mixture":
        """The same for other components."""
        kernel = self.objective.kernel
        kernel = replace(kernel, atoms=np.vstack([densities, kernel.null]))
        objective = replace(self.objective, kernel=kernel)
        start = kernel.rough_weights(self.shape_total / kernel.counts.sum())
        point = maximize(objective, self.point.coefficients, start, _TOLERANCE)
        return _Mixture(components, objective, point, gap)

    @property
    def shape_total(self) -> float:
        """The number of signals at a share of 1."""
        assert self.point.sums is not None
        return self.point.sums.prior


def fit_scale(objective: Objective, best: Point, spread: Callable[[], Floats | None]) -> Scale:
    """`best` maximises the objective, whose last atom is the null. Its prior is held.

    `spread` gives rows of weights on the other atoms that are smooth laws of the effects, if the
    signal has any.
    """
    free = _Mixture(np.eye(len(best.weights) - 1), replace(objective, hold="prior"), best)
    atomic = _farthest(free, _GAPS)
    chosen = _smoothly_spread(free, atomic, spread) or atomic

    margin = 1 / (1 + chosen.share * chosen.shape_total / _MANY_SIGNALS)
    if chosen is atomic and chosen.gap < _GAPS[0][0]:
        margin = max(margin, _WEAK_MARGIN)
    least = _least_share(chosen, margin)
    share = float(least.weights[:-1].sum())
    weights = (
        least.weights[:-1] if share > 0 else np.ones(len(chosen.components))
    ) @ chosen.components
    return Scale(share, weights / weights.sum(), best.converged and least.converged)


def _farthest(mixture: _Mixture, gaps: Sequence[tuple[float, float]]) -> _Mixture:
    """With the widest of these gaps around the null that the data allow."""
    kernel = mixture.objective.kernel
    distances = _distances_from_null(kernel, mixture.point.weights)
    for gap, evidence in gaps:
        far = distances > gap - 0.03  # the distances are estimates
        if far.all():
            return replace(mixture, gap=gap)
        if far.any():
            rival = mixture.of(mixture.components[far], kernel.atoms[:-1][far], gap)
            if rival.point.objective > mixture.point.objective - evidence:
                return rival
    return mixture


def _smoothly_spread(
    free: _Mixture, atomic: _Mixture, spread: Callable[[], Floats | None]
) -> _Mixture | None:
    """Smooth laws cannot imitate the null, so they show weak signals that atoms leave to it."""
    kernel = free.objective.kernel
    gain = kernel.gain_over_null(free.point)
    most_cost = min(NEGLIGIBLE * gain, _MOST_SPREAD_COST)
    # Even when they are right, smooth laws fall about a log unit or more short of free atoms.
    if most_cost < 1 or (laws := spread()) is None:
        return None
    smooth = free.of(laws, laws @ kernel.atoms[:-1])
    cost = free.point.objective - smooth.point.objective
    if cost > most_cost:
        return None
    smooth = _farthest(smooth, _GAPS[:1])
    rise = smooth.share - atomic.share
    return smooth if cost * rise < _SPREAD_RISK * gain * atomic.share else None


def _distances_from_null(kernel: Kernel, weights: Floats) -> Floats:
    """For each component, the shift of a unit normal that has the same Hellinger distance.

    The integrals take the cells as a sample from roughly the mixture with these weights.
    """
    atoms, measure = kernel.atoms[:-1], kernel.counts / (weights @ kernel.atoms + kernel.null)
    shared = np.sqrt(atoms) @ (np.sqrt(kernel.null) * measure)
    affinity = shared / np.sqrt((atoms @ measure) * (kernel.null @ measure))
    return np.asarray(np.sqrt(-8 * np.log(np.clip(affinity, 1e-300, 1))))


def _least_share(mixture: _Mixture, margin: float) -> Point:
    """Maximise loglik - price * share, at the price for which the loglik falls by `margin`."""
    best = point = mixture.point
    if margin * _NEAR_ENOUGH < _TOLERANCE:
        return best
    is_signal = np.append(np.ones(len(best.weights) - 1), 0)
    price, low, high = np.sqrt(margin * mixture.shape_total / 2), 0.0, np.inf
    for _ in range(_SEARCHES):
        priced = replace(mixture.objective, cost=price * is_signal)
        point = maximize(priced, best.coefficients, point.weights, _TOLERANCE, point.sums)
        share = is_signal @ point.weights
        fall = max(best.objective - point.objective - price * share, 1e-9) / margin
        if abs(fall - 1) < _NEAR_ENOUGH or (share == 0 and fall < 1):
            break
        low, high = (price, high) if fall < 1 else (low, price)
        # The fall grows about as the price squared; where it does not, bisect.
        price *= np.clip(fall**-0.5, 0.2, 5)
        price = price if low < price < high else np.sqrt(low * high)
    return point
