"""Transforms that learn from the fitted rows, and then treat new rows the same way.

Each `learn` function returns a state of plain arrays, which is all that a saved fit keeps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, PPoly

from covtwogroups._errors import InputError
from covtwogroups._typing import Floats

State = dict[str, Any]

_MOST_DF = 100
_USUAL_DF = {1: (3, 10), 2: (3, 7), 3: (2, 4)}  # the limits, by the number of axes
_MOST_RANKS = 20_000  # beyond this many distinct values, ranks are interpolated


def learn_bs(
    values: Floats, df: int | None = None, knots: list[float] | None = None, degree: int = 3
) -> State:
    """R's bs: inner knots at quantiles, and no intercept."""
    _check_whole("degree", degree, 1, 5)
    low, high = float(values.min()), float(values.max())
    if knots is None:
        df = degree if df is None else df
        _check_whole("df", df, degree, _MOST_DF)
        shares = np.linspace(0, 1, df - degree + 2)[1:-1]
        inner = np.quantile(values, shares) if len(shares) else shares
    else:
        listed = knots if isinstance(knots, list | tuple) else [knots]
        inside = all(type(knot) in (int, float) and low < knot < high for knot in listed)
        if df is not None or not inside or len(listed) > _MOST_DF:
            raise InputError(
                f"give df, or else up to {_MOST_DF} knots that lie between {low:g} and {high:g}, "
                "the covariate's range"
            )
        inner = np.sort(np.array(listed, dtype=float))
    return _spline(
        np.array([low, high]), np.array([0.0, 1.0]), (inner - low) / (high - low or 1), degree
    )


def learn_s(values: Floats, df: int | None = None) -> State:
    """A cubic spline on the ranks, with evenly spaced knots. Tied values share their mid-rank.

    Without `df` it is "open": the default fit adds finer waves to it where the data show them.
    """
    if df is None:
        return {**learn_s(values, _usual_df(len(values), 1)), "open": True}
    _check_whole("df", df, 1, _MOST_DF)
    distinct, counts = np.unique(values, return_counts=True)
    ranks = np.cumsum(counts) - counts / 2
    ranks = (ranks - ranks[0]) / (ranks[-1] - ranks[0] or 1)
    if len(distinct) > _MOST_RANKS:
        kept = np.unique(np.searchsorted(ranks, np.linspace(0, 1, _MOST_RANKS)))
        distinct, ranks = distinct[kept], ranks[kept]
    df = max(min(df, len(distinct) - 1), 1)
    degree = min(df, 3)
    return _spline(distinct, ranks, np.linspace(0, 1, df - degree + 2)[1:-1], degree)


def learn_axis(values: Floats, axes: int, df: int | None = None) -> State:
    """One axis of a surface. It keeps its first spline, so that the products span each axis too."""
    spline = learn_s(values, _usual_df(len(values), axes) if df is None else df)
    return {**spline, "whole": True, "open": df is None}


def _usual_df(rows: int, axes: int) -> int:
    """For each axis, at the usual rate for a smooth function of so many."""
    fewest, most = _USUAL_DF[axes]
    return int(np.clip(round(1.3 * rows ** (1 / (4 + axes)) + 1 - axes), fewest, most))


def learn_poly(values: Floats, degree: int = 1) -> State:
    """Polynomials up to `degree`, in the well-conditioned Bernstein basis."""
    _check_whole("degree", degree, 1, 10)
    return _spline(
        np.array([values.min(), values.max()]), np.array([0.0, 1.0]), np.zeros(0), degree
    )


def learn_scale(values: Floats) -> State:
    return {"centre": float(values.mean()), "scale": float(values.std(ddof=1)) or 1.0}


def learn_center(values: Floats) -> State:
    return {"centre": float(values.mean()), "scale": 1.0}


TRANSFORMS: dict[str, Callable[..., State]] = {
    "s": learn_s,
    "bs": learn_bs,
    "poly": learn_poly,
    "scale": learn_scale,
    "center": learn_center,
}


def width(state: State) -> int:
    return splines(state) - (not state.get("whole")) if "knots" in state else 1


def splines(state: State) -> int:
    return len(state["knots"]) - int(state["degree"]) - 1


def positions(state: State) -> Floats:
    """The weights on a spline's columns that give the position itself: Greville's abscissae."""
    windows = np.lib.stride_tricks.sliding_window_view(state["knots"][1:-1], int(state["degree"]))
    return np.asarray(windows.mean(axis=1)[-width(state) :])


def expander(state: State) -> Callable[[Floats], Floats]:
    """A function from values to columns by rows. Splines stay level beyond the fitted range."""
    if "knots" not in state:
        return lambda values: ((values - state.get("centre", 0.0)) / state.get("scale", 1.0))[None]
    knots, degree = state["knots"], int(state["degree"])
    # Piecewise polynomials evaluate several times faster than de Boor's recursion.
    units = np.eye(splines(state))[-width(state) :]
    parts = [PPoly.from_spline(BSpline(knots, unit, degree)) for unit in units]
    wide = np.diff(parts[0].x) > 0
    basis = PPoly(np.stack([part.c[:, wide] for part in parts], axis=-1), np.unique(knots))
    return lambda values: basis(np.interp(values, state["values"], state["positions"])).T


def _spline(values: Floats, positions: Floats, inner: Floats, degree: int) -> State:
    """A spline on [0, 1], and the map that takes a covariate there."""
    inner = inner[(inner > 0) & (inner < 1)]
    knots = np.concatenate([np.zeros(degree + 1), inner, np.ones(degree + 1)])
    return {"values": values, "positions": positions, "knots": knots, "degree": degree}


def _check_whole(name: str, value: object, low: int, high: int) -> None:
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
