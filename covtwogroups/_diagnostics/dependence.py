"""Are neighbours in the covariates more alike than independent rows can be?

If rows are independent, half the mean squared difference of two neighbours' scores is at least the
variance of the noise, however the prior and the effects vary: it is the nugget of a variogram. A
smaller one shows shared noise. Only null-like rows are compared, and the nugget is held against
their variance within strata too, so that a narrow or a moving null does not pass for dependence.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from scipy import stats

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.strata import Covariate, Scored
from covtwogroups._typing import Flags, Floats, Integers

_NULL_LIKE = 2.0  # null sds
_CLEAR = 4.0  # standard errors, which cover the search among the covariates
# Of null-like neighbours. Regions of weak signals give up to 0.06, and a moving null 0.05.
_LEAST_CORRELATION = 0.12
_FEWEST_PAIRS = 50
_MOST_AXES, _MOST_CROSSED = 3, 5  # covariates in one space, and from which such spaces are made
_BITS = 10  # of each axis


def check_dependence(rows: Scored) -> Finding | None:
    """The covariates in which neighbours are most alike, if that is clear and material.

    Neighbours in one block count as uncorrelated, so that blocks need only hold most of the
    dependence: on an image, no tiling holds all of it.
    """
    scores = rows.scores
    usable = (np.abs(scores) < _NULL_LIKE) & (scores != 0) & (rows.lfdr >= 0.5 * rows.any_signal)
    if usable.sum() < _FEWEST_PAIRS:
        return None
    most = stats.truncnorm.var(0 if rows.folded else -_NULL_LIKE, _NULL_LIKE)
    spread = {
        c.name: min(most, _variance_within(c.strata, scores, usable)) for c in rows.covariates
    }
    found = []
    for axes in _spaces([c for c in rows.covariates if np.ptp(c.values)]):
        order, variance = _along_curve(axes, rows.lots), min(spread[c.name] for c in axes)
        paired = usable[order][1:] & usable[order][:-1]
        apart = paired if rows.blocks is None else paired & (np.diff(rows.blocks[order]) != 0)
        steps = np.diff(scores[order])[apart]
        if len(steps) >= _FEWEST_PAIRS and variance > 0:
            correlation = 1 - np.mean(steps**2) / 2 / variance
            material = correlation * len(steps) / paired.sum() > _LEAST_CORRELATION
            if material and correlation > _CLEAR / np.sqrt(len(steps)):
                found.append((correlation, " and ".join(c.name for c in axes)))
    if not found:
        return None
    correlation, names = max(found)
    where = "" if rows.blocks is None else ", though in different blocks,"
    return Finding(
        "dependent_rows",
        f"Neighbours in {names}{where} are not independent: their null-like values have a "
        f"correlation of {correlation:.2f}, so a patch of noise can pass for a region of signal.",
        "Pass blocks= a column of labels that keeps neighbours together, such as chromosomes or "
        "tiles many times wider than a patch. Leave out a covariate that was computed from the "
        "response.",
        True,
        options={"blocks": ...},
    )


def _variance_within(strata: Integers, scores: Floats, usable: Flags) -> float:
    strata, scores = strata[usable], scores[usable]
    means = np.bincount(strata, scores) / np.maximum(np.bincount(strata), 1)
    return float(np.mean((scores - means[strata]) ** 2))


def _spaces(covariates: Sequence[Covariate]) -> Iterator[Sequence[Covariate]]:
    """Each covariate, a few numeric ones together, and a numeric one within each category."""
    numeric = [c for c in covariates if not c.categorical][:_MOST_CROSSED]
    yield from ([covariate] for covariate in covariates)
    for axes in range(2, _MOST_AXES + 1):
        yield from combinations(numeric, axes)
    yield from product(numeric, [c for c in covariates if c.categorical][:_MOST_CROSSED])


def _along_curve(axes: Sequence[Covariate], lots: Floats) -> Integers:
    """An order in which most consecutive rows are neighbours. On a surface it is Morton's."""
    if len(axes) == 1 or axes[-1].categorical:
        return np.lexsort([lots, *(covariate.ranks for covariate in axes)])
    cells, bits = np.arange(2**_BITS), np.arange(_BITS)
    spaced = (cells[:, None] >> bits & 1) @ (1 << len(axes) * bits)
    keys = sum(spaced[(c.ranks * 2**_BITS).astype(int)] << axis for axis, c in enumerate(axes))
    return np.argsort(keys + lots)
