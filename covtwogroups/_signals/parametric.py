"""What all families with a few parameters share. A new one adds `member` and `update`."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from covtwogroups._components import Observations
from covtwogroups._numerics.cells import Cells
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats

_STARTS = 3  # each the better of two widths
_COMMON_PRIORS = np.array([0.02, 0.2, 0.7])  # at which a start is tried
_TAIL = 0.005  # the share of the rows, at each end, where only a rare signal is looked for
_MOST_GAIN, _RARE_EVIDENCE = 6.1, 20.0  # log units: of one row, and of a start in the tails


class ParametricFamily(SignalFamily):
    nonparametric: ClassVar[bool] = False

    @abstractmethod
    def member(self, mean: float, sd: float, errors: Floats | None) -> Signal:
        """The member with this centre and spread: one atom, of weight 1."""

    def dictionary(self, cells: Cells) -> Signal:
        return self.starts(cells)[0]

    def starts(self, cells: Cells) -> list[Signal]:
        """Of members at many places and widths, those that add most to the null alone."""
        log_null = self.null.log_density(Observations(cells.values, cells.errors))

        def places(shares: Floats) -> Floats:
            return np.quantile(cells.values, shares, weights=cells.counts, method="inverted_cdf")

        def best(means: Floats, sds: Floats, priors: Floats) -> tuple[float, Signal]:
            def gain(signal: Signal) -> float:
                log_ratio = signal._log_components(cells.values, cells.errors)[0] - log_null
                # Capped, so that one wild row cannot choose the start.
                ratio = np.exp(np.clip(log_ratio, -50, _MOST_GAIN - np.log(priors.min())))
                return float(np.max(np.log1p(np.outer(priors, ratio - 1)) @ cells.counts))

            tried = (self.member(mean, sd, cells.errors) for mean in means for sd in sds)
            return max(((gain(signal), signal) for signal in tried), key=lambda pair: pair[0])

        body = places(np.linspace(_TAIL, 1 - _TAIL, 40))
        spread = max(body[-5] - body[4], np.ptp(cells.values) * 1e-9)
        widths = spread * np.geomspace(0.02, 1.5, 2 * _STARTS)
        found = [best(body, pair, _COMMON_PRIORS) for pair in widths.reshape(_STARTS, 2)]
        # A rare signal lies beyond all of those.
        rare = np.geomspace(min(3 / cells.counts.sum(), _TAIL), _TAIL, 6)
        outer = best(places(np.append(rare, 1 - rare)), widths[2:], rare)
        if outer[0] > max(_RARE_EVIDENCE, *(gain for gain, _ in found)):
            found.append(outer)
        return [signal for _, signal in sorted(found, key=lambda pair: -pair[0])]

    def like_null(self, errors: Floats | None) -> Signal:
        """The member nearest to the null, for a fit that has found no signal."""
        if errors is None or self.null.measured:
            return self.member(self.null.null.mean, self.null.null.sd, errors)
        return self.member(0.0, 0.0, errors)
