"""n times the squared distance covariance, of the data and then of each permutation.

`covtwogroups._diagnostics.independence` describes both methods.
"""

import heapq
from functools import partial
from itertools import chain, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from covtwogroups._numerics.threads import parallel_map, pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers

_STRIP_PAIRS = 220_000  # fits the cache; on smaller strips the threads wait for the interpreter
_BATCH = 256  # orderings held at once: 40 MB at 10,000 rows, and the default 200 fit in one
_STRIPS_A_TICK = 16  # about a quarter of a second
# Enough for the statistic of two covariates to within 1%, at milliseconds a permutation.
_COVARIATE_CELLS, _RESPONSE_CELLS = 1024, 128
_MOST_SHUFFLED_ROWS = 400_000  # about where drawing a table gets cheaper than shuffling rows
_STAGE = "Permuting"


def exact_statistics(
    response: Floats, covariates: Floats, permutations: int, rng: np.random.Generator
) -> Floats:
    """The statistics from every pair of rows."""
    n = len(response)
    step = max(_STRIP_PAIRS // n, 1)
    mean_distance = np.concatenate(
        [cdist(covariates[rows], covariates).mean(axis=1) for rows in pieces(n, step)]
    )
    offsets = _shifted(mean_distance - mean_distance.mean() / 2)
    columns = _shifted(covariates.T)
    strips = [slice(start, min(start + step, n // 2 + 1)) for start in range(0, n // 2 + 1, step)]

    responses = chain([response], (rng.permutation(response) for _ in range(permutations)))
    totals = []
    while batch := list(islice(responses, _BATCH)):
        sums_of = partial(_strip_sums, _shifted(np.array(batch)), columns, offsets)
        total = np.zeros(len(batch))
        for some in pieces(len(strips), _STRIPS_A_TICK):
            total += np.sum(parallel_map(sums_of, strips[some]), axis=0)
            tick(_STAGE)
        totals.append(total)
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


def grouped_statistics(
    response: Floats, covariates: Floats, permutations: int, rng: np.random.Generator
) -> Floats:
    """The same, once every value has been replaced by the mean of its cell."""
    x_cell, x_distances = _cells(covariates, _COVARIATE_CELLS)
    ascending = np.sort(response)  # so that not even a tie between cuts depends on the pairing
    y_cell, y_distances = _cells(ascending[:, None], _RESPONSE_CELLS)
    y_cell = y_cell[np.searchsorted(ascending, response)]
    x_sizes, y_sizes = np.bincount(x_cell), np.bincount(y_cell)
    expected = np.outer(y_sizes, x_sizes) / len(response)

    def tabulate(cell: Integers) -> Integers:
        counts = np.bincount(cell * len(x_sizes) + x_cell, minlength=expected.size)
        return counts.reshape(expected.shape)

    few = len(response) <= _MOST_SHUFFLED_ROWS
    permuted = (
        tabulate(rng.permutation(y_cell)) if few else _draw_table(y_sizes, x_sizes, rng)
        for _ in range(permutations)
    )
    totals = []
    for counts in chain([tabulate(y_cell)], permuted):
        excess = counts - expected  # which centres both distances
        totals.append(np.vdot(y_distances @ excess, excess @ x_distances))
        tick(_STAGE)
    return np.array(totals) / len(response)


def _draw_table(y_sizes: Integers, x_sizes: Integers, rng: np.random.Generator) -> Integers:
    """The table of counts that a random permutation gives, drawn without touching the rows."""
    counts, left = [], x_sizes
    for size in y_sizes:
        counts.append(rng.multivariate_hypergeometric(left, size))
        left = left - counts[-1]
    return np.array(counts)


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
