"""Folds for `blocks=`: rows that may be dependent are left out together."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted
from covtwogroups._tables import find_column
from covtwogroups._typing import Integers

_FOLDS = 5
_FEWEST_BLOCKS, _FEWEST_OTHER_ROWS = 3, 10


def folds_of(frame: pd.DataFrame, blocks: Hashable, rows: Integers) -> Integers:
    """The fold of each of these rows. Only the blocks' labels decide it.

    Blocks are dealt out in the order of their labels, so that neighbours fall in different folds.
    """
    labels = frame[find_column(frame, blocks)].iloc[rows]
    if missing := int(labels.isna().sum()):
        raise InputError(
            f"Column {blocks!r} names no block for {counted(missing, 'row')}. Give each of them "
            "one, a block of its own if it is independent of the rest."
        )
    numeric = pd.api.types.is_numeric_dtype(labels)
    codes, distinct = pd.factorize(labels if numeric else labels.astype(str), sort=True)
    folds: Integers = codes % _FOLDS
    if len(distinct) < _FEWEST_BLOCKS or len(rows) - np.bincount(folds).max() < _FEWEST_OTHER_ROWS:
        raise InputError(
            f"Column {blocks!r} has {counted(len(distinct), 'block')}, and the largest holds "
            f"{np.bincount(codes).max():,} of {len(rows):,} rows. Each block is judged by the "
            f"others, so there must be at least {_FEWEST_BLOCKS}, and {_FEWEST_OTHER_ROWS} rows "
            "outside each fold. Use smaller blocks."
        )
    return folds
