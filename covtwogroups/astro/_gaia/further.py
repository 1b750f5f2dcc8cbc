"""A velocity, or another measurement that only some stars have."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from covtwogroups._components import Mixture, MultivariateNormal, Observations
from covtwogroups._typing import Floats
from covtwogroups.astro._gaia.radial import softplus

# This share of members have a value like a field star's: binaries, and failed measurements. So a
# wrong velocity divides a star's odds by 20 at most.
DISCORDANT = 0.05
_FEWEST_MEMBERS = 2.5
_NARROWEST_FIELD = 0.3  # of the spread of all stars


@dataclass(frozen=True, eq=False)
class Further:
    """Normal among members, and two normals in the field, each widened by the star's error."""

    mean: float
    variance: float
    most_variance: float
    field: Mixture
    least_field_variance: float

    @classmethod
    def first(
        cls, measured: Observations, membership: Floats, most_sd: float | None
    ) -> Self | None:
        """From the stars that have a value, and their probabilities of membership without it.

        None if too few members have one to say what a member's value is.
        """
        assert measured.errors is not None
        values = measured.values
        if membership.sum() < _FEWEST_MEMBERS:
            return None

        def median(of: Floats, weights: Floats) -> float:
            return float(np.quantile(of, 0.5, weights=weights + 1e-12, method="inverted_cdf"))

        mean, middle = median(values, membership**2), median(values, 1 - membership)
        spread = 1.4826 * median(np.abs(values - middle), 1 - membership)
        spread = max(spread, float(np.median(measured.errors)), most_sd or 0)
        least = most_sd or _NARROWEST_FIELD * spread
        most = most_sd or spread
        sd = np.clip(1.4826 * median(np.abs(values - mean), membership**2), most / 20, most / 2)
        widths = spread, 3 * max(spread, float(values.std()))
        normals = (MultivariateNormal(np.array([middle]), np.array([[w * w]])) for w in widths)
        return cls(mean, sd**2, most**2, Mixture(tuple(normals), np.array([0.8, 0.2])), least**2)

    def evaluate(self, measured: Observations) -> tuple[Floats, Floats, Floats]:
        """log f0, log(f1 / f0), and the probability that a member's value is not discordant."""
        normal = MultivariateNormal(np.array([self.mean]), np.array([[self.variance]]))
        in_field = self.field.log_density(measured)
        log_odds = normal.log_density(measured) - in_field + np.log(1 / DISCORDANT - 1)
        return in_field, np.log(DISCORDANT) + softplus(log_odds), expit(log_odds)

    def refit(self, measured: Observations, concordant: Floats, weights: Floats) -> Self:
        """`concordant` is each star's probability of being a member with a member's value."""
        assert measured.errors is not None
        noise = measured.errors**2
        precision = weights * concordant / (self.variance + noise) + 1e-100
        mean = float(np.average(measured.values, weights=precision))
        excess = (measured.values - mean) ** 2 - noise
        unbounded = np.average(excess, weights=precision / (self.variance + noise))
        field = self.field.refit(self.field.sums(measured, weights * (1 - concordant)))
        warm = tuple(
            replace(each, covariance=np.maximum(each.covariance, self.least_field_variance))
            for each in field.components
            if isinstance(each, MultivariateNormal)
        )
        variance = float(np.clip(unbounded, 0, self.most_variance))
        field = Mixture(warm, 0.998 * field.shares + 0.001)  # neither may die out
        return replace(self, mean=mean, variance=variance, field=field)
