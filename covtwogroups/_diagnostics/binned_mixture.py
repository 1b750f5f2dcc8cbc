"""A two-groups model of a small table of counts, by which the checks compare explanations.

In stratum k the scores have the density a_k N(m_k, s_k^2) + b_k sum_j w_j f_jk, with given signal
components f_jk. Each stratum has its own shares a and b, so no shape of the prior can pass for a
change in the null. The null's m and log s are linear in given shapes, and are 0 without any.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from covtwogroups._typing import Floats, Integers

# The offset keeps rounded scores off the edges.
_EDGES = np.concatenate([[-np.inf, -6, -4.8], np.linspace(-4, 4, 17), [4.8, 6, np.inf]]) + 1e-9
_MIDDLE = len(_EDGES) // 2
_CONSERVATIVE_SDS = (0.05, 0.65)  # of the further nulls that p-values may have in any stratum
# The sds of normal priors on the null's coefficients, which steady it where there are few nulls.
_MEAN_SCALE, _LOG_SD_SCALE = 0.5, 0.25
_FURTHEST = 8.0  # prior sds; a bound lets one solver take every parameter
_MOST_STEPS, _TOLERANCE = 40, 0.1  # in log-likelihood
_STRAY = 0.01  # rows expected in any cell, so that one outlier cannot decide


@dataclass(frozen=True)
class Explanation:
    """A fitted model. `means` and `sds` are the null's, by stratum, and `lfdr` is by row.

    `loglik` is averaged over the prior of the null's coefficients, by Laplace's approximation, so
    each of them has been paid for. `peak` is the maximum, before that.
    """

    loglik: float
    peak: float
    means: Floats
    sds: Floats
    lfdr: Floats


class Table:
    """Counts of scores by stratum and bin. `folded` scores are sizes. Each row counts `weight`."""

    def __init__(self, scores: Floats, strata: Integers, folded: bool, weight: float) -> None:
        self.folded, self.strata = folded, strata
        edges = _EDGES[_MIDDLE:] if folded else _EDGES
        self.bins = np.searchsorted(edges[1:-1], scores)
        shape = int(strata.max()) + 1, len(edges) - 1
        cells = np.bincount(strata * shape[1] + self.bins, minlength=shape[0] * shape[1])
        self.counts = weight * cells.reshape(shape)
        self.sizes = self.counts.sum(axis=1, keepdims=True)

    def loglik(self, cdf: Callable[[Floats], Floats]) -> float:
        """That of one distribution of signed scores in every stratum, to compare with `explain`."""
        expected = self.sizes * np.diff(cdf(_EDGES)) + _STRAY
        return float(np.sum(self.counts * np.log(expected) - expected))

    def normal(self, means: ArrayLike, sds: ArrayLike = 1.0) -> Floats:
        """The bins' probabilities, on a new last axis."""
        return np.asarray(self.normal_with_slopes(means, sds)[0])

    def normal_with_slopes(self, means: ArrayLike, sds: ArrayLike) -> Floats:
        """The same, stacked with their derivatives in the mean and in the log sd."""
        sds = np.asarray(sds)[..., None]
        edges = np.clip((_EDGES - np.asarray(means)[..., None]) / sds, -30, 30)
        density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
        parts = np.diff([special.ndtr(edges), -density / sds, -density * edges])
        return parts[..., _MIDDLE:] + parts[..., _MIDDLE - 1 :: -1] if self.folded else parts

    def explain(
        self,
        signals: Floats,
        mean_shapes: Floats | None = None,
        sd_shapes: Floats | None = None,
        share_shapes: Floats | None = None,
    ) -> Explanation:
        """Maximise the penalised Poisson likelihood.

        `signals` is components by bins, or components by strata by bins. Shapes are strata by
        coefficients. Those of `share_shapes` are at least 0 and give b, which is otherwise free.
        """
        strata, bins = self.counts.shape
        none = np.zeros((strata, 0))
        model = _Model(
            self,
            np.broadcast_to(signals.reshape(len(signals), -1, bins), (len(signals), strata, bins)),
            self.normal(0.0, _CONSERVATIVE_SDS)[: len(_CONSERVATIVE_SDS) * self.folded],
            np.eye(strata) if share_shapes is None else share_shapes,
            none if mean_shapes is None else _MEAN_SCALE * mean_shapes,
            none if sd_shapes is None else _LOG_SD_SCALE * sd_shapes,
        )
        return model.maximize()


@dataclass(frozen=True)
class _Model:
    table: Table
    signals: Floats
    conservative: Floats
    share_shapes: Floats
    mean_shapes: Floats
    sd_shapes: Floats

    def maximize(self) -> Explanation:
        """Fisher scoring, each step by non-negative least squares."""
        strata, components = len(self.share_shapes), len(self.signals)
        blocks = [
            np.append(np.full(strata, 0.8), np.zeros(strata * len(self.conservative))),
            np.full(self.share_shapes.shape[1], 0.2 / self.share_shapes.sum(axis=1).mean()),
            np.full(components, 1 / components),
            np.zeros(self.mean_shapes.shape[1]),
            np.zeros(self.sd_shapes.shape[1]),
        ]
        at, ends = np.concatenate(blocks), np.cumsum([len(block) for block in blocks])[:-1]
        of_null = np.arange(len(at)) >= ends[2]
        lowest, counts = -_FURTHEST * of_null, self.table.counts.ravel()

        def evaluate(at: Floats) -> tuple[Explanation, Floats, Floats]:
            return self._evaluate(*np.split(at, ends))

        found, expected, slopes = evaluate(at)
        for _ in range(_MOST_STEPS):
            gradient = slopes @ (counts / expected - 1) - of_null * at
            # The diagonal is the null's prior. It also damps the trade between b and w.
            scaled = slopes / np.sqrt(expected)
            root = linalg.cholesky(scaled @ scaled.T + np.eye(len(at)), check_finite=False)
            pull = linalg.solve_triangular(root, gradient, trans="T", check_finite=False)
            goal = optimize.nnls(root, root @ (at - lowest) + pull, maxiter=100 * len(at))[0]
            step = goal + lowest - at
            for length in 0.5 ** np.arange(10):
                trial = evaluate(at + length * step)
                if (gain := trial[0].loglik - found.loglik) > 0:
                    at, (found, expected, slopes) = at + length * step, trial
                    break
            if gain < _TOLERANCE:
                break
        free = slopes[of_null | (at > 0)] / np.sqrt(expected)
        root = linalg.cholesky(free @ free.T + np.eye(len(free)), check_finite=False)
        last = len(free) - of_null.sum()
        occam = _occam(root[last:, last:], at[of_null], self.mean_shapes.shape[1])
        by_row = found.lfdr[self.table.strata, self.table.bins]
        return Explanation(found.peak - occam, found.peak, found.means, found.sds, by_row)

    def _evaluate(
        self, of_nulls: Floats, of_signals: Floats, weights: Floats, of_mean: Floats, of_sd: Floats
    ) -> tuple[Explanation, Floats, Floats]:
        """The explanation with an lfdr for each cell, the expected counts, and their slopes."""
        table, (strata, bins) = self.table, self.table.counts.shape
        means, sds = self.mean_shapes @ of_mean, np.exp(np.clip(self.sd_shapes @ of_sd, -4, 2))
        null, by_mean, by_log_sd = table.normal_with_slopes(means, sds)
        nulls = np.array(np.broadcast_arrays(null, *self.conservative))
        a, b = of_nulls.reshape(-1, strata, 1), (self.share_shapes @ of_signals)[:, None]
        signal = np.einsum("j,jkz->kz", weights, self.signals)
        null_counts = table.sizes * (a * nulls).sum(axis=0)
        expected = null_counts + table.sizes * b * signal + _STRAY
        slopes = table.sizes * np.concatenate(
            [
                (np.eye(strata)[:, :, None] * nulls[:, None]).reshape(-1, strata, bins),
                self.share_shapes.T[:, :, None] * signal,
                b * self.signals,
                self.mean_shapes.T[:, :, None] * (a[0] * by_mean),
                self.sd_shapes.T[:, :, None] * (a[0] * by_log_sd),
            ]
        )
        penalty = (of_mean @ of_mean + of_sd @ of_sd) / 2
        loglik = float(np.sum(table.counts * np.log(expected) - expected) - penalty)
        found = Explanation(loglik, loglik, means, sds, null_counts / expected)
        return found, expected.ravel(), slopes.reshape(len(slopes), -1)


def _occam(root: Floats, mode: Floats, means: int) -> float:
    """The maximum less the log marginal likelihood, of the best choice of leading coefficients.

    The mean has the first `means` coefficients, and the log sd the rest. Each may use none, a
    constant, a line, a bowl or all of its shapes. Near the `mode` the log posterior is quadratic,
    with the precision P = root' root, so a choice S costs (m'Pm - g'P_S^-1 g + log det P_S) / 2,
    where g = (Pm)_S.
    """
    precision = root.T @ root
    pull, places, costs = precision @ mode, np.arange(len(mode)), []
    for of_mean, of_sd in product(
        *({min(k, n) for k in (0, 1, 2, 3, n)} for n in (means, len(mode) - means))
    ):
        if len(used := np.append(places[:of_mean], places[means : means + of_sd])):
            part = precision[np.ix_(used, used)]
            kept = pull[used] @ np.linalg.solve(part, pull[used])
            costs.append((mode @ pull - kept + np.linalg.slogdet(part)[1]) / 2)
    return float(min(costs, default=0))
