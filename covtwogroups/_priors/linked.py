"""Priors that are a link applied to a linear predictor. With no covariates, the constant prior."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from covtwogroups._numerics.links import LINKS, Link
from covtwogroups._numerics.scoring import (
    TOLERANCE,
    Criterion,
    bernoulli,
    best_coefficients,
    weighted_gram,
)
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._numerics.waves import combined
from covtwogroups._priors.base import Covariates, Prior
from covtwogroups._typing import Floats

_LEAST_INFORMATION = 1e-6  # keeps the covariance finite when the data say nothing


@dataclass(frozen=True)
class LinkedPrior:
    link: str
    coefficients: Floats

    def __call__(self, covariates: Covariates) -> Floats:
        link = LINKS[self.link]
        return by_pieces(lambda x: link(combined(self.coefficients, x))[0], covariates.design)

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

    def constant(self, probability: float) -> Prior:
        coefficients = np.zeros(len(self.covariates.design))
        coefficients[0] = self.link.predictor(probability)
        return self.from_coefficients(coefficients)

    def from_coefficients(self, coefficients: Floats) -> Prior:
        return LinkedPrior(self.link.name, coefficients)

    def coefficients(self, prior: Prior) -> Floats:
        assert isinstance(prior, LinkedPrior)
        return prior.coefficients

    def regress(self, targets: Floats, start: Prior | None = None) -> Prior:
        flat = self.constant(float(targets.mean()))
        if len(self.covariates.design) == 1:
            return flat
        # A step that stops short still raises the likelihood, and the caller judges convergence.
        return self.maximize(bernoulli(targets), start or flat)[0]

    def maximize(
        self,
        terms: Criterion,
        start: Prior,
        ridge: Floats | float = 0.0,
        tolerance: float = TOLERANCE,
    ) -> tuple[Prior, bool]:
        found, converged = best_coefficients(
            terms, self.covariates.design, self.link, self.coefficients(start), ridge, tolerance
        )
        return self.from_coefficients(found), converged

    def covariance(self, prior: Prior, curvature: Floats) -> Floats:
        design = self.covariates.design
        slope = self.link(self.coefficients(prior) @ design)[1]
        information = weighted_gram(design, curvature * slope**2)
        return np.linalg.inv(information + _LEAST_INFORMATION * np.eye(len(design)))

    def band(self, prior: Prior, curvature: Floats, at: Covariates, reach: float) -> Floats:
        return self.wald_band(prior, self.covariance(prior, curvature), at, reach)

    def wald_band(self, prior: Prior, covariance: Floats, at: Covariates, reach: float) -> Floats:
        variance = np.einsum("ij,ij->j", at.design, covariance @ at.design)
        margin = reach * np.sqrt(np.maximum(variance, 0)) * np.array([[-1], [1]])
        return self.link(self.coefficients(prior) @ at.design + margin)[0]
