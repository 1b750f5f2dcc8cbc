"""A mixture of components, which is itself a component."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import logsumexp, softmax

from covtwogroups._components.base import Component, Observations
from covtwogroups._typing import Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    """f(y) = sum over k of shares[k] f_k(y)."""

    components: tuple[Component, ...]
    shares: Floats

    def log_density(self, observations: Observations) -> Floats:
        return np.asarray(logsumexp(self._log_terms(observations), axis=0))

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        """The weight that falls to each component, then each component's own sums."""
        divided = weights * softmax(self._log_terms(observations), axis=0)
        own = [each.sums(observations, w) for each, w in zip(self.components, divided, strict=True)]
        return np.concatenate([divided.sum(axis=1), *own])

    @property
    def n_sums(self) -> int:
        return sum(1 + each.n_sums for each in self.components)

    def refit(self, sums: Floats) -> Self:
        lengths = [len(self.components), *(each.n_sums for each in self.components)]
        totals, *own = np.split(sums, np.cumsum(lengths)[:-1])
        if not totals.any():
            return self
        components = tuple(each.refit(s) for each, s in zip(self.components, own, strict=True))
        return replace(self, components=components, shares=totals / totals.sum())

    def _log_terms(self, observations: Observations) -> Floats:
        logs = np.array([each.log_density(observations) for each in self.components])
        with np.errstate(divide="ignore"):  # a share may be 0
            return np.asarray(logs + np.log(self.shares)[:, None])
