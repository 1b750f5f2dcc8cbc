"""How well the data fix the scale of the prior."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from covtwogroups._errors import warn
from covtwogroups._estimators.conditional import best_signal, diluted
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Estimate
from covtwogroups._priors.base import Prior
from covtwogroups._priors.ceiling import HIGHEST_PRIOR, CeilingPrior
from covtwogroups._progress import tick
from covtwogroups._rules.ranking import Ranking, finite_sorted, mean_score

# Half the 99% point of chi-squared with one degree of freedom. The path holds the prior's shape
# fixed, so it falls faster than a true profile would, and the 95% point would cover too rarely.
INDISTINGUISHABLE = 3.32
_STEP = 1.12  # ratio of neighbouring scales
_FAR_BELOW = 15.0  # log units under the best, at which the path stops
_MOST_POINTS = 25  # on each side
_REFINEMENTS = 3
_TOLERANCE = 1e-3  # log units, at each point
_MOST_RANKS = 50_000  # at which a point keeps its q-values


@dataclass(frozen=True, repr=False, eq=False)
class Identifiability:
    """The likelihood as the prior is scaled and the signal is refitted to suit it.

    Attributes
    ----------
    path : DataFrame
        ``scale`` (1 is the fit), ``mean_prior``, ``loglik``, the lfdr rule's ``discoveries``, and
        whether the point is ``plausible``: within 3.32 log units of the path's best.
    mean_prior : tuple of float
        The least and the greatest plausible mean prior.
    discoveries : tuple of int
        The fewest and the most discoveries across that range.
    level : float
    reason : str or None
        Why the model is unidentified at any n, if it is.
    """

    path: pd.DataFrame
    mean_prior: tuple[float, float]
    discoveries: tuple[int, int]
    level: float
    reason: str | None

    def __repr__(self) -> str:
        (low, high), (fewest, most) = self.mean_prior, self.discoveries
        return (
            f"The data cannot tell mean priors from {low:.3g} to {high:.3g} apart. At level "
            f"{self.level:g} these give from {fewest:,} to {most:,} discoveries by the lfdr rule."
        ) + (f" With {self.reason} no amount of data could." if self.reason else "")


@dataclass(frozen=True)
class Stop:
    scale: float
    estimate: Estimate
    mean_prior: float
    loglik: float
    sorted_qvalues: pd.Series = field(repr=False)  # a thinned copy, indexed by rank


@dataclass(frozen=True)
class Path:
    problem: AnyProblem
    estimate: Estimate

    @cached_property
    def stops(self) -> list[Stop]:
        """Outwards from the fit, until the likelihood has clearly fallen or every prior is full.

        The paper stops once one prior reaches 1. A steep prior is there from the start, and its
        range would end at the fit, so the others go on rising.
        """
        prior = self.problem.held.prior_of(self.estimate)
        largest = max(HIGHEST_PRIOR / float(prior.min()), 1.0)
        stops = [self._stop(1.0, None)]
        for direction in (1, -1):
            last, stride = stops[0], np.log(_STEP)
            for _ in range(_MOST_POINTS):
                scale = min(last.scale * float(np.exp(direction * stride)), largest)
                if scale == last.scale or scale < 1e-3:
                    break
                stops.append(self._stop(scale, last))
                if abs(stops[-1].loglik - last.loglik) < 0.3:
                    stride *= 1.6  # cross a flat stretch quickly
                last = stops[-1]
                if last.loglik < max(stop.loglik for stop in stops) - _FAR_BELOW:
                    break
        for _ in range(_REFINEMENTS):
            stops.sort(key=lambda stop: stop.scale)
            inside = np.flatnonzero(_plausible(stops))
            ends = [(inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1)]
            stops += [
                self._stop(float(np.sqrt(stops[a].scale * stops[b].scale)), stops[a])
                for a, b in ends
                if 0 <= b < len(stops)
            ]
        if not all(stop.estimate.converged for stop in stops):
            warn("A refit along the prior's scale did not converge, so its range may be too short.")
        return sorted(stops, key=lambda stop: stop.scale)

    @property
    def plausible(self) -> list[Stop]:
        return [
            stop for stop, inside in zip(self.stops, _plausible(self.stops), strict=True) if inside
        ]

    def report(self, level: float, log_jacobian: float) -> Identifiability:
        path = pd.DataFrame(
            {
                "scale": [stop.scale for stop in self.stops],
                "mean_prior": [stop.mean_prior for stop in self.stops],
                "loglik": [stop.loglik + log_jacobian for stop in self.stops],
                "discoveries": [_count(stop.sorted_qvalues, level) for stop in self.stops],
                "plausible": _plausible(self.stops),
            }
        )
        priors, found = (
            path.loc[path["plausible"], name] for name in ("mean_prior", "discoveries")
        )
        return Identifiability(
            path,
            (float(priors.min()), float(priors.max())),
            (int(found.min()), int(found.max())),
            level,
            self.problem.priors.scalable if self.problem.signals.nonparametric else None,
        )

    def _scaled(self, scale: float, start: Prior) -> Prior:
        if isinstance(self.estimate.prior, CeilingPrior):
            return self.estimate.prior.scaled(scale)
        targets = np.minimum(scale * self.problem.held.prior_of(self.estimate), HIGHEST_PRIOR)
        return self.problem.priors.regress(targets, start)

    def _stop(self, scale: float, near: Stop | None) -> Stop:
        tick("Tracing the likelihood")
        problem = self.problem
        prior, signal = self.estimate.prior, self.estimate.signal
        if near:
            prior = self._scaled(scale, near.estimate.prior)
            signal = diluted(problem, near.estimate.signal, near.scale / scale)
        found = best_signal(problem, prior, signal, exact=False, tolerance=_TOLERANCE)
        estimate = problem.for_parts(found)
        fitted = problem.rows.map(lambda part: part.fitted(estimate))
        kept = fitted.map(lambda f: (finite_sorted(f.lfdr), f.loglik, f.prior.sum())).keep()
        loglik, priors = np.sum(kept.collect(lambda each: each[1:]), axis=0)
        ranking = Ranking.of(kept.map(lambda each: each[0]), mean_score, problem.size, _MOST_RANKS)
        qvalues = pd.Series(ranking.at_knots, index=ranking.counts)
        return Stop(scale, found, float(priors) / problem.size, float(loglik), qvalues)


def _plausible(stops: list[Stop]) -> list[bool]:
    best = max(stop.loglik for stop in stops)
    return [stop.loglik > best - INDISTINGUISHABLE for stop in stops]


def _count(sorted_qvalues: pd.Series, level: float) -> int:
    passed = sorted_qvalues.index[sorted_qvalues <= level]
    return int(passed[-1]) if len(passed) else 0
