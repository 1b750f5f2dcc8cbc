"""How members and field stars move. Coordinates are proper motion east and north, and parallax."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import expit

from covtwogroups._components import MultivariateNormal
from covtwogroups._components.normal import NormalTerms, Vectors
from covtwogroups._typing import Floats
from covtwogroups.astro._gaia.radial import softplus

KM_PER_S_AT_1_MAS = 4.74047  # of a motion of 1 mas/yr

# Gaia's errors have heavy tails: binaries, crowding. A fitted share of members scatter more.
_OUTLIER_VARIANCE, _OUTLIER_SHARES = 4.0, (0.005, 0.1)
# Members scatter by at least Gaia's small-scale systematic errors, in mas/yr and mas.
_LEAST_MOTION_SD, _LEAST_PARALLAX_SD = 0.02, 0.01
_MOST_PARALLAX_SD = 0.1  # mas
_MOST_DEPTH, _DEPTH_FRACTIONS = 15.0, (0.03, 0.2)  # parsecs, within these fractions of the distance
_PARALLAX_DOUBT = 0.05  # mas added to a parallax that sets a limit, for the zero point
# No population of the field is colder than both of these, so none can imitate a cluster.
_COLDEST_FIELD, _LEAST_FIELD_MOTION_SD = 5.0, 0.3  # km/s, mas/yr
_LEAST_FIELD_PARALLAX_SD = 0.03  # mas


@dataclass(frozen=True, eq=False)
class Group:
    """Stars that move together: (1 - e) N(m, C) + e N(m, 4 C), where C = V + the star's errors.

    V = v0 diag(1, 1, 0) + v1 diag(0, 0, 1) + v2 m m'. The last term is the group's depth, since
    a nearer member has a larger motion and a larger parallax in the same proportion.
    """

    mean: Floats
    variances: Floats
    max_dispersion: float  # km/s
    outliers: float = 0.05

    @classmethod
    def at(cls, mean: Floats, max_dispersion: float) -> Self:
        """A trial group, with the dispersion of an open cluster."""
        return cls(mean, np.array([trial_spread(mean[2]), 0.03, 0.01]) ** 2, max_dispersion)

    @property
    def normal(self) -> MultivariateNormal:
        return MultivariateNormal(self.mean, np.tensordot(self.variances, self._shapes, 1))

    @property
    def most_motion_sd(self) -> float:
        parallax = max(float(self.mean[2]), 0) + _PARALLAX_DOUBT
        return self.max_dispersion * parallax / KM_PER_S_AT_1_MAS

    def evaluate(self, vectors: Vectors) -> tuple[Floats, NormalTerms, Floats]:
        """Each star's log density, the terms of N(m, C), and its chance of being an outlier."""
        terms = self.normal.terms(vectors)
        wider = (1 - 1 / _OUTLIER_VARIANCE) * terms.squares
        log_odds = 0.5 * (wider - vectors.dimensions * np.log(_OUTLIER_VARIANCE))
        log_odds += np.log(self.outliers / (1 - self.outliers))
        log_density = terms.log_density + np.log1p(-self.outliers) + softplus(log_odds)
        return log_density, terms, expit(log_odds)

    def refit(self, terms: NormalTerms, outlying: Floats, weights: Floats) -> Self:
        """One step of Fisher scoring. EM's own step vanishes where V is far below the errors."""
        if weights.sum() < 1e-6:
            return self
        scaled = weights * precision_factor(outlying)
        step = np.linalg.lstsq(terms.precision @ scaled, terms.score @ scaled)[0]
        excess = (terms.score * scaled) @ terms.score.T - terms.precision @ weights
        flat = terms.precision.reshape(9, -1)
        products = ((flat * weights) @ flat.T).reshape(3, 3, 3, 3)
        shapes = self._shapes
        information = np.einsum("ajk,bli,ijkl->ab", shapes, shapes, products)
        gradient = np.tensordot(shapes, excess, 2)
        least = np.array([_LEAST_MOTION_SD, _LEAST_PARALLAX_SD, 0]) ** 2
        depth = np.clip(_MOST_DEPTH * self.mean[2] / 1000, *_DEPTH_FRACTIONS)
        most = np.array([self.most_motion_sd, _MOST_PARALLAX_SD, depth]) ** 2
        bounds = least, np.maximum(most, 2 * least)
        variances = _bounded_step(self.variances, gradient, information, bounds)
        outliers = float(np.clip(weights @ outlying / weights.sum(), *_OUTLIER_SHARES))
        return replace(self, mean=self.mean + step, variances=variances, outliers=outliers)

    @property
    def _shapes(self) -> Floats:
        return np.array(
            [np.diag([1.0, 1, 0]), np.diag([0.0, 0, 1]), np.outer(self.mean, self.mean)]
        )


def precision_factor(outlying: Floats) -> Floats:
    """The expected precision of each member, over that of N(m, C)."""
    return 1 - outlying * (1 - 1 / _OUTLIER_VARIANCE)


def trial_spread(parallax: float | Floats) -> Floats:
    """0.7 km/s in mas/yr, and no less than the errors' own inaccuracy."""
    return np.asarray(np.hypot(0.7 * np.maximum(parallax, 0) / KM_PER_S_AT_1_MAS, 0.08))


def _bounded_step(
    start: Floats, gradient: Floats, information: Floats, bounds: tuple[Floats, Floats]
) -> Floats:
    """The maximum, within the bounds, of the quadratic with this gradient and curvature."""
    scale = np.sqrt(np.diag(information)) + 1e-6
    root = np.linalg.cholesky(information / np.outer(scale, scale) + 1e-3 * np.eye(len(start)))
    limits = tuple((bound - start) * scale for bound in bounds)
    step = lsq_linear(root.T, np.linalg.solve(root, gradient / scale), limits, method="bvls").x
    return np.asarray(np.clip(start + step / scale, *bounds))


def coldest_field(parallax: float) -> float:
    """The least spread of motions, in mas/yr, of field stars at this parallax."""
    return max(_COLDEST_FIELD * parallax / KM_PER_S_AT_1_MAS, _LEAST_FIELD_MOTION_SD)


def warmed(population: MultivariateNormal) -> MultivariateNormal:
    """The population of the field, widened where it is as cold as a cluster."""
    covariance = population.covariance.copy()
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    lacking = np.maximum(coldest_field(population.mean[2]) ** 2 - variances, 0)
    covariance[:2, :2] += (axes * lacking) @ axes.T
    covariance[2, 2] = max(covariance[2, 2], _LEAST_FIELD_PARALLAX_SD**2)
    return replace(population, covariance=covariance)


def first_field(vectors: Vectors, weights: Floats, count: int) -> tuple[MultivariateNormal, ...]:
    """Populations to start from: ever wider shells, and slices of the core along its long axis."""
    known = vectors.known.all(axis=0) if vectors.known[2].any() else vectors.known[0]
    values, weights = vectors.values[:, known], weights[known] + 1e-9

    def rank(key: Floats, mass: Floats) -> Floats:
        order, ranks = np.argsort(key), np.empty(len(key))
        ranks[order] = (np.cumsum(mass[order]) - mass[order] / 2) / mass.sum()
        return ranks

    def median(rows: Floats) -> Floats:
        return np.quantile(rows, 0.5, axis=1, weights=weights, method="inverted_cdf")[:, None]

    offsets = values - median(values)
    offsets /= median(np.abs(offsets)) + _LEAST_FIELD_PARALLAX_SD
    shells = count // 2
    # The outer 1/3 of the stars form the first shell, the outer 1/9 the second, and so on.
    outside = 1 - rank((offsets**2).sum(axis=0), weights)
    shell = np.minimum(-np.log(outside) // np.log(3), shells)
    core = weights * (shell == 0)
    axis = np.linalg.eigh((offsets * core) @ offsets.T)[1][:, -1]
    slices = np.minimum(rank(axis @ offsets, core) * (count - shells) // 1, count - shells - 1)
    label = np.where(shell > 0, -shell, slices)
    populations = []
    for each in np.unique(label):
        mass = weights * (label == each)
        mean = np.average(values, axis=1, weights=mass)
        variances = np.average((values - mean[:, None]) ** 2, axis=1, weights=mass)
        populations.append(warmed(MultivariateNormal(mean, np.diag(variances))))
    return tuple(populations)
