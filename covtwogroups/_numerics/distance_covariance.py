"""n times the squared distance covariance, for many orderings of the response.

`covtwogroups._diagnostics.independence` describes both methods.
"""

import heapq
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers

_STRIP_PAIRS = 100_000  # the fastest of 30,000 to 110,000 tried: the strip stays in cache
_BATCH = 256  # orderings held at once: 40 MB at 10,000 rows, and the default 200 fit in one
_MOST_THREADS = 8  # a cap, as every call into NumPy needs the interpreter's lock for a moment
# Enough for the statistic of two covariates to within 1%, at milliseconds a permutation.
_COVARIATE_CELLS, _RESPONSE_CELLS = 1024, 128
_STAGE = "Permuting"


def exact_statistics(response: Floats, covariates: Floats, orders: Iterator[Integers]) -> Floats:
    """The statistic of `response[order]` for each order, from every pair of rows."""
    from joblib import cpu_count  # unlike os.cpu_count, it knows a container's share

    n = len(response)
    step = max(_STRIP_PAIRS // n, 1)
    mean_distance = np.concatenate(
        [cdist(covariates[row : row + step], covariates).mean(axis=1) for row in range(0, n, step)]
    )
    offsets = _shifted(mean_distance - mean_distance.mean() / 2)
    columns = _shifted(covariates.T)
    strips = [slice(start, min(start + step, n // 2 + 1)) for start in range(0, n // 2 + 1, step)]

    totals = []
    pool = ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS))
    try:
        while batch := [response[order] for order in islice(orders, _BATCH)]:
            total = np.zeros(len(batch))
            for part in pool.map(
                partial(_strip_sums, _shifted(np.array(batch)), columns, offsets), strips
            ):
                total += part
                tick(_STAGE)
            totals.append(total)
    finally:
        pool.shutdown(cancel_futures=True)
    return np.asarray(-4 / n * np.concatenate(totals))


def _shifted(values: Floats) -> Floats:
    """A view whose entry [..., s, i] is values[..., (i + s) mod n]."""
    twice = np.ascontiguousarray(np.concatenate([values, values], axis=-1))
    return sliding_window_view(twice, values.shape[-1], axis=-1)


def _strip_sums(responses: Floats, columns: Floats, offsets: Floats, strip: slice) -> Floats:
    """Each response's sum of A_ij min(y_i, y_j) over one strip of shifts."""
    centred = np.sqrt(sum((column[strip] - column[0]) ** 2 for column in columns))
    centred -= offsets[strip] + offsets[0]
    # Shift s stands for shift n - s too, except where those are one and the same.
    centred[2 * np.arange(strip.start, strip.stop) % centred.shape[1] == 0] /= 2
    smaller = np.empty_like(centred)
    sums = [np.vecdot(centred, np.minimum(y[strip], y[0], out=smaller)) for y in responses]
    return np.asarray(np.sum(sums, axis=1))


def grouped_statistics(response: Floats, covariates: Floats, orders: Iterator[Integers]) -> Floats:
    """The same, once every value has been replaced by the mean of its cell."""
    x_cell, x_distances = _cells(covariates, _COVARIATE_CELLS)
    ascending = np.sort(response)  # so that not even a tie between cuts depends on the pairing
    y_cell, y_distances = _cells(ascending[:, None], _RESPONSE_CELLS)
    y_cell = y_cell[np.searchsorted(ascending, response)]
    expected = np.outer(np.bincount(x_cell), np.bincount(y_cell)) / len(response)
    row_start = x_cell * len(y_distances)
    totals = []
    for order in orders:
        counts = np.bincount(row_start + y_cell[order], minlength=expected.size)
        excess = counts.reshape(expected.shape) - expected  # which centres both distances
        totals.append(np.vdot(x_distances @ excess, excess @ y_distances))
        tick(_STAGE)
    return np.array(totals) / len(response)


def _cells(points: Floats, most: int) -> tuple[Integers, Floats]:
    """Each point's cell, and the distances between the cells' means.

    The most scattered cell is cut across its widest column, again and again. Unlike quantiles,
    this keeps equal points together and gives a sparse tail cells of its own.
    """

    def entry(rows: Integers) -> tuple[float, int, Integers, Integers]:
        inside = points[rows]
        spread = inside.var(axis=0)
        widest = inside[:, spread.argmax()]
        above = widest > widest.mean()
        scatter = spread.sum() * len(rows) if 0 < above.sum() < len(rows) else 0.0
        return -scatter, int(rows[0]), rows[~above], rows[above]  # the first row breaks ties

    heap = [entry(np.arange(len(points)))]
    while len(heap) < most and heap[0][0] < 0:
        for half in heapq.heappop(heap)[2:]:
            heapq.heappush(heap, entry(half))

    cell, means = np.empty(len(points), dtype=np.intp), []
    for number, (_, _, below, above) in enumerate(heap):
        rows = np.concatenate([below, above])
        cell[rows] = number
        means.append(points[rows].mean(axis=0))
    return cell, cdist(means, means)
