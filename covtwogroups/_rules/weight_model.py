"""How promising each row is, learnt from which rows have small p-values.

The indicator of p <= cut is regressed on the design by least squares, and the slopes are shrunk
by James and Stein's rule. The fitted excess over the null's share, divided by its mean, estimates
each row's prior relative to the average. A row's *score* is a power of that.

Everything is in closed form, so the scores that would follow from changing one row's p-value are
known exactly. The proof needs that, and nothing else: a poor model costs power, and never the FDR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._typing import Floats, Integers

# These affect power alone. They were chosen on `python -m case_studies accuracy --tuning`.
#: Rows with larger p-values are mostly null.
NULL_LIKE = 0.6
#: The cut is the first of _HIGHEST_CUT / sqrt(2)^k at which BH's estimate of the FDR is below
#: _FDR_AT_CUT, or that leaves room for only _FEWEST_BELOW null rows.
_HIGHEST_CUT, _FDR_AT_CUT, _FEWEST_BELOW = 0.3, 0.75, 30
#: The score's exponent for the strongest signals and for the weakest, whose count below t grows as
#: t^_WEAKEST_GROWTH.
_EXPONENTS, _WEAKEST_GROWTH = (2.1, 4.0), 0.5
#: A relative prior beyond this raises the score only linearly, so a small hot spot leaves some
#: weight to the rest.
_LINEAR_FROM = 3.0
#: The score of a row with no promise; an average row's is 1 more.
_LEAST_SCORE = 0.03
_MARGIN = 2.0


def bin_edges(rows: int) -> Floats:
    """The possible cuts in ascending order, then `NULL_LIKE`, the last float below 1, and 1."""
    steps = max(int(np.ceil(2 * np.log2(_HIGHEST_CUT * rows / _FEWEST_BELOW))), 0)
    cuts = _HIGHEST_CUT * 2.0 ** (-np.arange(steps, -1, -1) / 2)
    return np.append(cuts, [NULL_LIKE, np.nextafter(1, 0), 1])


@dataclass(frozen=True)
class WeightModel:
    """What the histogram of the p-values decides. It reads no count below its own `cut`."""

    rows: int
    cut: float
    small: tuple[float, ...]  # the share of the rows with p <= cut, in each tail
    exponent: float

    @classmethod
    def of(cls, counts: Integers, edges: Floats) -> "WeightModel":
        """`counts[tail, k]` rows have `edges[k - 1] < p <= edges[k]`."""
        rows, tails = int(counts.sum()), len(counts)
        below = np.cumsum(counts, axis=1) / rows
        ample = below.max(axis=0)[:-3] * _FDR_AT_CUT >= edges[:-3] / tails
        place = int(np.flatnonzero(ample).max(initial=0))
        cut, tail = float(edges[place]), int(np.argmax(below[:, place]))

        null_share = min(1, (1 - below[:, -3].sum()) / (1 - NULL_LIKE))
        if tails == 2:
            null_share = min(null_share, 2 * (1 - below[tail, -2]))
        signals = below[tail, [place, -3]] - null_share * edges[[place, -3]] / tails
        near, far = np.maximum(signals, 1 / rows)
        growth = np.log(far / near) / np.log(NULL_LIKE / cut)
        exponent = np.interp(growth, [0, _WEAKEST_GROWTH], _EXPONENTS)
        return cls(rows, cut, tuple(below[:, place].tolist()), float(exponent))

    def coefficients(self, moments: Floats, blocks: Integers) -> Floats:
        """Of each tail's relative prior, from the means of design * (p <= cut in that tail).

        Both arrays are tails by columns by data sets. With two tails, their sum in proportion to
        their signals is shrunk apart from their contrast, which is often noise alone.
        """
        axes, small = self._axes, np.array(self.small)
        variances = np.maximum(axes**2 @ small - (axes @ small) ** 2, self._null_variance)
        slopes = np.tensordot(axes, moments[:, 1:], 1)
        members = blocks == np.unique(blocks)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        # Noise gives a block a chi-squared above this level with a chance that falls as 1 / blocks.
        noise = sizes + _MARGIN * np.sqrt(sizes * np.log(1 + len(sizes)))
        chi_squared = members @ slopes**2 * (self.rows / variances)[:, None, None]
        slopes *= (1 - noise / np.maximum(chi_squared, noise))[:, blocks]
        found = np.empty_like(moments)
        found[:, 0], found[:, 1:] = self._excess[:, None], np.tensordot(axes.T, slopes, 1)
        return found / np.sqrt(np.mean(self._excess**2))

    def scores(self, relative: Floats) -> tuple[Floats, Floats]:
        """The score, a convex function of the relative prior, and its derivative."""
        bent = np.clip(relative, 0, _LINEAR_FROM)
        rise = bent ** (self.exponent - 1)
        slope = self.exponent * rise
        return _LEAST_SCORE + rise * bent + slope * (relative - bent), slope

    def curvature(self, highest: Floats) -> Floats:
        """The score's largest second derivative at relative priors up to `highest`."""
        power = self.exponent
        return power * (power - 1) * np.clip(highest, 0, _LINEAR_FROM) ** (power - 2)

    @property
    def _null_variance(self) -> float:
        return self.cut / len(self.small) * (1 - self.cut)

    @cached_property
    def _excess(self) -> Floats:
        """Of small p-values over the null's share, plus one standard error to keep it positive."""
        excess = np.array(self.small) - self.cut / len(self.small)
        return np.asarray(np.maximum(excess, 0) + np.sqrt(self._null_variance / self.rows))

    @cached_property
    def _axes(self) -> Floats:
        along = self._excess / np.linalg.norm(self._excess)
        return np.array([along] if len(along) == 1 else [along, [along[1], -along[0]]])


def shrinkage_blocks(groups: Groups) -> Integers:
    """Slopes are shrunk together if they share a term and, in a spline, an octave of frequency."""
    octaves = np.ceil(np.log2(groups.roughness[1:]) / 2)
    return np.unique([groups.labels[1:], octaves], axis=1, return_inverse=True)[1].ravel()
