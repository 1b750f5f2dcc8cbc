"""Exact upper tails of many sums of independent whole numbers."""

import numpy as np
from scipy import fft, sparse

from covtwogroups._typing import Floats, Integers

ERROR = 1e-11  # added to each tail, to cover the transform's rounding and the mass left outside it

_LOG_OUTSIDE = 30.0  # the mass beyond each end of the transform's range is below exp(-30)
_TILTS = 2.0 ** np.arange(-7, 3.5, 0.75)  # the values of t at which Chernoff's bound is taken
_LEAST_POINTS = 8
_COMMON_LAWS = 64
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
    masses = sparse.csr_array((shares, laws.ravel(), rows), copy=True)
    masses.sum_duplicates()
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
    """The distribution of each sum modulo `size`.

    No factor of a characteristic function exceeds 1, so a frequency that has died away stays dead.
    The commonest laws go first, and the many rare ones meet only the few frequencies that are left.
    """
    draws = counts.sum(axis=0)
    used = np.argsort(-draws, kind="stable")[: np.count_nonzero(draws)]
    masses, counts = masses[used], counts[:, used]
    roots = np.exp(-2j * np.pi * np.arange(size) / size)
    values, frequencies = np.arange(masses.indices.max() + 1), np.arange(size // 2 + 1)
    log_modulus, angle = np.zeros((2, counts.shape[0], len(frequencies)))
    start, stop = 0, _COMMON_LAWS
    while start < len(used):
        waves = masses[start:stop, : len(values)] @ roots[np.outer(values, frequencies) % size]
        weights = counts[:, start:stop]
        log_modulus += weights @ np.log(np.maximum(waves.real**2 + waves.imag**2, 1e-300)) / 2
        angle += weights @ np.angle(waves)
        alive = log_modulus.max(axis=0) > -2 * _LOG_OUTSIDE
        frequencies, log_modulus, angle = frequencies[alive], log_modulus[:, alive], angle[:, alive]
        start, stop = stop, stop + max(_CELLS // len(frequencies), 1)
    waves = np.zeros((counts.shape[0], size // 2 + 1), dtype=complex)
    waves[:, frequencies] = np.exp(log_modulus + 1j * angle)
    return np.asarray(fft.irfft(waves, size))
