"""How promising each row is, learnt from which rows have small p-values.

The indicator of p <= cut is regressed on the design by least squares, and the slopes are shrunk by
James and Stein's rule. The fit's excess over the null's share, divided by the mean excess,
estimates each row's prior relative to the average row's. A row's *score* is a power of that.

Everything is in closed form, so the scores that would follow from changing one row's p-value are
known exactly. The proof needs that, and nothing else: a poor model costs power, and never the FDR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._typing import Floats, Integers

# These affect power alone. Each was varied in turn on simulated screens (useless, sparse, dense,
# weak, one-sided, categorical, conservative, and the paper's), and lies on a plateau of mean power.
#: Rows with p-values above these are mostly null. The higher have less bias and more noise.
LARGE = (0.5, 0.75, 0.9)
#: The cut is the first of _HIGHEST_CUT / sqrt(2)^k at which BH's estimate of the FDR is below
#: _FDR_AT_CUT, or that leaves room for only _FEWEST_BELOW null rows.
_HIGHEST_CUT, _FDR_AT_CUT, _FEWEST_BELOW = 0.3, 0.8, 30
#: The score's exponent for the strongest signals and for the weakest, whose count below t grows as
#: t^_WEAKEST_GROWTH.
_EXPONENTS, _WEAKEST_GROWTH = (2.0, 4.0), 0.5
#: A relative prior beyond this raises the score only linearly, so that a small hot spot leaves some
#: weight to the rest.
_LINEAR_FROM = 3.0
#: Slopes count only for what their chi-squared exceeds its mean by, less this many sds.
_NOISE_SDS = 2.0
#: Until the excess of small p-values is this many standard errors, the weights are mostly equal.
_EVIDENT = 2.5
#: The share of the weight that is always spread equally, so that no row is ruled out.
_LEAST_EQUAL_SHARE = 0.01

_UPPER_EDGES = (*LARGE, float(np.nextafter(1, 0)), 1.0)


def bin_edges(rows: int) -> Floats:
    """The possible cuts in ascending order, then the edges above them."""
    steps = max(int(np.ceil(2 * np.log2(_HIGHEST_CUT * rows / _FEWEST_BELOW))), 0)
    return np.append(_HIGHEST_CUT * 2.0 ** (-np.arange(steps, -1, -1) / 2), _UPPER_EDGES)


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
        rows, tails, half = int(counts.sum()), len(counts), len(edges) - len(_UPPER_EDGES)
        below = np.cumsum(counts, axis=1) / rows
        ample = below.max(axis=0)[:half] * _FDR_AT_CUT >= edges[:half] / tails
        place = int(np.flatnonzero(ample).max(initial=0))
        cut, tail = float(edges[place]), int(np.argmax(below[:, place]))

        large = slice(half, half + 2)
        null_share = min(1, *(1 - below[:, large].sum(axis=0)) / (1 - edges[large]))
        if tails == 2:
            null_share = min(null_share, 2 * (1 - below[tail, -2]))
        near, far = below[tail, [place, half]] - null_share * edges[[place, half]] / tails
        far -= rows**-0.5 / tails  # about one standard error
        growth = np.log(max(far / max(near, 1 / rows), 1)) / np.log(edges[half] / cut)
        exponent = np.interp(growth, [0, _WEAKEST_GROWTH], _EXPONENTS)
        return cls(rows, cut, tuple(below[:, place].tolist()), float(exponent))

    @property
    def tails(self) -> int:
        return len(self.small)

    @property
    def equal_share(self) -> float:
        """Of the weight: nearly all while there are too few signals to learn from."""
        evidence = self._excess @ self._excess * self.rows / self._null_variance
        return max(1 / (1 + (float(evidence) / _EVIDENT**2) ** 2), _LEAST_EQUAL_SHARE)

    def responses(self, pvalues: Floats, tail_of_row: Integers) -> Floats:
        """Tails by rows: 1 where a row is below the cut in that tail."""
        small = (pvalues <= self.cut) & (tail_of_row == np.arange(self.tails)[:, None])
        return np.asarray(small, dtype=float)

    def coefficients(self, moments: Floats, blocks: Integers) -> Floats:
        """Of each tail's relative prior, from the means of design * response.

        Both arrays are tails by columns by data sets. With two tails, their sum in proportion to
        their signals is shrunk apart from their contrast, which is often noise alone.
        """
        along = self._excess / np.linalg.norm(self._excess)
        axes = np.array([along] if self.tails == 1 else [along, [along[1], -along[0]]])
        variances = axes**2 @ self.small - (axes @ self.small) ** 2
        precisions = self.rows / np.maximum(variances, self._null_variance)

        slopes = np.tensordot(axes, moments[:, 1:], 1)
        members = blocks == np.unique(blocks)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        noise = sizes + _NOISE_SDS * np.sqrt(2 * sizes * np.log(1 + len(sizes)))
        chi_squared = members @ slopes**2 * precisions[:, None, None]
        slopes *= (1 - noise / np.maximum(chi_squared, noise))[:, blocks]

        found = np.empty_like(moments)
        found[:, 0], found[:, 1:] = self._excess[:, None], np.tensordot(axes.T, slopes, 1)
        return np.asarray(found / np.sqrt(np.mean(self._excess**2)))

    def scores(self, relative: Floats) -> tuple[Floats, Floats]:
        """The score of these relative priors, and its derivative, which is continuous."""
        bent = np.clip(relative, 0, _LINEAR_FROM)
        rise = bent ** (self.exponent - 1)
        slope = self.exponent * rise
        return rise * bent + slope * (relative - bent), slope

    def curvature(self, highest: Floats) -> Floats:
        """The score's largest second derivative at relative priors up to `highest`."""
        power = self.exponent
        return np.asarray(power * (power - 1) * np.clip(highest, 0, _LINEAR_FROM) ** (power - 2))

    def linearised(self, coefficients: Floats) -> Floats:
        """Coefficients of a linear stand-in for the score, with mean 1 and an sd below 1."""
        centred = coefficients.copy()
        centred[:, 0] -= centred[:, 0].mean(axis=0)
        centred /= np.sqrt(np.sum(centred**2, axis=(0, 1)) / self.tails + self.exponent**-2)
        centred[:, 0] += 1
        return centred

    @property
    def _null_variance(self) -> float:
        return self.cut / self.tails * (1 - self.cut)

    @cached_property
    def _excess(self) -> Floats:
        """The share of small p-values beyond the nulls', and at least its standard error."""
        excess = np.array(self.small) - self.cut / self.tails
        return np.asarray(np.hypot(np.maximum(excess, 0), (self._null_variance / self.rows) ** 0.5))


def shrinkage_blocks(groups: Groups) -> Integers:
    """Slopes are shrunk together if they share a term and, in a spline, an octave of frequency."""
    octaves = np.ceil(np.log2(groups.roughness[1:]) / 2)
    return np.unique([groups.labels[1:], octaves], axis=1, return_inverse=True)[1].ravel()
