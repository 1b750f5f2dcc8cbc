"""Exact upper tails of many sums of independent whole numbers."""

import numpy as np
from scipy import fft, sparse

from covtwogroups._typing import Floats, Integers

ERROR = 1e-11  # added to each tail, to cover the transform's rounding and the mass left outside it

_LOG_OUTSIDE = 30.0  # the mass beyond each end of the transform's range is below exp(-30)
_TILTS = 2.0 ** np.arange(-7, 3.5, 0.75)  # the values of t at which Chernoff's bound is taken
_LEAST_POINTS = 8
_CELLS = 1 << 20  # of one array of transforms


def upper_tails(laws: Integers, counts: sparse.csr_array, observed: Integers) -> Floats:
    """P(S_i >= observed[i]), where S_i adds counts[i, j] independent draws from each law j.

    A law is a row of `laws`: equally likely whole numbers, the least of which is 0. The product
    of the laws' characteristic functions is inverted on a range that holds all but 2e-13 of the
    sum. A tail is too large by at most 2 `ERROR`, and never too small. Far below `ERROR` it is
    Chernoff's bound, min over t of exp(log E[exp(t S)] - t observed).
    """
    tops = laws.max(axis=1)
    rows = np.arange(0, laws.size + 1, laws.shape[1])
    shares = np.full(laws.size, 1 / laws.shape[1])
    masses = sparse.csr_array((shares, laws.ravel(), rows))
    drops = sparse.csr_array((shares, (tops[:, None] - laws).ravel(), rows), shape=masses.shape)
    decay = np.exp(-np.minimum(np.outer(np.arange(masses.shape[1]), _TILTS), 700))
    rising = counts @ (np.log(drops @ decay) + np.outer(tops, _TILTS))
    falling = counts @ np.log(masses @ decay)
    low = np.maximum(-((falling + _LOG_OUTSIDE) / _TILTS).min(axis=1), 0).astype(np.int64)
    high = np.minimum(((rising + _LOG_OUTSIDE) / _TILTS).min(axis=1), counts @ tops)

    bound = (rising - observed[:, None] * _TILTS).min(axis=-1)
    tails: Floats = np.exp(np.clip(bound, -700, 0))
    sizes = 2 ** np.ceil(np.log2(np.maximum(high - low + 1, _LEAST_POINTS))).astype(np.int64)
    needed = (observed > low) & (tails > ERROR)
    for size in np.unique(sizes[needed]):
        alike = np.flatnonzero(needed & (sizes == size))
        for sums in np.array_split(alike, -(-len(alike) * size // _CELLS)):
            circle = _masses_modulo(int(size), masses, counts[sums])
            places = (np.arange(size) - low[sums, None]) % size
            above = places >= (observed - low)[sums, None]
            exact = np.einsum("sp,sp->s", above, circle)
            tails[sums] = np.minimum(tails[sums], np.maximum(exact, 0) + ERROR)
    return tails


def _masses_modulo(size: int, masses: sparse.csr_array, counts: sparse.csr_array) -> Floats:
    """The distribution of each sum modulo `size`."""
    used = np.flatnonzero(np.bincount(counts.indices, minlength=masses.shape[0]))
    masses, counts = masses[used], counts[:, used]
    logs = np.zeros((counts.shape[0], 2, size // 2 + 1))
    for start in range(0, len(used), step := max(_CELLS // size, 1)):
        part = masses[start : start + step]
        folded = sparse.csr_array(
            (part.data, part.indices % size, part.indptr), shape=(part.shape[0], size)
        )
        waves = fft.rfft(folded.toarray())
        weights = counts[:, start : start + step]
        logs[:, 0] += weights @ np.log(np.maximum(waves.real**2 + waves.imag**2, 1e-300)) / 2
        logs[:, 1] += weights @ np.angle(waves)
    # Most frequencies of a long sum have died away, and their sines are the costly part.
    alive = logs[:, 0] > -2 * _LOG_OUTSIDE
    waves = np.zeros(alive.shape, dtype=complex)
    waves[alive] = np.exp(logs[:, 0][alive] + 1j * logs[:, 1][alive])
    return np.asarray(fft.irfft(waves, size))
