"""The result of fitting a Dask DataFrame."""

from functools import partial
from typing import Any, NoReturn

import dask.dataframe as dd
import numpy as np
import pandas as pd

from covtwogroups._diagnostics.findings import Findings
from covtwogroups._distributed import tasks
from covtwogroups._distributed.aligned import Transform, across_partitions
from covtwogroups._distributed.analysis import ClusterAnalysis
from covtwogroups._distributed.estimators import IN_MEMORY
from covtwogroups._distributed.evaluation import Evaluator
from covtwogroups._distributed.ranking import Threshold
from covtwogroups._distributed.rows import columns_read
from covtwogroups._distributed.source import Source
from covtwogroups._distributed.tasks import Column, Lazy, Table
from covtwogroups._errors import InputError, counted
from covtwogroups._estimators.problem import Estimate
from covtwogroups._model.fit import Fit
from covtwogroups._model.publish import working
from covtwogroups._results.description import headline
from covtwogroups._results.summary import Summary
from covtwogroups._results.verdict import UNRELIABLE, guarantee, judged
from covtwogroups._rules import RULES, check_share
from covtwogroups._tables import with_results
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null

_NEEDS_ROWS = (
    "That needs all the rows in one place, and this fit is of a Dask DataFrame. Use lfdr, "
    f"prior, qvalue, reject, to_frame, predict, summary and check, {IN_MEMORY}."
)
_OBSTACLES = {"masked": "reveals the rows in one order"}


class LazyFit(Fit):
    """A `Fit` whose results by row are Dask collections, on the partitions of the user's table."""

    __slots__ = ("_cluster", "_sample")

    def __init__(self, source: Source, estimate: Estimate, method: str) -> None:
        self._sample = Fit._of(source.sample, estimate, method, {})
        self._cluster = ClusterAnalysis(source, self._sample._analysis)
        self._cluster.totals  # noqa: B018  (now, so that showing a fit never starts a pass)

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A fit of a Dask DataFrame refers to rows on the workers, so it cannot be pickled or "
            "copied. Keep its results with fit.to_frame().to_parquet(path)."
        )

    @property
    def lfdr(self) -> Column:
        return self.predict(self._cluster.source.table)["lfdr"]

    @property
    def prior(self) -> Column:
        return _prior_of_fitted(self.predict(self._cluster.source.table))

    @property
    def loglik(self) -> float:
        return self._cluster.totals.loglik

    @property
    def method(self) -> str:
        return self._sample.method

    @property
    def params(self) -> "pd.Series[float]":
        return self._sample.params

    @property
    def null(self) -> Null:
        return self._sample.null

    def reject(self, level: float = 0.1, rule: str | None = None) -> Column:
        rule, level = self._rule(rule), check_share("level", level)
        if rule == "bh":
            return (self._qvalue(rule) <= level).rename("discovery")
        threshold = self._cluster.ranking.threshold(level)
        lfdr = self.lfdr
        meta = _within(lfdr._meta, Threshold(0.0, 0))
        return across_partitions(partial(_reject, threshold=threshold), lfdr, meta)

    def to_frame(self, level: float = 0.1, rule: str | None = None) -> Table:
        rule, level = self._rule(rule), check_share("level", level)
        table, ranked = self._cluster.source.table, self._ranked(rule)
        results = {name: ranked[name] for name in ranked.columns}
        results["discovery"] = ranked["qvalue"] <= level
        names = with_results(table._meta, dict.fromkeys(results)).columns
        renamed = {old: new for old, new in zip(table.columns, names, strict=False) if old != new}
        return (table.rename(columns=renamed) if renamed else table).assign(**results)

    def predict(self, table: Any, *, confidence: float | None = None) -> Any:
        if confidence is not None:
            raise InputError(
                "Intervals need all the rows in one place, and this fit is of a Dask DataFrame. "
                "Leave `confidence` out."
            )
        if not isinstance(table, dd.DataFrame):
            return self._sample.predict(table)
        return self._evaluated(table, self._cluster.evaluate)

    def _evaluated(self, table: Table, evaluate: Evaluator) -> Table:
        prepared = self._cluster.source.sample
        meta = evaluate(table._meta)
        # Given the table whole, Dask would read it apart from the columns that a user then combines
        # with the result, fuse only their partitions, and fail to align the two.
        labels = columns_read(table._meta, prepared.formula, prepared.options)
        columns = [table[label] for label in labels or table.columns[:1]]
        return dd.map_partitions(_predicted, *columns, evaluate=evaluate, meta=meta)

    def check(self) -> Findings:
        with working():
            return Findings(self._cluster.findings)

    def summary(self, level: float = 0.1, rule: str | None = None) -> Summary:
        cluster, level, rule = self._cluster, check_share("level", level), self._rule(rule)
        promise = guarantee(level, rule, self._sample.results.model.given)
        with working():
            verdict = judged(promise, rule, cluster.findings, cluster.sample.warnings)
            if rule == "bh":
                found = by_bh = int(tasks.compute("Ranking", self.reject(level, rule).sum()))
            else:
                found, by_bh = cluster.discoveries(level), cluster.discoveries_by_bh(level)
            facts = cluster.facts | {"Rule": rule}
            return Summary.of(headline(found, by_bh, level, verdict), facts.items(), verdict)

    def __repr__(self) -> str:
        return str(self._outline())

    def _repr_html_(self) -> str:
        return self._outline()._repr_html_()

    def _outline(self) -> Summary:
        cluster = self._cluster
        title = f"A fit of a Dask DataFrame in {counted(len(cluster.source.frames), 'partition')}"
        note = "Results by row are lazy. summary() reads the table to count the discoveries."
        verdict = judged(note, "lfdr", cluster.local_findings, cluster.sample.warnings)
        title += f", {UNRELIABLE}" if verdict.objections else ""
        return Summary.of(title, cluster.facts.items(), verdict)

    @property
    def _analysis(self) -> NoReturn:  # type: ignore[override]
        """Whatever this class does not override ends here, and never sees a part of the rows."""
        raise InputError(_NEEDS_ROWS)

    @property
    def results(self) -> NoReturn:
        raise InputError(_NEEDS_ROWS)

    @property
    def _estimate(self) -> Estimate:
        return self._sample._estimate

    def _keep_warnings(self, warnings: list[str]) -> None:
        self._sample._keep_warnings(warnings)

    def _rule(self, rule: str | None) -> str:
        name = self._sample._rule(rule)
        if RULES[name].reads != "covariates":
            return name
        subject = f"The {name} rule" + (", the default for p-values," if rule is None else "")
        obstacle = _OBSTACLES.get(name, "learns from all the rows in one place")
        raise InputError(
            f"{subject} {obstacle}, so it cannot run on a Dask DataFrame. Pass rule='bh' to "
            "reject, to_frame or summary, which ignores the covariates, or rule='lfdr', which has "
            f"no finite-sample guarantee, {IN_MEMORY}."
        )

    def _qvalue(self, rule: str | None) -> Column:
        return self._ranked(self._rule(rule))["qvalue"]

    def _ranked(self, rule: str) -> Table:
        cluster = self._cluster
        qvalues: Transform
        if rule == "bh":
            evaluate, by = cluster.with_pvalues, "pvalue"
            qvalues = cluster.pvalue_ranking.bh_qvalues
        else:
            evaluate, by, qvalues = cluster.evaluate, "lfdr", cluster.ranking.qvalues
        predicted = self._evaluated(cluster.source.table, evaluate)
        meta = _with_qvalues(predicted._meta, np.zeros(0))
        return across_partitions(partial(_rank, by=by, qvalues=qvalues), predicted, meta)


def _predicted(*columns: "pd.Series[Any]", evaluate: Evaluator) -> pd.DataFrame:
    return evaluate(pd.concat(columns, axis=1))


def _prior_of_fitted(results: Any) -> Any:
    """A row without a response has a predicted prior, but it was set aside."""
    return results["prior"].mask(results["lfdr"].isna())


def _reject(lfdr: list[Lazy], threshold: Lazy) -> list[Lazy]:
    return tasks.each(_within, lfdr, [threshold] * len(lfdr))


def _within(lfdr: "pd.Series[float]", threshold: Threshold) -> "pd.Series[bool]":
    return (lfdr <= threshold.lfdr).rename("discovery")


def _rank(results: list[Lazy], by: str, qvalues: Transform) -> list[Lazy]:
    return tasks.each(_with_qvalues, results, qvalues([part[by].to_numpy() for part in results]))


def _with_qvalues(results: pd.DataFrame, qvalues: Floats) -> pd.DataFrame:
    return results[["prior", "lfdr"]].assign(prior=_prior_of_fitted(results), qvalue=qvalues)
