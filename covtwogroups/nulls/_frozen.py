"""Any frozen continuous SciPy distribution as the null."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from covtwogroups._errors import InputError
from covtwogroups._numerics.normal import SD_PER_IQR
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null


class Frozen(Null):
    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        quartiles = np.array([distribution.ppf(share) for share in (0.25, 0.5, 0.75)])
        if quartiles.ndim != 1 or not np.isfinite(quartiles).all():
            raise InputError(f"The null {self!r} needs one valid value for each parameter.")
        # Quartiles exist where moments may not.
        self.mean, self.sd = float(quartiles[1]), float((quartiles[2] - quartiles[0]) * SD_PER_IQR)

    @classmethod
    def named(cls, name: str, args: list[float], kwds: dict[str, float]) -> "Frozen":
        family = getattr(stats, name, None)
        if not isinstance(family, stats.rv_continuous):
            raise InputError(f"SciPy has no continuous distribution {name!r}.")
        return cls(family(*args, **kwds))

    def __repr__(self) -> str:
        frozen = self._distribution
        settings = [
            *map(_shown, frozen.args),
            *(f"{k}={_shown(v)}" for k, v in frozen.kwds.items()),
        ]
        return f"{frozen.dist.name}({', '.join(settings)})"

    def logpdf(self, values: ArrayLike) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):  # far out, the density is rightly 0
            return np.asarray(self._distribution.logpdf(values))

    def cdf(self, values: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self._distribution.cdf(values))

    def _sf(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self._distribution.sf(values))

    def _state(self) -> dict[str, Any]:
        frozen = self._distribution
        in_scipy = getattr(stats, str(frozen.dist.name), None)
        if not isinstance(in_scipy, type(frozen.dist)):
            raise InputError(
                f"The null {self!r} is not one of SciPy's own, so it cannot be saved without code. "
                "Use ctg.nulls.FromSample on draws from it, or keep fit.to_frame()."
            )
        return {
            "family": "scipy",
            "name": frozen.dist.name,
            "args": [float(value) for value in frozen.args],
            "kwds": {key: float(value) for key, value in frozen.kwds.items()},
        }


def _shown(parameter: object) -> str:
    """A saved fit holds 5 as 5.0, and must read the same."""
    return str(parameter).removesuffix(".0")
