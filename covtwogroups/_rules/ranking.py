"""Q-values from a table of bounded size, for scores that are spread over parts.

A rule discovers the rows with scores up to a threshold t. It estimates their FDR from t, their
number and their summed score, and a row's q-value is the least estimate over all t from its own
score upwards. The table holds that number and sum, exactly, at some of the scores: the *knots*. A
score between two knots takes the upper one's q-value, which is never too small.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covtwogroups._rows import Rows
from covtwogroups._typing import Flags, Floats, Integers

#: From thresholds, the count and the summed score up to each, and the number of tests.
FdrEstimate = Callable[[Floats, Floats, Floats, int], Floats]

MOST_KNOTS = 1 << 18  # that one pass adds; up to this many rows, every q-value is exact
_FEWEST_KNOTS = 64  # from one part
_ROUNDING = 1e-10  # by which a score may differ, relatively, when computed among other rows


def mean_score(thresholds: Floats, counts: Floats, sums: Floats, tests: int) -> Floats:
    """The lfdr rule's estimate."""
    return sums / counts


def expected_null_share(thresholds: Floats, counts: Floats, sums: Floats, tests: int) -> Floats:
    """Benjamini and Hochberg's estimate, tests * t / count."""
    return thresholds * tests / counts


@dataclass(frozen=True, eq=False)
class Ranking:
    estimate: FdrEstimate
    tests: int
    knots: Floats  # rising; the last is the greatest finite score
    below: Floats  # rows with a score below each knot
    counts: Floats  # rows with a score up to each knot
    sums: Floats  # of those scores

    @classmethod
    def of(
        cls, ordered: Rows[Floats], estimate: FdrEstimate, tests: int, most: int | None = None
    ) -> "Ranking":
        """`ordered` holds each part's `finite_sorted` scores."""
        knots = _spaced(ordered, lambda scores: scores, most or MOST_KNOTS)
        return cls(estimate, tests, knots, *_totals(ordered, knots))

    def exact_at(self, levels: Sequence[float] | Floats, ordered: Rows[Floats]) -> "Ranking":
        """With more knots, so that a q-value is at most one of `levels` just if the true one is."""
        undecided, knots = self._undecided(levels), self.knots
        if not undecided.any():
            return self

        def inside(scores: Floats) -> Floats:
            gap = np.searchsorted(knots, scores)
            return np.asarray(scores[undecided[gap] & (scores < knots[gap])])

        finer = np.union1d(knots, _spaced(ordered, inside, MOST_KNOTS))
        refined = Ranking(self.estimate, self.tests, finer, *_totals(ordered, finer))
        return refined.exact_at(levels, ordered)

    @cached_property
    def at_knots(self) -> Floats:
        """The q-values of the knots."""
        estimates = self.estimate(self.knots, self.counts, self.sums, self.tests)
        return np.asarray(np.minimum(np.minimum.accumulate(estimates[::-1])[::-1], 1))

    def qvalues(self, scores: Floats) -> Floats:
        return np.append(self.at_knots, 1.0)[self._places(scores)]

    def ranks(self, scores: Floats) -> Floats:
        return np.append(self.counts, self.tests)[self._places(scores)]

    def discoveries(self, levels: Sequence[float] | Floats) -> Integers:
        passed = np.searchsorted(self.at_knots, levels, side="right")
        return np.asarray(np.append(0, self.counts)[passed], np.int64)

    def _places(self, scores: Floats) -> Integers:
        knots = self.knots
        slack = np.minimum(knots * _ROUNDING, np.diff(knots, append=np.inf) / 3)
        return np.searchsorted(knots + slack, scores)

    def _undecided(self, levels: Sequence[float] | Floats) -> Flags:
        """For each knot, whether the gap before it may hide a discovery that the table denies."""
        knots, counts, sums = self.knots[:-1], self.counts[:-1], self.sums[:-1]
        inside = self.below[1:] - counts
        # At best the gap's rows lie at its lower end. Either estimate is monotone in their number.
        best = np.minimum(
            *(self.estimate(knots, counts + k, sums + k * knots, self.tests) for k in (1, inside))
        )
        straddles = np.searchsorted(levels, best) < np.searchsorted(levels, self.at_knots[1:])
        return np.append(False, (inside > 0) & straddles)


def finite_sorted(scores: Floats) -> Floats:
    """A row with an infinite score can never be a discovery."""
    return np.sort(scores[np.isfinite(scores)])


def _spaced(ordered: Rows[Floats], chosen: Callable[[Floats], Floats], most: int) -> Floats:
    """All the chosen scores, or about `most` of them at geometrically spaced ranks."""
    sizes = ordered.collect(lambda scores: len(chosen(scores)))
    allowance = max(most // len(sizes), _FEWEST_KNOTS) if sum(sizes) > most else most

    def of_part(scores: Floats) -> Floats:
        scores = chosen(scores)
        if len(scores) <= allowance:
            return scores
        ranks = np.unique(np.geomspace(1, len(scores), allowance).round().astype(int))
        return np.asarray(scores[ranks - 1])

    return np.unique(np.concatenate(ordered.collect(of_part)))


def _totals(ordered: Rows[Floats], knots: Floats) -> Floats:
    def of_part(scores: Floats) -> Floats:
        counts = np.searchsorted(scores, knots, side="right")
        sums = np.append(0, np.cumsum(scores))[counts]
        return np.array([np.searchsorted(scores, knots), counts, sums])

    return np.asarray(ordered.reduce(of_part, lambda parts: np.sum(parts, axis=0)))
