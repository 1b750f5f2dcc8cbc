"""Work over rows, in pieces that fit the cache, on every core."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from covtwogroups._typing import Floats

T = TypeVar("T")
R = TypeVar("R")

# Small enough that a piece's temporaries stay in cache, large enough to be worth a thread's waking.
PIECE_ROWS = 1 << 16
_MOST_THREADS = 8  # beyond this the passes wait on memory
_LIMITING = threading.Lock()


def pieces(rows: int, size: int = PIECE_ROWS) -> list[slice]:
    return [slice(start, start + size) for start in range(0, rows, size)]


def parallel_map(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Results come in the order of `items`, so sums do not depend on the scheduling."""
    if len(items) < 2 or _threads() < 2:
        return [function(item) for item in items]
    return list(_pool(os.getpid()).map(function, items))


def by_pieces(function: Callable[..., Floats], *columns: Any, size: int = PIECE_ROWS) -> Floats:
    """Apply a row-wise function piece by piece. Rows run along the last axis; None passes on."""
    rows = columns[0].shape[-1]
    if rows <= size:
        return function(*columns)

    def apply(piece: slice) -> Floats:
        return function(*(None if column is None else column[..., piece] for column in columns))

    def fill(piece: slice) -> None:
        result[..., piece] = apply(piece)

    result = np.empty((*apply(slice(1)).shape[:-1], rows))
    parallel_map(fill, pieces(rows, size))
    return result


def gram(left: Floats, right: Floats) -> Floats:
    """left @ right.T. The operator would hold the GIL, as it does whenever its result is small."""
    return np.asarray(np.dot(left, right.T))


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Our matrices are small, and our own threads already fill the cores.

    A limit may belong to the whole process. Each caller therefore restores only the libraries that
    it changed, so that one which overlaps another cannot make the other's limit permanent.
    """
    with ExitStack() as restore:
        with _LIMITING:
            pools = _controller().select(user_api="blas").info()
            several = [pool["filepath"] for pool in pools if pool["num_threads"] != 1]
            restore.enter_context(_controller().select(filepath=several).limit(limits=1))
        yield


def _threads() -> int:
    # joblib and Dask set this variable in their workers, to say how many cores each may use.
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    if allowed.isdigit():
        return min(int(allowed), _MOST_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(_threads(), thread_name_prefix=f"covtwogroups-{process}")


@cache
def _controller() -> Any:
    return ThreadpoolController()
