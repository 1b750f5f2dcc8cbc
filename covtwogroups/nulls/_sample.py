"""A null learnt from a sample of it.

It is a histogram and not a kernel estimate, which would widen the null by its bandwidth, and would
need the whole sample in a saved fit.
"""

from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.interpolate import make_interp_spline

from covtwogroups._errors import InputError, counted
from covtwogroups._numerics.normal import robust_centre_and_sd
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls._base import Null

_FEWEST_VALUES = 50
_FEWEST_IN_BIN = 10  # an empty bin would turn any row in it into a discovery
_BIN_SDS = 1.5  # the default width, in sds, times the fifth root of the sample's size


class FromSample(Null):
    """A null with the shape of a sample, such as model velocities or permutation statistics.

    The density is a histogram, interpolated linearly, with sparse bins merged. One further value's
    worth of mass is spread as a Cauchy density, so the null is nowhere zero.

    Parameters
    ----------
    values : array_like
        At least 50 draws from the null, on the scale of the statistic.
    bin_width : float, optional
        By default it shrinks as the fifth root of the sample's size.

    Examples
    --------
    >>> import numpy as np, covtwogroups as ctg
    >>> null = ctg.nulls.FromSample(np.random.default_rng(0).normal(size=100_000))
    >>> round(float(null.pdf(0.0)), 1), bool(null.pdf(50.0) > 0)
    (0.4, True)
    """

    def __init__(self, values: ArrayLike, *, bin_width: float | None = None) -> None:
        sample = _checked(values)
        centre, sd = robust_centre_and_sd(sample)
        if sd == 0:
            raise InputError("Most of the null's sample is one value, so it has no density.")
        if bin_width is None:
            bin_width = _BIN_SDS * sd * len(sample) ** -0.2
        if not isinstance(bin_width, Real) or not 1e-6 * sd < float(bin_width) < 10 * sd:
            raise InputError(
                f"bin_width must be a positive number on the scale of the sample, whose sd is "
                f"about {sd:.2g}, not {bin_width!r}."
            )
        self._build(*_histogram(sample, float(bin_width)), len(sample), centre, sd)

    @classmethod
    def _restored(cls, points: Floats, heights: Floats, size: int, mean: float, sd: float) -> Self:
        null = cls.__new__(cls)
        null._build(points, heights, size, mean, sd)
        return null

    def _build(self, points: Floats, heights: Floats, size: int, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd
        self._points, self._heights, self._size = points, heights, size
        self._integral = make_interp_spline(points, heights, k=1).antiderivative()

    def __repr__(self) -> str:
        return f"FromSample({counted(self._size, 'value')})"

    def logpdf(self, values: ArrayLike) -> Floats:
        at = np.asarray(values, dtype=float)
        body = np.interp(at, self._points, self._heights)
        tails = stats.cauchy.pdf(at, self.mean, self.sd)
        return np.asarray(np.log(self._blend(body, tails) + 1e-320))

    def cdf(self, values: ArrayLike) -> Floats:
        at = np.asarray(values, dtype=float)
        body = np.clip(self._integral(np.clip(at, self._points[0], self._points[-1])), 0, 1)
        return self._blend(body, stats.cauchy.cdf(at, self.mean, self.sd))

    def _blend(self, body: Floats, tails: Floats) -> Floats:
        return (self._size * body + tails) / (self._size + 1)

    def _state(self) -> dict[str, Any]:
        return {
            "family": "sample",
            "points": self._points,
            "heights": self._heights,
            "size": self._size,
            "mean": self.mean,
            "sd": self.sd,
        }


def _checked(values: ArrayLike) -> Floats:
    try:
        sample: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"The null's sample must be numbers: {error}.") from None
    if bad := int(np.sum(~np.isfinite(sample))):
        raise InputError(
            f"The null's sample has {counted(bad, 'missing or infinite value')}. Remove them first."
        )
    if len(sample) < _FEWEST_VALUES:
        raise InputError(
            f"The null's sample has {counted(len(sample), 'value')}; "
            f"it needs at least {_FEWEST_VALUES}."
        )
    return np.asarray(sample)


def _histogram(sample: Floats, width: float) -> tuple[Floats, Floats]:
    """The corners of a piecewise linear density that is zero at both ends.

    Each step of the histogram becomes a ramp as wide as the narrower of its two bins. Between equal
    bins that is the usual interpolation; beside a wide one, it still moves no mass far.
    """
    edges, totals = _merged_bins(*np.unique(np.floor(sample / width), return_counts=True))
    widths = np.diff(edges)
    levels = np.pad(totals / widths, 1)
    beside = np.pad(widths, 1, mode="edge")
    reach = np.minimum(beside[:-1], beside[1:]) / 2
    corners = np.column_stack([edges - reach, edges + reach]).ravel()
    points, first = np.unique(corners * width, return_index=True)
    heights = np.column_stack([levels[:-1], levels[1:]]).ravel()[first]
    return points, heights / np.trapezoid(heights, points)


def _merged_bins(bins: Floats, counts: Integers) -> tuple[Floats, Floats]:
    """Edges and counts, from the occupied unit bins."""
    edges, totals, held = [bins[0]], [], 0
    for left, count in zip(bins, counts, strict=True):
        held += count
        if held >= 2 * _FEWEST_IN_BIN and left > edges[-1]:
            # A full bin lends the gap before it what it lacks, and is not spread across that gap.
            edges.append(left)
            totals.append(_FEWEST_IN_BIN)
            held -= _FEWEST_IN_BIN
        if held >= _FEWEST_IN_BIN or left == bins[-1]:
            edges.append(left + 1)
            totals.append(held)
            held = 0
    return np.array(edges), np.array(totals, dtype=float)
