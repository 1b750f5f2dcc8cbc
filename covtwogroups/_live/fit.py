"""The scene of a fit: its response against a covariate, and a volcano plot of its estimates."""

import ast
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from covtwogroups._live.scene import Scatter, Scene, Slider, Whole
from covtwogroups._results.result import FitLike, Results
from covtwogroups._tables import numeric_column
from covtwogroups._typing import Floats

LEAST_LEVEL, GREATEST_LEVEL = 0.001, 0.3
#: What tools call an estimated effect, once case and punctuation are taken out.
ESTIMATE = r"beta|estimate|effect|coef(ficient)?|(avg)?log2?(fc|foldchanges?)|lfc"

_IDENTIFIER = r".*(id|symbol|names?)|gene|snp|probe|protein"
_EVIDENCE = "\N{MINUS SIGN}log10 p"
_BH = "Benjamini-Hochberg"
_GLANCE = 2_000  # rows, spread over the table, by which a column is judged
_MOST_NAMES = 2
_SURE = 3  # a p-value below rows ** -_SURE is far beyond any boundary
_SKEWED = 20  # the 99th percentile over the median, beyond which a linear axis hides most rows


def fit_scene(fit: FitLike, level: float, rule: str | None) -> Scene:
    """A row's score is its q-value under `rule`."""
    results = fit.results
    sample, answer = results.sample, results.answer(rule, quiet=True)
    ours = {**_derived(results), "prior": sample.prior, "lfdr": sample.lfdr}
    ours["qvalue"] = answer.qvalues
    theirs = sample.table.set_axis(_distinct(sample.table.columns, taken=ours), axis="columns")
    table = theirs.assign(**{name: sample.on_table(values) for name, values in ours.items()})
    others = {}
    if answer.rule != "bh":
        others[_BH] = sample.on_table(results.answer("bh", quiet=True).qvalues)
    views = tuple(_views(results, table))
    if not views:
        row = _distinct(["position"], taken=table.columns)[0]
        table[row] = np.arange(len(table))
        views = (Scatter("Which rows stand out?", row, _response(results, table)),)
    slider = Slider("Level", level, min(level, LEAST_LEVEL), max(level, GREATEST_LEVEL), True)
    return Scene(
        table=table,
        names=_names(theirs),
        scores=table["qvalue"].to_numpy(),
        slider=slider,
        noun=("discovery", "discoveries"),
        views=views,
        others=others,
        details=("lfdr", "qvalue"),
        whole=None if sample.weights is None else _whole(results, slider.stops, rule),
    )


def _whole(results: Results, levels: Floats, rule: str | None) -> Whole:
    """The counts of a Dask table, of which the results hold only a sample."""
    ours, by_bh = (results.discoveries(levels, name) for name in (results.model.rule(rule), "bh"))
    return Whole(results.model.rows, levels, ours, {_BH: by_bh})


def _derived(results: Results) -> dict[str, Floats]:
    """The columns that the views need, and that the user's table may lack."""
    sample, given = results.sample, results.model.given
    if sample.scores is None:
        pvalues = sample.values
        if given.statistic == "p" and _is_column(results):  # as given, and not as calibrated
            (label,) = sample.labels(given.formula.response.columns)
            pvalues = numeric_column(sample.table, label)[sample.positions]
        least = np.min(pvalues, where=pvalues > 0, initial=1.0)
        return {_EVIDENCE: -np.log10(np.maximum(pvalues, least))}
    if results.model.measured:
        return {} if _is_column(results) else {"response": sample.values}
    evidence = {_EVIDENCE: -(np.log(2) + special.log_ndtr(-np.abs(sample.scores))) / np.log(10)}
    if _is_column(results) and given.se is None:
        return evidence
    return {"z-score": sample.scores, **evidence}


def _views(results: Results, table: pd.DataFrame) -> Iterator[Scatter]:
    """Two at most, which is what a laptop's screen holds."""
    model, fitted = results.model, results.sample.positions
    terms = model.given.formula.plus(model.null_design.formula if model.null_design else None)
    covariates = [_name(results, table, covariate) for covariate in terms.covariates]
    response, estimate = _response(results, table), _estimate(results, table)

    def against(covariate: str, y: str, title: str) -> Scatter:
        return Scatter(title, covariate, y, log_x=_is_skewed(table[covariate].iloc[fitted]))

    if covariates:
        main = against(covariates[0], response, "Where are the discoveries?")
        # The volcano shows every row, so this view can spare the strongest and show the boundary.
        sure = _SURE * np.log10(model.rows)
        crushed = estimate and response == _EVIDENCE and table[response].max() > 2 * sure
        yield replace(main, y_range=(-0.04 * sure, sure)) if crushed else main
    if estimate:
        yield Scatter("How large are the effects?", estimate, _EVIDENCE)
    elif len(covariates) > 1:
        yield against(covariates[1], response, "Does another covariate matter?")
    elif model.given.formula.covariates:
        yield against(covariates[0], "prior", "Where are signals likelier?")


def _response(results: Results, table: pd.DataFrame) -> str:
    model = results.model
    if model.given.as_pvalues:
        return _EVIDENCE
    if _is_column(results) and (model.given.se is None or model.measured):
        return _name(results, table, model.given.formula.response.columns[0])
    return "response" if model.measured else "z-score"


def _estimate(results: Results, table: pd.DataFrame) -> str | None:
    given = results.model.given
    if results.model.measured:
        return None
    if given.se is not None and _is_column(results):
        return _name(results, table, given.formula.response.columns[0])
    numeric = (name for name in table.columns if pd.api.types.is_float_dtype(table[name]))
    return next((name for name in numeric if _is_called(name, ESTIMATE)), None)


def _is_column(results: Results) -> bool:
    """Whether the response is a column, and not arithmetic on some."""
    return isinstance(results.model.given.formula.response.expression, ast.Name)


def _name(results: Results, table: pd.DataFrame, column: str) -> str:
    """What the scene calls a column that the formula names."""
    sample = results.sample
    labels: list[object] = list(sample.table.columns)
    return str(table.columns[labels.index(sample.labels([column])[0])])


def _distinct(labels: Iterable[object], taken: Iterable[str]) -> list[str]:
    """Labels as text. One that is in use gains the suffix that it has in `Fit.to_frame`."""
    used, names = set(taken), []
    for name in map(str, labels):
        free = f"{name}_input" if name in used else name
        while free in used:
            free += "_"
        used.add(free)
        names.append(free)
    return names


def _names(table: pd.DataFrame) -> tuple[str, ...]:
    """The columns of labels that tell most rows apart, with those called an identifier first."""
    glance = table.iloc[:: 1 + len(table) // _GLANCE]
    called = [name for name in glance.columns if _is_called(name, _IDENTIFIER)]
    whole = [name for name in called if glance[name].dtype.kind in "iu"]
    labels = [name for name in glance.columns if glance[name].dtype.kind in "OU"]
    telling = [n for n in (*labels, *whole) if 2 * glance[n].astype(str).nunique() > len(glance)]
    return tuple(sorted(telling, key=lambda name: name not in called)[:_MOST_NAMES])


def _is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", name).casefold()))


def _is_skewed(column: "pd.Series[float]") -> bool:
    if column.dtype.kind not in "iuf":
        return False
    return bool(column.min() > 0 and column.quantile(0.99) > _SKEWED * column.median())
