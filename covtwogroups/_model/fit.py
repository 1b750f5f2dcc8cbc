"""The result of fitting a model."""

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from covtwogroups._diagnostics.findings import Findings, worst_first
from covtwogroups._diagnostics.identifiability import Identifiability
from covtwogroups._errors import counted, recording, warn
from covtwogroups._estimators.problem import Estimate, Fitted
from covtwogroups._model import tables
from covtwogroups._model.alarms import alarms
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.prepared import Prepared
from covtwogroups._model.publish import Published, working
from covtwogroups._results import storage
from covtwogroups._results.description import describe, summarize
from covtwogroups._results.result import Results
from covtwogroups._results.summary import Summary
from covtwogroups._results.verdict import UNRELIABLE, judged
from covtwogroups._rows.limits import Need
from covtwogroups._rules import check_share
from covtwogroups._tables.atomic import check_target
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit:
    """A fitted model. It cannot be changed, and every Series is on the index of the user's table.

    `TwoGroups.fit` and `load` make one. Rows that could not be used hold NaN, and are never
    discoveries. For a Dask DataFrame, results by row are lazy Dask collections.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ s(x1) + s(x2)", ctg.simulate(n=5_000)).fit()
    >>> fit.converged, fit.method, len(fit.lfdr)
    (True, 'regularized', 5000)
    """

    __slots__ = ("_analysis", "_results", "_settings")

    def __init__(self, analysis: Analysis, settings: dict[str, Any]) -> None:
        self._analysis, self._settings = analysis, settings
        self._results = Published(analysis, settings)

    @classmethod
    def _of(
        cls, prepared: Prepared, estimate: Estimate, method: str, settings: dict[str, Any]
    ) -> "Fit":
        analysis = Analysis.of(prepared, estimate, method)
        for alarm in alarms(analysis):
            warn(alarm)
        return cls(analysis, settings)

    @property
    def lfdr(self) -> "pd.Series[float]":
        """The probability that each row is null, given its response and covariates."""
        return self._column("lfdr", lambda part: part.lfdr)

    @property
    def prior(self) -> "pd.Series[float]":
        """The probability that each row is a signal, given its covariates alone."""
        return self._column("prior", lambda part: part.prior)

    @property
    def qvalue(self) -> "pd.Series[float]":
        """The least level at which each row is a discovery, under the default rule."""
        return self._column("qvalue", self._qvalues(None))

    @property
    def loglik(self) -> float:
        """The sum of the log densities, on the response's own scale and without any penalty."""
        return self._analysis.loglik

    @property
    def converged(self) -> bool:
        """Whether the optimiser reached a point that it could not improve on."""
        return self._estimate.converged

    @property
    def method(self) -> str:
        """The name of the estimator."""
        return self._analysis.method

    @property
    def params(self) -> "pd.Series[float]":
        """The prior's coefficients by term: only roughly for a spline; none if it is monotone."""
        return tables.coefficient_table(self._analysis, None)["estimate"].rename("params")

    @property
    def null(self) -> Null:
        """The null density, with `pdf` and `cdf`. A normal one has its `mean` and `sd`.

        If the null moves, these describe an average row, and `predict` gives each row's own.
        """
        return self._prepared.null

    @property
    def signal(self) -> Any:
        """The signal density, with `pdf`; and `atoms` and `weights`, or `mean` and `sd`."""
        return self._estimate.signal

    @property
    def results(self) -> Results:
        """The read-only data from which summaries, figures, reports and saved files are made.

        It serves those who draw their own figures. docs/api.md lists its public members.
        """
        return self._results

    def reject(self, level: float = 0.1, rule: str | None = None) -> "pd.Series[bool]":
        """The discoveries, as a boolean Series.

        Parameters
        ----------
        level : float
            The target false discovery rate.
        rule : {"lfdr", "weighted", "masked", "bh"}, optional
            ``"lfdr"``, the default for z and t, takes the most promising rows while their mean lfdr
            is at most the level; it is as good as the model. The others do not depend on the
            method, and hold the FDR at any n if the rows are independent and the null is right.
            ``"weighted"``, the default for p-values, is Benjamini and Hochberg's rule with weights
            learnt from the covariates; null p-values may be discrete or conservative. ``"masked"``
            needs continuous ones, and otherwise warns and answers as ``"weighted"``. ``"bh"``
            ignores the covariates.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> bool(fit.lfdr[fit.reject(0.05)].mean() <= 0.05)
        True
        """
        level = check_share("level", level)
        # Named beforehand: Dask mistakes a renamed mask for the table that it filters.
        return self._column("discovery", self._qvalues(rule, level)) <= level

    def to_frame(self, level: float = 0.1, rule: str | None = None) -> pd.DataFrame:
        """The user's table, with the results added as its last four columns.

        A column of the user's that has one of their names is kept, with ``_input`` appended.

        Parameters
        ----------
        level, rule
            As for `reject`.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> list(fit.to_frame(0.1).columns[-4:])
        ['prior', 'lfdr', 'qvalue', 'discovery']
        """
        level = check_share("level", level)
        qvalues = self._qvalues(rule, level)
        results = self._analysis.by_row(
            lambda part: {"prior": part.prior, "lfdr": part.lfdr, "qvalue": qvalues(part)},
            ["prior", "lfdr", "qvalue"],
        )
        results = results.assign(discovery=results["qvalue"] <= level)
        return cast("pd.DataFrame", self._prepared.table.with_results(results))

    def predict(self, table: Any, *, confidence: float | None = None) -> pd.DataFrame:
        """A table of the ``prior`` of new rows, and their ``lfdr`` if they have a response.

        Under ``Empirical(varies_with=...)`` it also has each row's ``null_mean`` and ``null_sd``.

        Parameters
        ----------
        table : DataFrame, or any table that `TwoGroups` takes
            Splines stay level beyond the fitted range. An unknown category is refused.
        confidence : float, optional
            Adds a pointwise interval for the prior.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> list(fit.predict({"x1": [0.1, 0.9]}, confidence=0.95).columns)
        ['prior', 'prior_low', 'prior_high']
        """
        confidence = None if confidence is None else check_share("confidence", confidence)
        with working():
            return cast("pd.DataFrame", tables.prediction_table(self._analysis, table, confidence))

    def intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """A table of the prior's coefficients, with their uncertainty.

        For ``"marginal2"`` these are the paper's sandwich intervals, unless its regression ended on
        a bound. Otherwise they allow for the uncertain scale of the prior, need not be symmetric,
        and `se` is derived from their width.

        Parameters
        ----------
        confidence : float
            The probability between ``low`` and ``high``.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> list(fit.intervals().columns)
        ['estimate', 'se', 'low', 'high']
        """
        with working(), recording(self._analysis.warnings):
            return tables.coefficient_table(self._analysis, check_share("confidence", confidence))

    def effects(self, confidence: float = 0.95) -> pd.DataFrame:
        """A table of each row's posterior effect.

        An effect is the row's true distance from the null's centre, in the estimates' units when
        there is an `se`, and otherwise in those of z. The local false sign rate, ``lfsr``, is the
        probability that the likelier sign is wrong; an effect of 0 counts as wrong.

        ``mean`` and ``lfsr`` are the fitted model's. ``sd`` and the interval also allow for effects
        between and beyond its atoms. Intervals hold on average over the rows, or over the
        discoveries, and not for each true effect.

        Parameters
        ----------
        confidence : float
            The probability between ``low`` and ``high``.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> list(fit.effects().columns)
        ['mean', 'sd', 'low', 'high', 'lfsr']
        """
        with working():
            found = tables.effect_table(self._analysis, check_share("confidence", confidence))
        return cast("pd.DataFrame", found)

    def identifiability(self, level: float = 0.1) -> Identifiability:
        """The range of mean priors that the data cannot tell apart, and its discoveries.

        Parameters
        ----------
        level : float
            At which discoveries are counted, under the lfdr rule.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> low, high = fit.identifiability().mean_prior
        >>> bool(low < 0.25 < high)
        True
        """
        with working():
            return self._analysis.identifiability(check_share("level", level))

    def check(self) -> Findings:
        """A list of findings, each with a `name`, its `evidence`, a `remedy`, and `serious`.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> [finding.name for finding in fit.check() if finding.serious]
        []
        """
        with working():
            saved = self._analysis.answers.get(self._analysis.default_rule)
            return worst_first([saved.caveat if saved else None, *self._analysis.findings])

    def summary(self, level: float = 0.1, rule: str | None = None) -> Summary:
        """Text, which a notebook shows as a table: the verdict, the model and every warning.

        The verdict is the number of discoveries and their guarantee. If a serious finding breaks an
        assumption of the rule, it says instead that they cannot be relied on, why, and what to do.

        Parameters
        ----------
        level, rule
            As for `reject`.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> print(fit.summary(0.05))  # doctest: +ELLIPSIS
        1... discoveries at level 0.05 (Benjamini-Hochberg, BH, finds ...
        """
        level = check_share("level", level)
        with working():
            return summarize(self.results, level, rule)

    def plot(self, level: float = 0.1, rule: str | None = None) -> "Figure":
        """A one-page matplotlib Figure. Each panel is also a function in ``ctg.plots``.

        Parameters
        ----------
        level, rule
            As for `reject`.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("D", "iv", n=1_000)).fit()
        >>> type(fit.plot()).__name__.endswith("Figure")
        True
        """
        from covtwogroups.plots._overview import overview

        return overview(self, level, rule)

    def report(
        self, path: str | PathLike[str], level: float = 0.1, rule: str | None = None
    ) -> None:
        """Write one self-contained HTML page: summary, checks, figures and a methods paragraph.

        Its live plots and table hold the data themselves, up to 100,000 rows.

        Parameters
        ----------
        path : str or path
        level, rule
            As for `reject`.

        Examples
        --------
        >>> import covtwogroups as ctg, tempfile
        >>> fit = ctg.TwoGroups("z ~ 1", ctg.simulate(n=500)).fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.report(f"{folder}/report.html")
        """
        check_target(path, protect=self._prepared.frame.attrs.get("source"))
        from covtwogroups._report import write_report

        write_report(self, path, level, rule)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, with its table, to one file that `load` opens in any later version.

        Parameters
        ----------
        path : str or path
            By custom it ends in ``.ctg``. If the write fails, an older file stays whole.

        Examples
        --------
        >>> import covtwogroups as ctg, tempfile
        >>> fit = ctg.TwoGroups("z ~ 1", ctg.simulate(n=500)).fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/pairs.ctg")
        """
        self._prepared.problem.rows.whole(Need.SAVING)
        with working():
            storage.save(self.results, path)

    def __repr__(self) -> str:
        return str(self._outline())

    def _repr_html_(self) -> str:
        return self._outline()._repr_html_()

    def _outline(self) -> Summary:
        """The summary, but on Dask without the counts: showing a fit must not start a pass."""
        analysis = self._analysis
        if analysis.local:
            return self.summary()
        note = "Results by row are lazy. summary() reads the table to count the discoveries."
        verdict = judged(note, "lfdr", worst_first(analysis.findings_at_hand), analysis.warnings)
        parts = counted(self._prepared.table.partitions, "partition")
        title = f"A fit of a Dask DataFrame in {parts}"
        title += f", {UNRELIABLE}" if verdict.objections else ""
        return Summary.of(title, describe(self.results.model), verdict)

    @property
    def _prepared(self) -> Prepared:
        return self._analysis.prepared

    @property
    def _estimate(self) -> Estimate:
        return self._analysis.estimate

    def _qvalues(self, rule: str | None, *levels: float) -> Callable[[Fitted], Floats]:
        rule = self.results.model.rule(rule)
        if self._analysis.local:
            self.results.answer(rule)  # warns of its caveat
        with working():
            return self._analysis.qvalues(rule, levels)

    def _column(self, name: str, values: Callable[[Fitted], Floats]) -> "pd.Series[float]":
        table = self._analysis.by_row(lambda part: {name: values(part)}, [name])
        return cast("pd.Series[float]", table[name])
