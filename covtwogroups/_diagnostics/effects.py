"""The posterior of each row's effect: 0 with probability lfdr, and otherwise a mixture of normals.

The mean and the local false sign rate are those of the fitted model. Its sd and its quantiles will
not do: a few atoms fit the data, but real effects lie between and beyond them, and a far row has an
atom to itself, which would make it certain of its own effect. So the sd and the interval come from
a posterior in which each atom is widened.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from covtwogroups._numerics.normal import log_normal
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._typing import Floats

COLUMNS = ["mean", "sd", "low", "high", "lfsr"]

# Both were chosen for 95% coverage among the discoveries and among the five largest statistics,
# on other seeds than those of `python -m case_studies effects`.
_LEAST_SPREAD = 0.7  # of the effects about an atom, in median noise sds
_STRAY_ROWS = 5.0  # pseudo-observations of signals that belong to no atom

_STRAY_MARGIN = 3.0  # noise sds; a stray effect is uniform out to this far beyond the row
_ASTRAY = 2.0  # widened sds; a fitted mean further off than this is given up
_BISECTIONS = 12  # then one Newton step doubles the digits
_PIECE_VALUES = 1 << 16  # rows times atoms that are held at once


@dataclass(frozen=True)
class _Posterior:
    """Arrays are components by rows. The `shares` add up to 1, and apply if the row is a signal."""

    lfdr: Floats
    shares: Floats
    means: Floats
    sds: Floats

    def expected(self, by_component: Floats, if_null: Floats | float = 0.0) -> Floats:
        return np.asarray(
            (1 - self.lfdr) * (self.shares * by_component).sum(axis=0) + self.lfdr * if_null
        )

    def mirrored(self) -> "_Posterior":
        return _Posterior(self.lfdr, self.shares, -self.means, self.sds)

    def negative(self) -> Floats:
        """The probability of an effect below 0."""
        if self.sds.any():
            return self.expected(special.ndtr(-self.means / self.sds))
        return self.expected(np.heaviside(-self.means, 0))

    def quantile(self, share: float) -> Floats:
        below, quantile = self.negative(), np.zeros(len(self.lfdr))
        rows = np.flatnonzero((share < below) | (share > below + self.lfdr))
        lfdr = self.lfdr[rows]
        target = np.where(share < below[rows], share, share - lfdr) / (1 - lfdr)
        shares, means, sds = (part[:, rows] for part in (self.shares, self.means, self.sds))
        # A mixture's quantile lies between those of its components.
        own = np.where(shares > 1e-12, means + sds * special.ndtri(target), np.nan)
        low, high = np.nanmin(own, axis=0), np.nanmax(own, axis=0)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            excess = (shares * special.ndtr((middle - means) / sds)).sum(axis=0) - target
            low, high = np.where(excess < 0, middle, low), np.where(excess < 0, high, middle)
        density = (shares * np.exp(log_normal(middle, means, sds))).sum(axis=0)
        quantile[rows] = np.clip(middle - excess / (density + 1e-300), low, high)
        return quantile


def posterior_effects(
    offsets: Floats,
    noise: Floats,
    lfdr: Floats,
    effects: tuple[Floats, Floats, float],
    confidence: float,
    signals: float,
    typical_noise: float,
) -> Floats:
    """`COLUMNS` by rows.

    `offsets` are effects plus normal `noise`. The signals' `effects` are a mixture of normals with
    these centres, these weights and this common sd. The whole table has this expected number of
    `signals`, and this median noise.
    """
    centres, weights, spread = effects
    least_spread, tail = _LEAST_SPREAD * typical_noise, (1 - confidence) / 2

    def summarize(offsets: Floats, noise: Floats, lfdr: Floats) -> Floats:
        logs, means, sds = _components(offsets, noise, centres, spread)
        fitted = widened = _Posterior(lfdr, _normalized(logs, weights[:, None]), means, sds)
        if spread < least_spread:
            widened = _widened(offsets, noise, lfdr, centres, signals * weights, least_spread)
        mean, widened_mean = fitted.expected(fitted.means), widened.expected(widened.means)
        widened_sd = np.sqrt(
            widened.expected((widened.means - widened_mean) ** 2 + widened.sds**2, widened_mean**2)
        )
        # When effects span hundreds of noise sds, the atoms are too far apart to place a row.
        mean = np.where(np.abs(mean - widened_mean) > _ASTRAY * widened_sd, widened_mean, mean)
        sd = np.hypot(widened_sd, mean - widened_mean)
        low, high = widened.quantile(tail), 0 - widened.mirrored().quantile(tail)
        lfsr = 1 - np.maximum(fitted.negative(), fitted.mirrored().negative())
        return np.array([mean, sd, low, high, np.clip(lfsr, lfdr, 1)])

    size = max(_PIECE_VALUES // len(centres), 256)
    return by_pieces(summarize, offsets, noise, lfdr, size=size)


def _components(
    offsets: Floats, noise: Floats, centres: Floats, spread: float
) -> tuple[Floats, Floats, Floats]:
    """Given each centre: a row's log density, and the mean and the sd of its effect."""
    total, centres = np.hypot(noise, spread), centres[:, None]
    means = centres + (spread / total) ** 2 * (offsets - centres)
    sds = np.broadcast_to(spread / total * noise, means.shape)
    return log_normal(offsets, centres, total), means, sds


def _widened(
    offsets: Floats, noise: Floats, lfdr: Floats, centres: Floats, counts: Floats, spread: float
) -> _Posterior:
    """As in a Polya urn, a row joins a widened atom by its count of other rows, or strays."""
    logs, means, sds = _components(offsets, noise, centres, spread)
    others = counts[:, None] - (1 - lfdr) * _normalized(logs, counts[:, None])
    stray = np.log(_STRAY_ROWS / 2) - np.log(np.abs(offsets) + _STRAY_MARGIN * noise)
    shares = _normalized(np.vstack([logs, stray]), np.vstack([others, np.ones_like(stray)]))
    return _Posterior(lfdr, shares, np.vstack([means, offsets]), np.vstack([sds, noise]))


def _normalized(logs: Floats, weights: Floats) -> Floats:
    return np.asarray(special.softmax(logs + np.log(np.maximum(weights, 1e-300)), axis=0))
