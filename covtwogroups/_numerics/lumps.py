"""Lumps: one value that fills many rows, as a placeholder for a missing result does."""

import numpy as np
from scipy import ndimage

from covtwogroups._typing import Flags, Floats

_FEWEST_ROWS, _LEAST_SHARE = 10, 0.005  # of a lump that matters
# Among fewer distinct values, the commonest can rightly tower over its neighbours.
_FEWEST_VALUES = 30
_NEIGHBOURS = np.array([1, 1, 1, 0, 1, 1, 1], bool)
_TALLER, _CLEAR = 1.2, 5.0  # than its tallest neighbour: a factor, and then Poisson sds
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
