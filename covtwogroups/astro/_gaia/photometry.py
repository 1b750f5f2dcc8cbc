"""Colour and magnitude as covariates of the prior.

Near each point of the colour-magnitude diagram, the odds of membership are multiplied by the
number of members there over the number expected if they lay as field stars do. The share of each
population of the field is treated alike, since faint stars and red stars move differently. No
isochrone is assumed. A star is left out of its own counts, so it cannot vouch for itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._gaia.model import Scores
from covtwogroups.astro._gaia.radial import softplus

_CELL = np.array([[0.02], [0.15]])  # magnitudes of colour and of brightness
_MOST_CELLS = 256
# Kernels' widths in cells, each shrunk to the one before. The first tells only bright from faint.
_WIDTHS = ((60.0, 6.0), (8.0, 4.0), (3.0, 2.5), (1.5, 1.5))
_PRIOR_STARS = 2.0  # the weight of the wider kernel's ratio, as a number of expected stars
_ROUNDS = 4
# Gains in the left-out log-likelihood, for photometry to be used and for each narrower kernel. With
# a few dozen members the ratios gain up to about 20, and add more noise than they remove.
_FIRST_GAIN, _LEAST_GAIN = 30.0, 10.0


@dataclass(frozen=True, eq=False)
class _Diagram:
    cell: Integers  # of each star
    shape: tuple[int, int, int]  # whether the colour is known, colour, magnitude

    def around(self, counts: Floats, width: tuple[float, float]) -> Floats:
        """The sum of the other stars' counts, under a kernel whose peak is 1."""
        grid = np.bincount(self.cell, counts, int(np.prod(self.shape))).reshape(self.shape)
        for axis, sd in enumerate(width, start=1):
            steps = np.arange(self.shape[axis])
            kernel = np.exp(-0.5 * (np.subtract.outer(steps, steps) / sd) ** 2)
            grid = kernel @ grid if axis == 1 else grid @ kernel
        return np.asarray(np.maximum(grid.ravel()[self.cell] - counts, 0))

    def ratio(self, observed: Floats, expected: Floats, levels: int) -> Floats:
        ratio = np.ones(len(observed))
        for width in _WIDTHS[:levels]:
            seen, due = self.around(observed, width), self.around(expected, width)
            ratio = (seen + _PRIOR_STARS) / (due + _PRIOR_STARS / ratio)
        return ratio


def photometric_terms(photometry: Floats, scores: Scores, shares: Floats) -> Floats | None:
    """The log factors of the group and of each population, or None if they predict no better.

    `photometry` is colour and magnitude by star, with NaN where unknown.
    """
    diagram, member = _diagram(photometry), scores.probability
    strays = 1 - scores.division.sum(axis=0)
    factors, division = np.ones((len(shares), len(member))), scores.division
    for _ in range(_ROUNDS):
        tick("Weighing colours and magnitudes")
        for k, share in enumerate(shares):
            factors[k] = diagram.ratio((1 - member) * division[k], (1 - member) * share, 3)
        parts = scores.division * factors / (shares @ factors)
        change = parts.sum(axis=0) + strays
        division = parts / change
    # The field's factors are used only with the group's. Alone, they would take the faint members.
    log_odds = scores.log_odds + scores.log_ratio - np.log(change)
    best, needed = None, softplus(log_odds).sum() + _FIRST_GAIN
    for levels in range(1, len(_WIDTHS) + 1):
        for _ in range(_ROUNDS if levels == 1 else 2):
            expected = (1 - member) * member.sum() / (1 - member).sum()
            own = diagram.ratio(member, expected, levels)
            own = np.log(own / np.average(own, weights=1 - member))
            member = expit(log_odds + own)
        loglik = softplus(log_odds + own).sum()
        if loglik > needed:
            best, needed = np.vstack([own, np.log(factors)]), loglik + _LEAST_GAIN
    return best


def _diagram(photometry: Floats) -> _Diagram:
    known, cells = np.isfinite(photometry), np.zeros(photometry.shape, dtype=np.intp)
    for axis, values in enumerate(photometry / _CELL):
        if known[axis].any():
            middle = np.nanmedian(values)
            steps = np.clip(np.nan_to_num(values - middle), -_MOST_CELLS / 2, _MOST_CELLS / 2)
            cells[axis] = np.round(steps - steps.min())
    shape = (2, int(cells[0].max()) + 1, int(cells[1].max()) + 1)
    return _Diagram(np.ravel_multi_index((known[0].astype(np.intp), *cells), shape), shape)
