"""The protocols of a prior and of a family of priors."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from covtwogroups._numerics.links import Link
from covtwogroups._numerics.scoring import TOLERANCE, Criterion
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._typing import Floats

_ROUNDING = 1e-9
# The steepest of the paper's priors leaves 0.27 of the labels' variance undecided.
_UNDECIDED = 0.1


@dataclass(frozen=True)
class Covariates:
    """The side information of some rows."""

    design: Floats  # columns by rows: ones, then uncorrelated columns of variance 1
    groups: Groups
    position: Floats | None = None  # the one covariate of a monotone prior
    discrete: bool = False


class Prior(Protocol):
    def __call__(self, covariates: Covariates) -> Floats:
        """The probability of a signal in each row."""

    def state(self) -> dict[str, Any]: ...


class PriorFamily(Protocol):
    """The priors that a model allows on its own rows.

    Every family has a `link`, which with the design gives a smooth prior for the Newton solver.
    The family is `linear` when those smooth priors are its members.
    """

    covariates: Covariates
    link: Link
    linear: bool

    @property
    def scalable(self) -> str | None:
        """Why a multiple of a member is again a member, which leaves the scale unidentified."""

    def constant(self, probability: float) -> Prior:
        """The member with this value in every row."""

    def from_coefficients(self, coefficients: Floats) -> Prior:
        """The member nearest to a smooth prior."""

    def coefficients(self, prior: Prior) -> Floats:
        """The smooth prior nearest to a member."""

    def regress(self, targets: Floats, start: Prior | None = None) -> Prior:
        """The M-step: the member that best predicts these probabilities."""

    def maximize(
        self,
        terms: Criterion,
        start: Prior,
        ridge: Floats | float = 0.0,
        tolerance: float = TOLERANCE,
    ) -> tuple[Prior, bool]:
        """The member that maximises a sum over the rows, and whether the search converged."""

    def band(self, prior: Prior, curvature: Floats, at: Covariates, reach: float) -> Floats:
        """Lower and upper limits, `reach` standard errors out, given each row's information."""


def is_constant(prior: ArrayLike) -> bool:
    return bool(np.ptp(np.asarray(prior)) <= _ROUNDING)


def separates(prior: Floats) -> bool:
    """Whether the covariates all but decide every row."""
    return bool(np.mean(prior * (1 - prior)) < _UNDECIDED * prior.mean() * (1 - prior.mean()))
