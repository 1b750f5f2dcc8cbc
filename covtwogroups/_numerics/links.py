"""Links from a linear predictor to a probability."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from covtwogroups._typing import Floats

# A prior stays this far from 0 and 1, so that it can never overrule an extreme statistic.
EDGE = 1e-13


@dataclass(frozen=True)
class Link:
    """`curve` gives the probability and its slope, and `inverse` undoes the first.

    `bend` takes the predictor and the probability to the second derivative over the slope.
    """

    name: str
    curve: Callable[[Floats], tuple[Floats, Floats]]
    inverse: Callable[[Floats], Floats]
    bend: Callable[[Floats, Floats], Floats]

    def __call__(self, predictor: Floats) -> tuple[Floats, Floats]:
        return self.curve(predictor.clip(*self._range))

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        """The probability and its first two derivatives, which are 0 where it rests on an edge."""
        inside = predictor.clip(*self._range)
        probability, slope = self.curve(inside)
        slope[inside != predictor] = 0
        return probability, slope, slope * self.bend(inside, probability)

    @cached_property
    def _range(self) -> tuple[float, float]:
        low, high = self.inverse(np.array([EDGE, 1 - EDGE]))
        return low, high

    def predictor(self, probability: Floats | float) -> Floats:
        return self.inverse(np.clip(np.asarray(probability), EDGE, 1 - EDGE))


def _logit(predictor: Floats) -> tuple[Floats, Floats]:
    odds = np.exp(predictor)
    rest = 1 / (1 + odds)
    probability = odds * rest
    return probability, probability * rest


def _probit(predictor: Floats) -> tuple[Floats, Floats]:
    return special.ndtr(predictor), np.exp(-0.5 * predictor**2) / np.sqrt(2 * np.pi)


def _cloglog(predictor: Floats) -> tuple[Floats, Floats]:
    hazard = np.exp(predictor)
    return -np.expm1(-hazard), hazard * np.exp(-hazard)


def _inverse_logit(probability: Floats) -> Floats:
    return np.asarray(special.logit(probability))


def _inverse_probit(probability: Floats) -> Floats:
    return np.asarray(special.ndtri(probability))


def _inverse_cloglog(probability: Floats) -> Floats:
    return np.log(-np.log1p(-probability))


def _bend_logit(predictor: Floats, probability: Floats) -> Floats:
    return 1 - 2 * probability


def _bend_probit(predictor: Floats, probability: Floats) -> Floats:
    return -predictor


def _bend_cloglog(predictor: Floats, probability: Floats) -> Floats:
    return -np.expm1(predictor)


LOGIT = Link("logit", _logit, _inverse_logit, _bend_logit)
LINKS = {
    "logit": LOGIT,
    "probit": Link("probit", _probit, _inverse_probit, _bend_probit),
    "cloglog": Link("cloglog", _cloglog, _inverse_cloglog, _bend_cloglog),
}
