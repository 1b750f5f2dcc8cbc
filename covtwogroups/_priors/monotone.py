"""Priors that only rise, or only fall, with one covariate. Tied values share one prior."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from covtwogroups._numerics.isotonic import monotone_means
from covtwogroups._numerics.links import EDGE, LOGIT
from covtwogroups._numerics.passes import run_starts
from covtwogroups._numerics.scoring import TOLERANCE, Criterion
from covtwogroups._priors.base import Covariates, Prior
from covtwogroups._priors.linked import LinkedFamily
from covtwogroups._progress import tick
from covtwogroups._typing import Floats

_MOST_STEPS = 500


@dataclass(frozen=True)
class StepPrior:
    """Each height holds from its start up to the next; the first also holds below it."""

    starts: Floats
    heights: Floats

    def __call__(self, covariates: Covariates) -> Floats:
        assert covariates.position is not None
        return self.at(covariates.position)

    def at(self, position: Floats) -> Floats:
        return self.heights[np.searchsorted(self.starts[1:], position, side="right")]

    def state(self) -> dict[str, Any]:
        return {"family": "steps", "starts": self.starts, "heights": self.heights}


class MonotoneFamily:
    link = LOGIT
    linear = False
    scalable = "a monotone prior"

    def __init__(self, covariates: Covariates, increasing: bool) -> None:
        assert covariates.position is not None
        self.covariates, self.increasing = covariates, increasing
        self._positions, self._group = np.unique(covariates.position, return_inverse=True)
        self._smooth = LinkedFamily(covariates, self.link)

    def constant(self, probability: float) -> Prior:
        return self._steps(np.array([probability]))

    def from_coefficients(self, coefficients: Floats) -> Prior:
        return self.regress(self._smooth.from_coefficients(coefficients)(self.covariates))

    def coefficients(self, prior: Prior) -> Floats:
        return self._smooth.coefficients(self._smooth.regress(prior(self.covariates)))

    def regress(self, targets: Floats, start: Prior | None = None) -> Prior:
        return self._steps(monotone_means(targets, self._group, self.increasing))

    def maximize(
        self,
        terms: Criterion,
        start: Prior,
        ridge: Floats | float = 0.0,
        tolerance: float = TOLERANCE,
    ) -> tuple[Prior, bool]:
        """The iterative convex minorant algorithm: Newton steps, each made monotone by PAVA."""
        assert isinstance(start, StepPrior)
        heights = start.at(self._positions)
        found = terms(heights[self._group])
        for _ in range(_MOST_STEPS):
            tick("Fitting the prior")
            gradient = np.bincount(self._group, found.gradient)
            curvature = np.bincount(self._group, found.curvature) + 1e-9
            target = isotonic_regression(
                heights + gradient / curvature, weights=curvature, increasing=self.increasing
            ).x
            step = np.clip(target, EDGE, 1 - EDGE) - heights
            while gradient @ step > tolerance / 10:
                trial = terms((heights + step)[self._group])
                if trial.value > found.value + 0.1 * gradient @ step:
                    break
                step /= 2
            else:
                return self._steps(heights), True
            heights, found = heights + step, trial
        return self._steps(heights), False

    def band(self, prior: Prior, curvature: Floats, at: Covariates, reach: float) -> Floats:
        # Steps have no Wald interval. Borrow the smooth prior's, and widen it to hold the steps.
        smooth = self._smooth.from_coefficients(self.coefficients(prior))
        low, high = self._smooth.band(smooth, curvature, at, reach)
        return np.array([np.minimum(low, prior(at)), np.maximum(high, prior(at))])

    def _steps(self, heights: Floats) -> StepPrior:
        first = run_starts(heights)
        return StepPrior(self._positions[first], np.clip(heights[first], EDGE, 1 - EDGE))
