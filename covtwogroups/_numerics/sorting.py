"""An argsort that stays quick once the values outgrow the cache."""

import numpy as np

from covtwogroups._typing import Floats, Integers


def sort_with_order(values: Floats) -> tuple[Floats, Integers]:
    """The values, which hold no NaN, in ascending order, and the position that each came from.

    NumPy sorts numbers far faster than it sorts positions, so each position rides in the last bits
    of its value. That misplaces only near ties, which a merge sort then mends in one sweep.
    """
    last_bits = (1 << len(values).bit_length()) - 1
    keys = np.ascontiguousarray(values, np.float64).view(np.int64) & ~last_bits
    keys ^= (keys >> 63) & (np.iinfo(np.int64).max & ~last_bits)  # negative floats run backwards
    keys |= np.arange(len(values))
    keys.sort()
    keys &= last_bits
    nearly = values[keys]
    mended = np.argsort(nearly, kind="stable")
    return nearly[mended], keys[mended]
