"""The study's figures. A box spans the quartiles, and its whiskers 5 to 95% of the data sets."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from case_studies.simulations.experiments import ERRORS, LEVELS, METHODS, STARTS
from covtwogroups import _palette

# Blue and the oranges mean the null, the signal and the discoveries, so methods avoid them.
_COLORS = {
    "regularized": _palette.MIXTURE,
    "joint": _palette.PEER,
    "marginal1": _palette.STRATA[2],
    "marginal2": _palette.STRATA[0],
    "fdrreg": _palette.SECOND_PEER,
    "BH": _palette.DATA,
    "true lfdr": _palette.OTHER_ROWS,
}
_MARKERS = dict(zip(_COLORS, "os^vDx+", strict=True))


def figures(results: pd.DataFrame, signal_errors: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    for prior, rows in results.groupby("prior"):
        yield f"prior-{prior}", _six_metrics(rows, str(prior))
    yield "starts", _starts(results[results["method"] == "joint"])
    yield "hellinger", _hellinger(signal_errors)


def _six_metrics(results: pd.DataFrame, prior: str) -> Figure:
    settings = results.groupby("setting", sort=False)
    figure = Figure(figsize=(14, 2.1 * len(settings) + 1), layout="constrained")
    grid = figure.subplots(len(settings), len(ERRORS) + 2, sharex="col")
    for (setting, rows), (*error_axes, fdr, tpr) in zip(settings, grid, strict=True):
        by_method = dict(list(rows.groupby("method")))
        for ax, metric in zip(error_axes, ERRORS, strict=True):
            for place, method in enumerate(METHODS):
                _box(ax, place, by_method[method][metric], _COLORS[method])
            ax.set_xticks(range(len(METHODS)), METHODS, rotation=40, ha="right")
            ax.set_ylim(bottom=0)
        fdr.axline((0.1, 0.1), slope=1, color=_palette.DATA, linestyle=":")
        for ax, metric in ((fdr, "FDR"), (tpr, "TPR")):
            for method, color in _COLORS.items():
                means = by_method[method][[f"{metric} {level}" for level in LEVELS]].mean()
                style = "-" if method in METHODS else "--"
                ax.plot(LEVELS, means, style, marker=_MARKERS[method], ms=4, c=color, label=method)
            ax.set_ylim(bottom=0)
        error_axes[0].set_ylabel(str(setting), fontsize="large")
    for ax, title in zip(
        grid[0], [*ERRORS.values(), "FDR (dotted: the level)", "TPR"], strict=True
    ):
        ax.set_title(title, fontsize="medium")
    for ax in grid[-1, -2:]:
        ax.set_xlabel("level")
    handles, labels = grid[0, -1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return _finished(figure, f"How well does each method do under prior {prior}?")


def _starts(joint: pd.DataFrame) -> Figure:
    pairs = [f"{one} and {other}" for one, other in combinations(STARTS, 2)]
    figure = _grouped_boxes(joint, dict(zip(pairs, _palette.STRATA[::2], strict=True)), 12)
    figure.axes[0].set(yscale="log", ylabel="mean squared difference of the signals, d")
    return _finished(figure, "Does the joint fit's signal depend on its start?")


def _hellinger(signal_errors: pd.DataFrame) -> Figure:
    colors = {"without covariates": _palette.OTHER_ROWS, "with covariates": _palette.SIGNAL}
    figure = _grouped_boxes(signal_errors, colors, 7)
    figure.axes[0].set(ylim=(0, None), ylabel="Hellinger distance from the true signal")
    return _finished(figure, "With the prior known, do the covariates help to estimate the signal?")


def _grouped_boxes(rows: pd.DataFrame, colors: Mapping[str, str], inches: float) -> Figure:
    figure = Figure(figsize=(inches, 4), layout="constrained")
    ax, settings, width = figure.subplots(), rows.groupby("setting", sort=False), len(colors) + 1
    for group, (_, setting) in enumerate(settings):
        for place, (column, color) in enumerate(colors.items()):
            _box(ax, group * width + place, setting[column], color)
    ax.set_xticks(width * np.arange(1, len(settings) + 1) - width / 2 - 1, rows["setting"].unique())
    handles = [Patch(color=color, label=column) for column, color in colors.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(colors), frameon=False)
    return figure


def _box(ax: Axes, place: int, values: "pd.Series[float]", color: str) -> None:
    least, low, median, high, most = values.quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    ax.use_sticky_edges = False  # or the lowest bar would end the axis
    ax.vlines(place, least, most, color=color)
    ax.bar(place, high - low, bottom=low, width=0.7, color=color)
    ax.hlines(median, place - 0.35, place + 0.35, color="white")


def _finished(figure: Figure, question: str) -> Figure:
    figure.suptitle(question, fontweight="bold")
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure
