"""The posterior of each row's effect: 0 with probability lfdr, and otherwise a mixture of normals."""

import numpy as np
from scipy import special

from covtwogroups._numerics.normal import log_normal
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._typing import Floats

COLUMNS = ["mean", "sd", "low", "high", "lfsr"]

# A few atoms fit the data, but real effects lie between them, and quantiles on the atoms alone
# cover poorly. For the interval each atom is widened by this many typical noise sds.
SMOOTHING = 0.7
_BISECTIONS = 30


def posterior_effects(
    offsets: Floats,
    noise: Floats,
    lfdr: Floats,
    effects: tuple[Floats, Floats, float],
    confidence: float,
) -> Floats:
    """`offsets` are effects plus normal `noise`. Signal effects have these centres, weights and sd."""
    centres, weights, spread = effects
    widened = spread if len(centres) == 1 and spread > 0 else SMOOTHING * float(np.median(noise))
    tail = (1 - confidence) / 2

    def summarize(offsets: Floats, noise: Floats, lfdr: Floats) -> Floats:
        def components(spread: float) -> tuple[Floats, Floats, Floats]:
            total = np.hypot(noise, spread)
            logs = np.log(weights)[:, None] + log_normal(offsets, centres[:, None], total)
            means = centres[:, None] + (spread / total) ** 2 * (offsets - centres[:, None])
            return (1 - lfdr) * special.softmax(logs, axis=0), means, spread * noise / total

        shares, means, sd = components(spread)
        mean = (shares * means).sum(axis=0)
        variance = (shares * ((means - mean) ** 2 + sd**2)).sum(axis=0) + lfdr * mean**2
        below, above = (
            (shares * (special.ndtr(side * means / sd) if spread else side * means > 0)).sum(axis=0)
            for side in (-1, 1)
        )
        lfsr = np.clip(1 - np.maximum(below, above), lfdr, 1)
        shares, means, sd = components(widened)
        low = _lower_quantile(shares, means, sd, lfdr, tail)
        high = 0 - _lower_quantile(shares, -means, sd, lfdr, tail)
        return np.array([mean, np.sqrt(variance), low, high, lfsr])

    return by_pieces(summarize, offsets, noise, lfdr, size=4_096)


def _lower_quantile(
    shares: Floats, means: Floats, sd: Floats, at_zero: Floats, tail: float
) -> Floats:
    negative = (shares * special.ndtr(-means / sd)).sum(axis=0)
    quantile = np.zeros(len(sd))
    rows = np.flatnonzero((negative > tail) | (negative + at_zero < tail))
    shares, means, sd = shares[:, rows], means[:, rows], sd[rows]
    target = np.where(negative > tail, tail, tail - at_zero)[rows]
    matters = shares > 1e-12
    low = np.where(matters, means, np.inf).min(axis=0) - 8 * sd
    high = np.where(matters, means, -np.inf).max(axis=0) + 8 * sd
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        under = (shares * special.ndtr((middle - means) / sd)).sum(axis=0) < target
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    quantile[rows] = (low + high) / 2
    return quantile
