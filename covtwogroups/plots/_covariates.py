"""A column of the user's table as an axis, and the fitted prior along it."""

import ast
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covtwogroups._errors import InputError
from covtwogroups._markup import shortened
from covtwogroups._results.result import FitLike
from covtwogroups._tables import find_column, numeric_column
from covtwogroups._typing import Floats
from covtwogroups.plots._memo import model_of, per_fit
from covtwogroups.plots._scales import Scale, Side, window
from covtwogroups.plots._style import PLAIN, with_unit

_MOST_DISCRETE_VALUES = 5  # a numeric column with so few is drawn as categories
_MOST_CATEGORIES = 300
_MOST_NAMED = 20  # categories that get a tick label
_LETTERS_ACROSS = 42  # of tick labels, that fit side by side under a panel
_JITTER = 0.35


@dataclass(frozen=True)
class Covariate:
    """`places` has a number for each sampled row: its value, or the position of its category."""

    name: Hashable | None  # None for the row's position in the table
    label: str
    places: Floats
    limits: tuple[float, float]
    scale: Scale
    weights: Floats | None  # as in the sample
    categories: "pd.Index[Any] | None" = None

    @property
    def known(self) -> Floats:
        return self.places[np.isfinite(self.places)]

    @property
    def names(self) -> list[str]:
        assert self.categories is not None
        if isinstance(self.categories, pd.DatetimeIndex):
            return list(self.categories.astype(str))  # with no time of day, unless one is needed
        return [f"{c:.12g}" if isinstance(c, float) else str(c) for c in self.categories]

    def quantiles(self, shares: Floats | float, method: Any = "nearest") -> Floats:
        """Of the fitted rows."""
        weights = self.known_weights
        method = method if weights is None else "inverted_cdf"
        return np.asarray(np.quantile(self.known, shares, method=method, weights=weights))

    def sizes(self) -> Floats:
        """How many fitted rows each category has."""
        return np.bincount(self.known.astype(int), self.known_weights).astype(float)

    @property
    def known_weights(self) -> Floats | None:
        return None if self.weights is None else self.weights[np.isfinite(self.places)]

    def typical(self) -> float:
        """The median, or the commonest category."""
        return float(self.quantiles(0.5) if self.categories is None else self.sizes().argmax())

    def grid(self, count: int) -> Floats:
        """Places across the axis. All occur in the table, so every transform is defined there."""
        if self.categories is not None:
            return np.arange(len(self.categories), dtype=float)
        ranked = np.sort(self.known)
        nearest = np.searchsorted(ranked, self.scale.spaced(self.limits, count))
        return np.unique(np.clip(ranked[np.minimum(nearest, len(ranked) - 1)], *self.limits))

    def values(self, places: Floats) -> Any:
        return places if self.categories is None else self.categories[places.astype(int)]

    def scattered(self) -> Floats:
        """Where to draw each row: categories are spread out, and far values sit at the edge."""
        if self.categories is None:
            return np.clip(self.places, *self.limits)
        generator = np.random.default_rng(len(self.categories) + sum(self.label.encode()))
        return self.places + generator.uniform(-_JITTER, _JITTER, len(self.places))

    def apply(self, ax: Axes, side: Side, margin: float = 0.02) -> None:
        self.scale.apply(ax, side, self.limits, margin)
        if self.categories is None:
            return
        step = -(-len(self.categories) // _MOST_NAMED)
        names = [shortened(name, 16) for name in self.names[::step]]
        style = dict(PLAIN)
        if side == "x" and len(names) * (1 + max(map(len, names))) > _LETTERS_ACROSS:
            slant = 25 if len(names) <= _MOST_NAMED // 3 else 55
            style |= {"rotation": slant, "rotation_mode": "anchor", "ha": "right", "size": "small"}
        axis = ax.xaxis if side == "x" else ax.yaxis
        axis.set_ticks(range(0, len(self.categories), step), names, **style)


def covariate_names(fit: FitLike) -> list[Hashable]:
    """The table's own labels of the columns that the prior depends on."""
    covariates = model_of(fit).given.formula.covariates
    return fit.results.sample.labels(covariates)


def any_column(fit: FitLike, name: Hashable | None) -> Covariate:
    """By default the first covariate, or the position in the table if there is none."""
    names = covariate_names(fit)
    if name is None:
        return _read(fit, names[0] if names else None)
    if not isinstance(name, Hashable):
        raise InputError(f"covariate must name one column, and it is a {type(name).__name__}.")
    return _read(fit, find_column(fit.results.sample.table, name))


def model_covariate(fit: FitLike, name: Hashable | None) -> Covariate:
    covariate, names = any_column(fit, name), covariate_names(fit)
    if name is not None and covariate.name not in names:
        way_out = f"Choose from {', '.join(map(repr, names))}, or add" if names else "Add"
        raise InputError(
            f"The prior does not depend on {covariate.name!r}. {way_out} it to the formula."
        )
    return covariate


def prior_at(
    fit: FitLike, places: dict[Hashable, Floats], confidence: float | None = None
) -> pd.DataFrame:
    """The prior at these places, with each other covariate at its typical value."""
    return fit.predict(table_at(fit, covariate_names(fit), places), confidence=confidence)


def table_at(fit: FitLike, names: list[Hashable], places: dict[Hashable, Floats]) -> pd.DataFrame:
    """The named columns at these places, or at their typical values if they have none."""
    rows = len(next(iter(places.values())))
    table = pd.DataFrame(index=range(rows))
    for name in names:
        covariate = _read(fit, name)
        held = places[name] if name in places else np.full(rows, covariate.typical())
        table[name] = covariate.values(held)
    if table.columns.empty:
        table["anything"] = 0.0  # a table needs a column
    return table


def column_label(fit: FitLike, name: Hashable) -> str:
    return with_unit(str(name), fit.results.sample.table.attrs.get("units", {}).get(name))


@per_fit
def _read(fit: FitLike, name: Hashable | None) -> Covariate:
    sample = fit.results.sample
    table, rows, weights = sample.table, sample.positions, sample.weights
    if name is None:
        label = f"Row of the {'table' if weights is None else 'sample'}"
        return Covariate(None, label, rows.astype(float), (0, len(table) - 1), Scale(), weights)
    label, column = column_label(fit, name), table[name].iloc[rows]
    if column.isna().all():
        raise InputError(f"Column {name!r} is missing in every fitted row. Choose another.")
    if not _is_categorical(fit, name, column):
        places = numeric_column(table, name)[rows]
        known = places[np.isfinite(places)]
        scale = Scale.suiting(known)
        bent = scale.forward(known)
        low, high = window(bent)
        inside = known[(bent >= low) & (bent <= high)]
        return Covariate(name, label, places, (inside.min(), inside.max()), scale, weights)
    codes, categories = pd.factorize(column, sort=True)
    if len(categories) > _MOST_CATEGORIES:
        raise InputError(
            f"Column {name!r} has {len(categories):,} different labels, too many for an axis. "
            f"Choose a numeric column, or one with at most {_MOST_CATEGORIES} categories."
        )
    places, limits = np.where(codes < 0, np.nan, codes), (-0.5, len(categories) - 0.5)
    return Covariate(name, label, places, limits, Scale(), weights, categories)


def _is_categorical(fit: FitLike, name: Hashable, column: "pd.Series[Any]") -> bool:
    model, sample = fit.results.model, fit.results.sample
    designs = [design for design in (model.design, model.null_design) if design]
    states = {label: state for design in designs for label, state in design.states.items()}
    factors = [f for d in designs for f in d.formula.factors if name in sample.labels(f.columns)]
    bare = (factor for factor in factors if isinstance(factor.expression, ast.Name))
    if any("levels" in states[factor.label] for factor in bare):
        return True
    if not factors and not pd.api.types.is_numeric_dtype(column.infer_objects()):
        return True
    few = _MOST_DISCRETE_VALUES
    return column.iloc[:1_000].nunique() <= few and column.nunique() <= few
