"""The lfdr rule and Benjamini and Hochberg's, exactly, on rows that are spread over partitions.

A row's q-value is the mean of all lfdrs that are at most its own. Cut the lfdrs' range into as many
*buckets* as there are partitions, with about as many rows in each. Given the count and the sum of
every bucket, each can be ranked alone. Equal lfdrs share a bucket, so ties enter together.
P-values are ranked in the same buckets, and their q-values also need the least of the later ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import dask.dataframe as dd
import numpy as np
import pandas as pd

from covtwogroups._distributed import sketch, tasks
from covtwogroups._distributed.tasks import Lazy
from covtwogroups._errors import InputError
from covtwogroups._typing import Floats, Integers

_PROBES = 2_000  # counts that one pass of the search for BH's cut takes


class Threshold(NamedTuple):
    lfdr: float  # the discoveries are the rows with at most this lfdr
    discoveries: int


@dataclass(frozen=True)
class Ranking:
    """All lazy. It is made of each partition's lfdrs or p-values, with NaN in rows set aside."""

    ordered: list[Lazy]
    buckets: Lazy

    @classmethod
    def of(cls, lfdr: list[Lazy], rows: int) -> "Ranking":
        ordered, count = tasks.each(_ordered, lfdr), len(lfdr)
        stride = sketch.stride_for(rows, max(sketch.LENGTH, 100 * count))
        sketches = tasks.each(sketch.sketch_of, ordered, range(count), stride=stride)
        edges = tasks.task(_edges, sketches)
        totals = tasks.merged(sum, tasks.each(_totals, ordered, [edges] * count))
        return cls(ordered, tasks.task(_Buckets.of, edges, totals))

    def threshold(self, level: float) -> Lazy:
        """Only the bucket in which the running mean crosses the level is ranked."""
        count = len(self.ordered)
        tallies = tasks.each(_at_crossing, self.ordered, [self.buckets] * count, level=level)
        return tasks.task(_threshold, tallies, self.buckets, level)

    def qvalues(self, lfdr: list[Lazy]) -> list[Lazy]:
        """Each partition's distinct lfdrs go to their buckets, and come back with q-values.

        These are the same lfdrs, which may be cut into other partitions.
        """
        count = len(self.ordered)
        replies = tasks.each(_ranked, self._gathered(lfdr), [self.buckets] * count, range(count))
        return _returned(replies, lfdr)

    def bh_qvalues(self, pvalues: list[Lazy]) -> list[Lazy]:
        """As `qvalues`, for a ranking of p-values: the least p * rows / rank from each one up."""
        count = len(self.ordered)
        replies = tasks.each(_ratios, self._gathered(pvalues), [self.buckets] * count, range(count))
        least = tasks.task(np.array, tasks.each(_least, replies))
        return _returned(tasks.each(_capped, replies, [least] * count, range(count)), pvalues)

    def _gathered(self, values: list[Lazy]) -> list[Lazy]:
        sent = tasks.each(_addressed, values, [self.buckets] * len(values), range(len(values)))
        columns: dict[str, type] = {"value": float, "count": np.int64, "home": np.int32}
        return _delivered(sent, len(self.ordered), columns)


@dataclass(frozen=True)
class _Buckets:
    """Bucket b holds edges[b] < lfdr <= edges[b + 1]. The rest is of the rows up to each edge."""

    edges: Floats
    counts: Floats
    sums: Floats
    means: Floats

    @classmethod
    def of(cls, edges: Floats, totals: Floats) -> "_Buckets":
        counts, sums = np.pad(np.cumsum(totals, axis=1), ((0, 0), (1, 0)))
        return cls(edges, counts, sums, np.maximum.accumulate(sums / np.maximum(counts, 1)))

    def crossing(self, level: float) -> int:
        """The first bucket that may hold a row above the level, or else the last."""
        return int(np.searchsorted(self.means[1:-1], level, side="right"))

    def rank(self, bucket: int, lfdr: Floats, counts: Integers) -> tuple[Floats, Floats, Integers]:
        """A bucket's distinct lfdrs, their q-values, and the place of each of `lfdr` among them."""
        distinct, place = np.unique(lfdr, return_inverse=True)
        total = np.bincount(place, counts, len(distinct))
        _check_unchanged(total.sum(), self.counts[bucket + 1] - self.counts[bucket])
        sums = self.sums[bucket] + np.cumsum(distinct * total)
        means = np.maximum.accumulate(sums / (self.counts[bucket] + np.cumsum(total)))
        # Rounding must not let a bucket's q-values overlap those of the next.
        return distinct, np.clip(means, self.means[bucket], self.means[bucket + 1]), place


def _check_unchanged(count: float, earlier: float) -> None:
    if count != earlier:
        raise InputError(
            "The table gave other rows when read again. Write it to Parquet, and fit that."
        )


def _ordered(lfdr: Floats) -> Floats:
    return np.sort(lfdr[~np.isnan(lfdr)])


def _edges(sketches: list[Floats]) -> Floats:
    shares = np.arange(1, len(sketches)) / len(sketches)
    return np.concatenate([[-np.inf], np.quantile(sketch.joined(sketches), shares), [np.inf]])


def _totals(ordered: Floats, edges: Floats) -> Floats:
    runs = np.split(ordered, np.searchsorted(ordered, edges[1:-1], side="right"))
    return np.array([[len(run), run.sum()] for run in runs]).T


def _at_crossing(ordered: Floats, buckets: _Buckets, level: float) -> tuple[Floats, Integers]:
    bucket = buckets.crossing(level)
    first, last = np.searchsorted(ordered, buckets.edges[bucket : bucket + 2], side="right")
    return np.unique(ordered[first:last], return_counts=True)


def _threshold(
    tallies: list[tuple[Floats, Integers]], buckets: _Buckets, level: float
) -> Threshold:
    bucket, (lfdr, counts) = (
        buckets.crossing(level),
        map(np.concatenate, zip(*tallies, strict=True)),
    )
    distinct, qvalues, _ = buckets.rank(bucket, lfdr, counts)
    last = float(distinct[qvalues <= level].max(initial=buckets.edges[bucket]))
    return Threshold(last, int(buckets.counts[bucket] + counts[lfdr <= last].sum()))


def _addressed(lfdr: Floats, buckets: _Buckets, number: int) -> pd.DataFrame:
    lfdr, counts = np.unique(lfdr[~np.isnan(lfdr)], return_counts=True)
    bucket = (np.searchsorted(buckets.edges, lfdr) - 1).astype(np.int32)
    return pd.DataFrame({"to": bucket, "value": lfdr, "count": counts, "home": np.int32(number)})


def _delivered(letters: list[Lazy], addresses: int, columns: dict[str, type]) -> list[Lazy]:
    """Dask's shuffle takes each row to the partition that its column "to" names."""
    meta = pd.DataFrame({k: np.zeros(0, kind) for k, kind in {"to": np.int32, **columns}.items()})
    frame = dd.from_delayed(letters, meta)
    return tasks.partitions(frame.set_index("to", divisions=list(range(addresses + 1))))


def _ranked(arrived: pd.DataFrame, buckets: _Buckets, bucket: int) -> pd.DataFrame:
    _, qvalues, place = buckets.rank(
        bucket, arrived["value"].to_numpy(), arrived["count"].to_numpy()
    )
    return pd.DataFrame({"to": arrived["home"].to_numpy(), "qvalue": qvalues[place]})


def _ratios(arrived: pd.DataFrame, buckets: _Buckets, bucket: int) -> pd.DataFrame:
    """BH's q-values as they would be if no later bucket held a smaller one."""
    distinct, place = np.unique(arrived["value"].to_numpy(), return_inverse=True)
    total = np.bincount(place, arrived["count"].to_numpy(), len(distinct))
    _check_unchanged(total.sum(), buckets.counts[bucket + 1] - buckets.counts[bucket])
    ratios = distinct * buckets.counts[-1] / (buckets.counts[bucket] + np.cumsum(total))
    qvalues = np.minimum.accumulate(ratios[::-1])[::-1]
    return pd.DataFrame({"to": arrived["home"].to_numpy(), "qvalue": qvalues[place]})


def _least(reply: pd.DataFrame) -> float:
    return float(reply["qvalue"].to_numpy().min(initial=1))


def _capped(reply: pd.DataFrame, least: Floats, bucket: int) -> pd.DataFrame:
    return reply.assign(qvalue=reply["qvalue"].clip(upper=least[bucket + 1 :].min(initial=1)))


def _returned(replies: list[Lazy], values: list[Lazy]) -> list[Lazy]:
    return tasks.each(_looked_up, values, _delivered(replies, len(values), {"qvalue": float}))


def _looked_up(lfdr: Floats, returned: pd.DataFrame) -> Floats:
    qvalues, usable = np.full(len(lfdr), np.nan), ~np.isnan(lfdr)
    # Q-values rise with the lfdr, so the kth smallest belongs to the kth distinct lfdr.
    distinct, place = np.unique(lfdr[usable], return_inverse=True)
    _check_unchanged(len(distinct), len(returned))
    qvalues[usable] = np.sort(returned["qvalue"].to_numpy())[place]
    return qvalues


def count_by_bh(pvalues: list[Lazy], rows: int, level: float) -> int:
    """The largest k such that k p-values are at most level * k / rows."""
    small = tasks.persist(tasks.each(_at_most, pvalues, level=level))
    most = rows
    while most:
        # Densest near the bound, where the answer will be.
        probes = most + 1 - np.unique(np.geomspace(1, most, _PROBES).round().astype(np.int64))
        counted = tasks.each(_count_below, small, cuts=level * probes / rows)
        counts = tasks.compute("Counting BH's discoveries", tasks.merged(sum, counted))
        if counts[0] >= most:
            break
        # No k between two probes can work unless the count at the upper one exceeds the lower.
        possible = counts > np.append(probes[1:], 0)
        most = int(np.minimum(probes, counts)[possible].max(initial=0))
    return most


def _at_most(pvalues: Floats, level: float) -> Floats:
    return np.sort(pvalues[pvalues <= level])


def _count_below(ordered: Floats, cuts: Floats) -> Integers:
    return np.searchsorted(ordered, cuts, side="right")
