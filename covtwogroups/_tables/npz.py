"""Read the arrays of a NumPy archive as columns. Its pickles, which could run code, stay shut."""

import io
import math
from collections import Counter
from typing import IO

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, warn
from covtwogroups._tables import limits
from covtwogroups._tables.frames import as_frame
from covtwogroups._tables.sources import open_zip


def read_npz(data: bytes) -> pd.DataFrame:
    """The columns are the arrays of the commonest length. Single values are no part of a table."""
    archive = open_zip(data)
    lengths, pickled = {}, []
    for member in archive.infolist():
        with archive.open(member) as stream:
            shape, dtype = _header(stream)
        name = member.filename.removesuffix(".npy")
        if dtype.hasobject:
            pickled += [name] if math.prod(shape) > 1 else []
        elif math.prod(shape) * dtype.itemsize > member.file_size:
            raise InputError(f"Its array {name!r} is cut short. Copy or download it again.")
        elif shape:
            lengths[name] = shape[0]
    if not lengths:
        raise InputError(
            "It holds only single values or pickles, which could run code. Save one array of "
            "numbers or of text for each column."
        )
    counts = Counter(lengths.values())
    rows = max(counts, key=lambda length: (length > 1, counts[length], length))
    limits.check_shape(rows, counts[rows])
    if pickled:
        warn(
            f"Left out are {', '.join(map(repr, pickled))}: they are pickles, which could run "
            "code. To keep text, save it with astype(str)."
        )
    if others := [name for name, length in lengths.items() if length not in (rows, 1)]:
        warn(f"Left out are {', '.join(map(repr, others))}, which do not have {rows:,} rows.")
    columns = dict[str, object]()
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        for name in [name for name, length in lengths.items() if length == rows]:
            array, prefix = arrays[name], f"{name}." if counts[rows] > 1 else ""
            fields = {prefix + field: array[field] for field in array.dtype.names or ()}
            columns |= fields or {name: array}
    return as_frame(columns)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[np.generic]]:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return shape, dtype
