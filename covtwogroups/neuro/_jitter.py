"""The settings of the test: which lags count, and how far a spike may be moved."""

from dataclasses import dataclass
from math import ceil, isfinite
from numbers import Real
from typing import Self

import numpy as np

from covtwogroups._errors import InputError

MOST_BINS = 200  # in a window: the memory and the time grow in proportion

# Windows come in blocks of this many, one second at the defaults. No burst's start moves across
# a block's edge, so counts by block are fixed under the null. It costs one window in a hundred.
BLOCK_WINDOWS = 50

_LONGEST_WINDOW = 1.0  # seconds; a longer one was surely meant in milliseconds
_MAX_LAG, _WINDOW = 0.002, 0.02
_DIRECTED_LAGS = 0.001, 0.004  # where the peaks of excitatory synapses lie
_DIRECTED_WINDOW = 0.01  # shorter, so that less of the broad hump of shared input passes for a peak


@dataclass(frozen=True)
class Jitter:
    """A window of `width` bins, and the lags `first` to `last` in bins, both included."""

    bin_size: float
    width: int
    first: int
    last: int

    @classmethod
    def checked(
        cls,
        min_lag: float | None,
        max_lag: float | None,
        window: float | None,
        bin_size: float,
        directed: bool,
    ) -> Self:
        if min_lag is not None and not directed:
            raise InputError(
                "min_lag needs directed=True. Without it the lags run from -max_lag to max_lag."
            )
        if _seconds("bin_size", bin_size) == 0:
            raise InputError("bin_size must be above 0. The default is 0.001 seconds.")
        window = (_DIRECTED_WINDOW if directed else _WINDOW) if window is None else window
        width = _bins("window", window, bin_size)
        if directed:
            first = _bins("min_lag", _DIRECTED_LAGS[0] if min_lag is None else min_lag, bin_size)
            last = _bins("max_lag", _DIRECTED_LAGS[1] if max_lag is None else max_lag, bin_size)
            if not 0 < first <= last:
                raise InputError(
                    f"The directed mode needs 0 < min_lag <= max_lag, and they are "
                    f"{first * bin_size:g} and {last * bin_size:g} s."
                )
        else:
            last = _bins("max_lag", _MAX_LAG if max_lag is None else max_lag, bin_size)
            first = -last
        # Many shifts must take a coincidence out of the range, or jitter would change little.
        least = ceil(1.5 * (last - first + 1))
        if width < least:
            raise InputError(
                f"A window of {window:g} s is too short for lags up to {last * bin_size:g} s. "
                f"Use window={least * bin_size:g} or more."
            )
        if width > MOST_BINS:
            raise InputError(
                f"The window holds {width:,} bins, and the limit is {MOST_BINS}. "
                "Use a larger bin_size or a shorter window."
            )
        return cls(float(bin_size), width, first, last)

    @property
    def directed(self) -> bool:
        return self.first > 0

    @property
    def lags(self) -> "np.ndarray[tuple[int], np.dtype[np.int_]]":
        return np.arange(self.first, self.last + 1)

    @property
    def block(self) -> int:
        """The bins in a block."""
        return BLOCK_WINDOWS * self.width

    @property
    def offsets(self) -> tuple[int, int]:
        """Where each of the two grids of windows starts in a block, in bins."""
        return 0, self.width // 2


def _seconds(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise InputError(f"{name} must be a time in seconds, such as 0.002, not {value!r}.")
    if float(value) > _LONGEST_WINDOW:
        raise InputError(
            f"{name} is in seconds, and {value} is more than {_LONGEST_WINDOW:g}. "
            f"For {value} ms write {float(value) / 1000:g}."
        )
    return float(value)


def _bins(name: str, value: float, bin_size: float) -> int:
    bins = _seconds(name, value) / bin_size
    if abs(bins - round(bins)) > 1e-6:
        raise InputError(
            f"{name}, {value:g} s, must be a whole number of bins of {bin_size:g} s. "
            f"Change it, or bin_size."
        )
    return round(bins)
