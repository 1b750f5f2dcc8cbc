"""Priors that are a link applied to a linear predictor. With no covariates, the constant prior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covtwogroups._numerics.links import LINKS, Link
from covtwogroups._numerics.scoring import Terms, bernoulli, score
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._priors.base import Covariates, Prior
from covtwogroups._typing import Floats

_LEAST_INFORMATION = 1e-6  # keeps the covariance finite when the data say nothing


@dataclass(frozen=True)
class LinkedPrior:
    link: str
    coefficients: Floats

    def __call__(self, covariates: Covariates) -> Floats:
        link = LINKS[self.link]
        return by_pieces(lambda design: link(self.coefficients @ design)[0], covariates.design)

    def state(self) -> dict[str, Any]:
        return {"family": "linked", "link": self.link, "coefficients": self.coefficients}


@dataclass
class LinkedFamily:
    covariates: Covariates
    link: Link
    linear: bool = True

    @property
    def scalable(self) -> str | None:
        if len(self.covariates.design) == 1:
            return "a constant prior"
        return "only discrete covariates" if self.covariates.discrete else None

    def from_coefficients(self, coefficients: Floats) -> Prior:
        return LinkedPrior(self.link.name, coefficients)

    def coefficients(self, prior: Prior) -> Floats:
        assert isinstance(prior, LinkedPrior)
        return prior.coefficients

    def regress(self, targets: Floats, start: Prior | None = None) -> Prior:
        flat = np.zeros(len(self.covariates.design))
        flat[0] = self.link.predictor(float(targets.mean()))
        if len(flat) == 1:
            return self.from_coefficients(flat)
        # A step that stops short still raises the likelihood, and the caller judges convergence.
        return self.maximize(bernoulli(targets), start or self.from_coefficients(flat))[0]

    def maximize(
        self, terms: Callable[[Floats], Terms], start: Prior, ridge: Floats | float = 0.0
    ) -> tuple[Prior, bool]:
        design = self.covariates.design
        found, converged = score(terms, design, self.link, self.coefficients(start), ridge)
        return self.from_coefficients(found), converged

    def covariance(self, prior: Prior, curvature: Floats) -> Floats:
        design = self.covariates.design
        slope = self.link(self.coefficients(prior) @ design)[1]
        information = (design * (curvature * slope**2)) @ design.T
        return np.linalg.inv(information + _LEAST_INFORMATION * np.eye(len(design)))

    def band(self, prior: Prior, curvature: Floats, at: Covariates, reach: float) -> Floats:
        return self.wald_band(prior, self.covariance(prior, curvature), at, reach)

    def wald_band(self, prior: Prior, covariance: Floats, at: Covariates, reach: float) -> Floats:
        variance = np.einsum("ij,ij->j", at.design, covariance @ at.design)
        margin = reach * np.sqrt(np.maximum(variance, 0)) * np.array([[-1], [1]])
        return self.link(self.coefficients(prior) @ at.design + margin)[0]
