"""Intervals for the prior and its coefficients.

The prior's scale is the least certain thing about it, and its likelihood is far from quadratic. So
an interval is the union of Wald intervals, each given the signal, along the plausible part of the
identifiability path.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from covtwogroups._diagnostics.identifiability import INDISTINGUISHABLE, Path
from covtwogroups._errors import warn
from covtwogroups._estimators.problem import Problem
from covtwogroups._numerics.scoring import Criterion, Terms, bernoulli, mixture
from covtwogroups._numerics.waves import with_waves
from covtwogroups._priors.base import Covariates, Prior
from covtwogroups._priors.ceiling import CeilingPrior
from covtwogroups._priors.linked import LinkedFamily
from covtwogroups._signals.base import Signal
from covtwogroups._typing import Floats

# Where no row is a signal the best logit is minus infinity, and Wald's interval is all of [0, 1].
# So pseudo-observations, half of them signals, are spread over the design: this many a column.
_PSEUDO_OBSERVATIONS = 0.5
_LEAST_START = 0.01  # a search that starts from a prior of 0 cannot leave it


class Intervals:
    def __init__(self, path: Path) -> None:
        self._problem, self._estimate = path.problem.held, path.estimate
        prior = path.estimate.prior
        self._waves = prior.waves if isinstance(prior, CeilingPrior) else ()
        if self._waves:  # a smooth is as flexible here as it was in the fit
            plain = self._problem.priors
            priors = LinkedFamily(self._widened(plain.covariates), plain.link)
            self._problem = replace(self._problem, priors=priors)
        own = path.estimate.covariance is not None
        self._anchors = [] if own else list(_anchors(path, self._problem))

    def _widened(self, at: Covariates) -> Covariates:
        return replace(at, design=with_waves(at.design, self._waves))

    def prior(self, at: Covariates, confidence: float) -> Floats:
        priors, estimate, reach = self._problem.priors, self._estimate, _reach(confidence)
        if estimate.covariance is not None and isinstance(priors, LinkedFamily):
            return priors.wald_band(estimate.prior, estimate.covariance, at, reach)
        widened = self._widened(at)
        bands = [
            priors.band(prior, curvature, widened, reach * left)
            for prior, curvature, left in self._anchors
        ]
        return _union([*bands, estimate.prior(at)[None]])

    def coefficients(self, to_raw: Floats, confidence: float) -> tuple[Floats, Floats]:
        """The standard errors, and the two limits."""
        reach, estimate, family = _reach(confidence), self._estimate, self._problem.priors
        assert isinstance(family, LinkedFamily)
        named = slice(to_raw.shape[1])  # the waves come after these, and have no names

        def sd(covariance: Floats) -> Floats:
            return np.asarray(
                np.sqrt(np.einsum("ij,jk,ik->i", to_raw, covariance[named, named], to_raw))
            )

        def limits(prior: Prior, margin: Floats) -> Floats:
            centre = to_raw @ family.coefficients(prior)[named]
            return np.array([centre - margin, centre + margin])

        if estimate.covariance is not None:
            return sd(estimate.covariance), limits(estimate.prior, reach * sd(estimate.covariance))
        found = [
            limits(prior, reach * left * sd(family.covariance(prior, curvature)))
            for prior, curvature, left in self._anchors
        ]
        union = _union([*found, limits(estimate.prior, np.zeros(1))])
        return (union[1] - union[0]) / (2 * reach), union


def _anchors(path: Path, problem: Problem) -> Iterator[tuple[Prior, Floats, float]]:
    """Unshrunk priors along the path, each row's information, and the share of the reach left."""
    stops = path.plausible
    best = max(stop.loglik for stop in stops)
    top = max(range(len(stops)), key=lambda place: stops[place].loglik)
    for place in sorted({top, *np.linspace(0, len(stops) - 1, 5).astype(int)}):
        estimate = stops[place].estimate
        terms = _with_pseudo_observations(problem, estimate.signal)
        start = estimate.prior
        if isinstance(start, CeilingPrior):
            targets = path.problem.held.prior_of(estimate)
            start = problem.priors.regress(np.clip(targets, _LEAST_START, 1 - _LEAST_START))
        prior, converged = problem.priors.maximize(terms, start)
        if not converged:
            warn("A refit behind the prior's intervals did not converge, so they may be off.")
        spent = (best - stops[place].loglik) / INDISTINGUISHABLE
        curvature = terms(prior(problem.priors.covariates)).curvature
        yield prior, curvature, float(np.sqrt(1 - spent))


def _with_pseudo_observations(problem: Problem, signal: Signal) -> Criterion:
    real = mixture(problem.log_ratio(signal))
    pseudo = bernoulli(np.full(len(problem.values), 0.5))
    weight = _PSEUDO_OBSERVATIONS * len(problem.priors.covariates.design) / len(problem.values)

    def terms(prior: Floats) -> Terms:
        own, added = real(prior), pseudo(prior)
        return Terms(
            own.value + weight * added.value,
            own.gradient + weight * added.gradient,
            own.curvature + weight * added.curvature,
        )

    return terms


def _reach(confidence: float) -> float:
    return float(special.ndtri((1 + confidence) / 2))


def _union(bands: list[Floats]) -> Floats:
    limits = np.vstack(bands)
    return np.array([limits.min(axis=0), limits.max(axis=0)])
