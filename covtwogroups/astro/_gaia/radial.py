"""The prior of membership from a star's place on the sky.

Members have a surface density A S(r) times the field's, so a star at r is a member with odds
A S(r). There are two likelihoods for A and S:

- Conditional on where the stars are. Whatever hides members and field stars alike cancels in the
  odds, so the field may be patchy, and a mere excess of stars is never taken for a cluster.
- With the places too, whose density is in proportion to 1 + A S(r) over the footprint. This takes
  the field to be flat, and in return it learns the profile from stars of any precision.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit

from covtwogroups._typing import Floats
from covtwogroups.astro._gaia.footprint import Footprint
from covtwogroups.astro._sky import Sky

# Standard deviations of normal penalties, which matter only with few members.
_FLATTENING_SD = 0.3  # of log(a/b) / 2 along each of two axes; a/b = 2 is at 1.2 of these
_OFFSET_SD = 0.25  # of the true centre from the given one, in scale radii
_LOG_SD = 5.0  # of log A and of the log of the radius, which only keeps them finite
_LOG_EDGE, _LOG_EDGE_SD = np.log(10.0), 0.7  # of King's c, which is 3 to 100 in real objects
_DIFFERENCE = 1e-5
_HALVINGS = 6
_BEYOND_EDGE = 1e-6  # of the central density, left past King's edge so that no prior is 0

Offset = Floats | float


class Prior(Protocol):
    def log_odds(self, places: Floats) -> Floats:
        """At each place: 2 by n, east and north of the given centre, in arcminutes."""

    def refit(self, places: Floats, posterior: Floats, weights: Floats, offset: Offset) -> Self:
        """A prior under which these probabilities of membership are no less likely.

        `offset` is added to each log odds.
        """

    def own_terms(self, log_odds: Floats, weights: Floats) -> float:
        """What the prior adds to the conditional log-likelihood of stars with these odds."""


@dataclass(frozen=True, eq=False)
class Profile:
    """Plummer's S = (1 + x^2)^-2, or King's S = ((1 + x^2)^-1/2 - (1 + c^2)^-1/2)^2 up to x = c.

    x is the elliptical radius over the scale radius, and S is scaled to 1 at the centre.
    """

    # log A; the log of the scale radius (the geometric mean of its axes); the centre, east and
    # north; log(a/b) / 2 times the cosine and the sine of twice the position angle; King's log c.
    parameters: Floats
    unit: float  # the radius, in arcminutes, that lengths are in
    shape_held: bool = False
    footprint: Footprint | None = None  # None for the conditional likelihood

    @classmethod
    def plummer(cls, odds: float, radius: float, shape: tuple[float, float] | None) -> Self:
        """`shape` is an ellipticity and a position angle to hold."""
        flattening, angle = (-np.log1p(-shape[0]) / 2, 2 * shape[1]) if shape else (0.0, 0.0)
        tilt = flattening * np.cos(angle), flattening * np.sin(angle)
        return cls(np.array([np.log(odds), 0, 0, 0, *tilt]), radius, shape is not None)

    def as_king(self) -> Self:
        """A King profile that is close to this Plummer one."""
        parameters = np.append(self.parameters, _LOG_EDGE)
        parameters[1] += np.log(0.7)
        return replace(self, parameters=parameters)

    @property
    def is_king(self) -> bool:
        return len(self.parameters) == 7

    @property
    def center(self) -> Floats:
        return self.parameters[2:4] * self.unit

    @property
    def ellipticity(self) -> float:
        return float(-np.expm1(-2 * np.hypot(*self.parameters[4:6])))

    @property
    def position_angle(self) -> float:
        """In radians from north through east."""
        return float(np.arctan2(self.parameters[5], self.parameters[4]) / 2 % np.pi)

    @property
    def scale_radius(self) -> float:
        """Along the major axis, in arcminutes."""
        return float(self.unit * np.exp(self.parameters[1] + np.hypot(*self.parameters[4:6])))

    @property
    def penalty(self) -> float:
        return float(0.5 * np.sum(_standardized(self.parameters) ** 2))

    def radius(self, places: Floats) -> Floats:
        """The semi-major axis of the ellipse through each place."""
        return self.scale_radius * np.sqrt(_squared_radius(self.parameters, places / self.unit))

    def log_odds(self, places: Floats) -> Floats:
        return _log_odds(self.parameters, places / self.unit)

    def own_terms(self, log_odds: Floats, weights: Floats) -> float:
        if self.footprint is None:
            return -self.penalty
        odds = np.exp(self.log_odds(self.footprint.places))
        mean_odds = np.average(odds, weights=self.footprint.areas)
        return float(weights @ (softplus(log_odds) - np.log1p(mean_odds))) - self.penalty

    def refit(self, places: Floats, posterior: Floats, weights: Floats, offset: Offset) -> Self:
        """One step of Fisher scoring on the penalised likelihood, halved until it gains."""
        places, old, members = places / self.unit, self.parameters, weights * posterior
        free = np.eye(len(old))
        free = np.delete(free, [4, 5], axis=0) if self.shape_held else free

        def with_slopes(function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
            here = function(old)
            nudged = np.array([function(each) for each in old + _DIFFERENCE * free])
            return here, (nudged - here) / _DIFFERENCE

        log_odds, slopes = with_slopes(lambda parameters: _log_odds(parameters, places))
        if self.footprint is None:
            prior = expit(log_odds + offset)
            expected = slopes @ (weights * prior)
            information = (slopes * (weights * prior * (1 - prior))) @ slopes.T
        else:
            nodes, areas = self.footprint.places / self.unit, self.footprint.areas
            at_nodes, node_slopes = with_slopes(lambda parameters: _log_odds(parameters, nodes))
            counts = areas * np.exp(at_nodes)
            counts *= weights.sum() / (areas.sum() + counts.sum())
            expected = node_slopes @ counts
            information = (node_slopes * counts) @ node_slopes.T
            information -= np.outer(expected, expected) / weights.sum()

        def objective(parameters: Floats) -> float:
            trial, log_odds = replace(self, parameters=parameters), _log_odds(parameters, places)
            conditional = members @ log_odds - weights @ softplus(log_odds + offset)
            return float(conditional + trial.own_terms(log_odds + offset, weights))

        penalized, pulls = with_slopes(_standardized)
        gradient = slopes @ members - expected - pulls @ penalized
        step = np.linalg.lstsq(information + pulls @ pulls.T, gradient)[0] @ free
        step /= max(1, np.abs(step).max())
        before = objective(old)
        for halving in range(_HALVINGS):
            if objective(new := old + step / 2**halving) >= before:
                return replace(self, parameters=new)
        return self


@dataclass(frozen=True, eq=False)
class Steps:
    """A share of members that never rises with radius (isotonic)."""

    radii: Floats  # increasing
    shares: Floats
    shape: tuple[float, float]  # the ellipticity and the position angle

    def own_terms(self, log_odds: Floats, weights: Floats) -> float:
        return 0.0

    def radius(self, places: Floats) -> Floats:
        return Sky(places[0], places[1], *self.shape).radius

    def log_odds(self, places: Floats) -> Floats:
        return np.asarray(logit(np.interp(self.radius(places), self.radii, self.shares)))

    def refit(self, places: Floats, posterior: Floats, weights: Floats, offset: Offset) -> Self:
        """Kept half a star away from 0 and 1, which EM could never leave."""
        radii, ring = np.unique(self.radius(places), return_inverse=True)
        # Taking the offset out of each star's weight as a member keeps the odds right on average.
        totals = np.bincount(ring, weights * (posterior + (1 - posterior) * np.exp(offset)))
        means = np.bincount(ring, weights * posterior) / totals
        shares = isotonic_regression(means, weights=totals, increasing=False).x
        margin = 0.5 / weights.sum()
        return replace(self, radii=radii, shares=np.clip(shares, margin, 1 - margin))


def softplus(x: Floats) -> Floats:
    """log(1 + e^x), several times faster than logaddexp."""
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))


def _squared_radius(parameters: Floats, places: Floats) -> Floats:
    east, north = places[0] - parameters[2], places[1] - parameters[3]
    twice = 2 * np.hypot(*parameters[4:6]) + 1e-12
    cosine, sine = 2 * parameters[4:6] * np.sinh(twice) / twice
    scale, round_part = np.exp(-2 * parameters[1]), np.cosh(twice)
    along_north = scale * (round_part - cosine) * north - 2 * scale * sine * east
    return np.asarray(along_north * north + scale * (round_part + cosine) * east * east)


def _log_odds(parameters: Floats, places: Floats) -> Floats:
    spread = 1 + _squared_radius(parameters, places)
    if len(parameters) == 6:
        return np.asarray(parameters[0] - 2 * np.log(spread))
    edge = (1 + np.exp(2 * parameters[6])) ** -0.5
    height = np.maximum(1 / np.sqrt(spread) - edge, 0) / (1 - edge)
    return np.asarray(parameters[0] + np.log(height * height + _BEYOND_EDGE / spread))


def _standardized(parameters: Floats) -> Floats:
    offset = _OFFSET_SD * np.exp(parameters[1])
    scales = [_LOG_SD, _LOG_SD, offset, offset, _FLATTENING_SD, _FLATTENING_SD]
    return np.append(parameters[:6] / scales, (parameters[6:] - _LOG_EDGE) / _LOG_EDGE_SD)
