"""The tested pairs of a recording."""

from collections.abc import Hashable
from dataclasses import dataclass
from math import ceil
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from covtwogroups._errors import InputError, choose
from covtwogroups._model.fit import Fit
from covtwogroups._results.summary import Summary, Verdict
from covtwogroups._rules import RULES, check_share
from covtwogroups._tables.atomic import PathLike
from covtwogroups.neuro import _summary
from covtwogroups.neuro._artefacts import kept_out
from covtwogroups.neuro._coincidences import correlogram
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAIR_RULES = dict.fromkeys([*RULES, "by"])

_MOST_LAGS = 1_000  # bins on each side of a correlogram


@dataclass(frozen=True, eq=False, repr=False)
class Synchrony:
    """What `find_synchrony` found. Every Series is on the index of `pairs`.

    Attributes
    ----------
    pairs : DataFrame
        A row for each pair, or each ordered pair if `directed`:

        - ``unit_a``, ``unit_b``;
        - ``observed``, the coincidences, and ``expected``, their mean under jitter;
        - ``z``, their difference in standard deviations. It is a mean over the two grids, so under
          the null its own is a little below 1, or well below it for bursty units;
        - ``p``, which is exact and not from z;
        - the covariates: ``distance`` (if there are positions), ``rate_a``, ``rate_b`` and their
          geometric mean ``rate`` in Hz, ``slow_expected`` and ``cofiring`` (the coincidences
          expected from, and the correlation of, the counts in blocks of 50 windows), and
          ``tuning`` (if trials have conditions);
        - ``flag``: ``"duplicate"``, ``"shadowed"``, ``"untestable"`` or an empty string.
    fit : Fit or None
        The model of the p-values, with the flagged pairs set aside. It is None if fewer than 10
        are left, or if their p-values are all equal or all small; ``"bh"`` is then the rule.
    spikes : Spikes
    formula, rule, keep_flagged, window, bin_size, lags, directed
        The settings, with the defaults filled in. `lags` is the least and the greatest, in seconds.

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=10, duration=60).spikes)
    >>> len(found.pairs), found.lags
    (45, (-0.002, 0.002))
    """

    __module__ = "covtwogroups.neuro"

    _pairs: pd.DataFrame
    fit: Fit | None
    spikes: Spikes
    formula: str
    rule: str
    keep_flagged: bool
    _timeline: Timeline

    @property
    def pairs(self) -> pd.DataFrame:
        """A copy of the table of pairs."""
        return self._pairs.copy()

    @property
    def window(self) -> float:
        """The width of a window, in seconds."""
        return self._seconds(self._timeline.jitter.width)

    @property
    def bin_size(self) -> float:
        """The width of a bin, in seconds."""
        return self._timeline.jitter.bin_size

    @property
    def lags(self) -> tuple[float, float]:
        """The least and the greatest lag of a coincidence, in seconds."""
        return self._seconds(self._timeline.jitter.first), self._seconds(self._timeline.jitter.last)

    @property
    def directed(self) -> bool:
        """Whether each row asks only if ``unit_b`` follows ``unit_a``."""
        return self._timeline.jitter.directed

    def reject(self, level: float = 0.1, rule: str | None = None) -> "pd.Series[bool]":
        """The synchronous pairs, as a boolean Series.

        Parameters
        ----------
        level : float
            The target false discovery rate.
        rule : str, optional
            As for `find_synchrony`, whose choice is the default.

        Examples
        --------
        >>> from covtwogroups import neuro
        >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=10, duration=60).spikes)
        >>> bool(found.reject(0.1, "by").sum() <= found.reject(0.1, "bh").sum())
        True
        """
        return self.to_frame(level, rule)["discovery"]

    def to_frame(self, level: float = 0.1, rule: str | None = None) -> pd.DataFrame:
        """The table of pairs with the results, which are NaN for pairs that were kept out.

        Parameters
        ----------
        level, rule
            As for `reject`.

        Examples
        --------
        >>> from covtwogroups import neuro
        >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=10, duration=60).spikes)
        >>> list(found.to_frame().columns[-4:])
        ['prior', 'lfdr', 'qvalue', 'discovery']
        """
        level, rule = check_share("level", level), self._rule(rule)
        table = self._pairs.assign(prior=np.nan, lfdr=np.nan, qvalue=np.nan)
        if self.fit is not None:
            table["prior"], table["lfdr"] = self.fit.prior, self.fit.lfdr
        if self.fit is not None and rule != "by":
            table["qvalue"] = self.fit.to_frame(level, rule)["qvalue"]
        elif (used := ~table["flag"].isin(kept_out(self.keep_flagged))).any():
            table.loc[used, "qvalue"] = false_discovery_control(table["p"][used], method=rule)
        return table.assign(discovery=table["qvalue"] <= level)

    def correlogram(self, unit_a: Hashable, unit_b: Hashable, reach: float = 0.03) -> pd.DataFrame:
        """A table of how often `unit_b` fires at each lag after `unit_a`.

        Its columns are ``lag`` in seconds, ``count``, the ``mean`` under jitter, and a pointwise
        95% band from ``low`` to ``high``. The band is for the eye: it comes from 400 seeded draws.
        Over the tested lags, the counts add up to ``observed`` and the means to ``expected``.

        Parameters
        ----------
        unit_a, unit_b
        reach : float
            The longest lag to show, in seconds.

        Examples
        --------
        >>> from covtwogroups import neuro
        >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=10, duration=60).spikes)
        >>> list(found.correlogram(0, 1).columns)
        ['lag', 'count', 'mean', 'low', 'high']
        """
        a, b = self.spikes._rows([unit_a, unit_b])
        if a == b:
            raise InputError(f"A correlogram needs two different units, and both are {unit_a!r}.")
        if not isinstance(reach, Real) or not 0 < reach <= _MOST_LAGS * self.bin_size:
            raise InputError(
                f"reach must be in seconds, above 0 and at most {_MOST_LAGS * self.bin_size:g}, "
                f"not {reach!r}."
            )
        return correlogram(self._timeline, a, b, ceil(round(reach / self.bin_size, 6)))

    def summary(self, level: float = 0.1, rule: str | None = None) -> Summary:
        """Text, which a notebook shows as a table: the verdict, the test and what was kept out.

        Parameters
        ----------
        level, rule
            As for `reject`.

        Examples
        --------
        >>> from covtwogroups import neuro
        >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=10, duration=60).spikes)
        >>> " at level 0.1 " in found.summary().headline
        True
        """
        level, rule = check_share("level", level), self._rule(rule)
        counts = {name: int(self.reject(level, name).sum()) for name in (rule, "bh", "by")}
        facts = [
            *_summary.describe_test(self.spikes, self._timeline),
            *_summary.describe_pairs(self._pairs, self.keep_flagged),
            (
                "Formula",
                self.formula if self.fit else "none: the pairs are too few or too alike",
            ),
            ("Rule", rule),
        ]
        if self._pairs["flag"].isin(kept_out(self.keep_flagged)).all():
            return Summary.of("No pair could be tested", facts, Verdict())
        return _summary.summarize(self.fit, counts, level, rule, facts)

    def plot(self, level: float = 0.1, rule: str | None = None) -> "Figure":
        """One sheet with the strongest pair's correlogram, the matrix, the probe and the prior.

        `neuro.plots` draws each of them alone, and a raster.

        Parameters
        ----------
        level, rule
            As for `reject`.

        Examples
        --------
        >>> from covtwogroups import neuro
        >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=4, duration=60).spikes)
        >>> found.plot().axes[1].get_title()
        'Which units fire together?'
        """
        from covtwogroups.neuro.plots._overview import overview

        return overview(self, level, rule)

    def report(self, path: PathLike, level: float = 0.1, rule: str | None = None) -> None:
        """Write one HTML page with the summary, the figures, the top pairs and the methods.

        Its live plots and table hold the pairs' data themselves.

        Parameters
        ----------
        path : str or Path
        level, rule
            As for `reject`.

        Examples
        --------
        >>> from covtwogroups import neuro
        >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=4, duration=60).spikes)
        >>> found.report("pairs.html")  # doctest: +SKIP
        """
        from covtwogroups._report import write_page
        from covtwogroups.neuro._report import page

        share, name = check_share("level", level), self._rule(rule)
        write_page(path, lambda: page(self, share, name))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _rule(self, rule: str | None) -> str:
        rule = self.rule if rule is None else rule
        choose("rule", rule, PAIR_RULES)
        return "bh" if self.fit is None and rule != "by" else rule

    def _seconds(self, bins: int) -> float:
        return round(bins * self.bin_size, 12)
