"""Lumps: one value that fills many rows, as a placeholder for a missing result does."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._typing import Flags, Floats

_FEWEST_ROWS, _LEAST_SHARE = 10, 0.005  # of a lump that matters
MAKE_MISSING = "If they stand for tests that were not made, make them NaN."
# Among fewer distinct values, the commonest can rightly tower over its neighbours.
_FEWEST_VALUES = 30
_NEIGHBOURS = np.array([1, 1, 1, 0, 1, 1, 1], bool)
_TALLER, _CLEAR = 1.2, 5.0  # than its tallest neighbour: a factor, and then Poisson sds
_FAR_SCORE = 5.0
_SAMPLE_ROWS = 50_000  # enough to see that there is no lump, without sorting every row


def fewest_rows(values: Floats) -> float:
    return max(_FEWEST_ROWS, _LEAST_SHARE * len(values))


def surplus(values: Floats) -> Flags:
    """The rows by which a value outnumbers its neighbours, so that rounding alone marks none."""
    marked, sample = np.zeros(len(values), bool), values[:: 1 + len(values) // _SAMPLE_ROWS]
    if np.unique(sample, return_counts=True)[1].max() < _LEAST_SHARE / 2 * len(sample):
        return marked
    order = np.argsort(values, kind="stable")
    _, starts, counts = np.unique(values[order], return_index=True, return_counts=True)
    if len(counts) < _FEWEST_VALUES:
        return marked
    usual = ndimage.maximum_filter(counts, footprint=_NEIGHBOURS, mode="constant")
    tall = counts > _TALLER * usual + _CLEAR * np.sqrt(usual)
    for lump in np.flatnonzero(tall & (counts >= fewest_rows(values))):
        marked[order[starts[lump] + usual[lump] : starts[lump] + counts[lump]]] = True
    return marked


def check_lumps(values: Floats, scores: Floats, extra: Flags) -> Iterator[Finding]:
    """Of the lumps that `extra` marks, the largest that would be discovered, or else the largest.

    A cap on real signals makes a far lump too, but then other rows lead up to it.
    """
    lumps, counts = np.unique(values[extra], return_counts=True)
    found = []
    for lump in lumps[np.argsort(-counts)]:
        rows = values == lump
        size = np.median(np.abs(scores[rows]))
        leading = np.sum(~extra & (np.abs(scores) > 0.7 * size))
        serious = bool(size > _FAR_SCORE and rows.sum() > 3 * leading)
        evidence = f"The value {lump:g} fills {rows.mean():.1%} of the rows"
        evidence += ", far from the rest, and they count as signals." if serious else "."
        found.append(Finding("placeholders", evidence, MAKE_MISSING, serious))
    if found:
        yield max(found, key=lambda finding: finding.serious)
