"""A normal null with a given mean and sd."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covtwogroups._errors import InputError
from covtwogroups._numerics.normal import log_normal
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null


@dataclass(frozen=True, repr=False)
class Normal(Null):
    """A normal null.

    Parameters
    ----------
    mean, sd : float
        On the scale of the statistic.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> round(float(ctg.nulls.Normal(0.6, 0.8).pdf(0.6)), 3)
    0.499
    """

    mean: float = 0.0
    sd: float = 1.0

    def __post_init__(self) -> None:
        numbers = all(isinstance(x, Real) and np.isfinite(float(x)) for x in (self.mean, self.sd))
        if not numbers or self.sd <= 0:
            raise InputError(
                "A normal null needs a finite mean and a positive sd, "
                f"not mean={self.mean!r} and sd={self.sd!r}."
            )

    def __repr__(self) -> str:
        return f"Normal(mean={self.mean:.4g}, sd={self.sd:.4g})"

    def logpdf(self, values: ArrayLike) -> Floats:
        return log_normal(np.asarray(values, dtype=float), self.mean, self.sd)

    def cdf(self, values: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(self._scores(np.asarray(values, dtype=float))))

    def _scores(self, values: Floats) -> Floats:
        return (values - self.mean) / self.sd

    def _blurred_logpdf(self, values: Floats, errors: Floats) -> Floats:
        return log_normal(values, self.mean, np.hypot(self.sd, errors))

    def _blurred_scores(self, values: Floats, errors: Floats) -> Floats:
        return np.asarray((values - self.mean) / np.hypot(self.sd, errors))

    def _state(self) -> dict[str, Any]:
        return {"family": "normal", "mean": float(self.mean), "sd": float(self.sd)}
