"""From the user's statistic to the values that the model fits."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from covtwogroups._diagnostics.pvalue_checks import advice_out_of_range, filtering
from covtwogroups._diagnostics.scale_checks import CERTAIN, unsigned
from covtwogroups._errors import InputError, counted, warn
from covtwogroups._formula.parsing import Factor
from covtwogroups._model.options import Options
from covtwogroups._numerics.normal import log_normal
from covtwogroups._numerics.tails import t_to_z
from covtwogroups._results.description import STATISTICS
from covtwogroups._tables import numeric_column
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.nulls import Normal
from covtwogroups.nulls._base import Null

LEAST_PVALUE = 1e-300
_LARGEST_VALUE = 1e70  # the square of a value over an error must not overflow
# An infinite statistic stands at the first of these null sds where the null's log density is below
# _NO_DENSITY: at 40 for a normal null. Saved fits rely on both, and on LEAST_PVALUE.
_INFINITE_SCORES, _NO_DENSITY = 40 * 2.0 ** np.arange(13), -25.0
# A wild row is this many null sds out, which catches a sentinel of -99, and this many times further
# than the next row, which spares the long tail of a large study.
_WILD_SCORE, _WILD_GAP = 50.0, 5.0
_CLEAR_SCORE = 4.0  # beyond it, an estimate is more effect than noise
_ROUNDING = 1e-12  # by which a sum of probabilities may pass 1
_HIGHEST_FLOOR = 0.01  # that of a test with a hundred permutations
_NARROWEST_SCORES = 0.7  # the sd of a given null; a narrower one is in other units than z
_MOST_CHECKED = 100_000


@dataclass(frozen=True)
class Response:
    """For every row of a table. A row that cannot be used has a value of NaN."""

    values: Floats
    errors: Floats | None
    log_jacobian: Floats | None  # from the density of the values to that of the user's statistic
    set_aside: dict[str, int]
    given: Floats  # as the table has them
    statistics: Floats  # the same, over their errors if the null describes that ratio


def read_response(factor: Factor, frame: pd.DataFrame, options: Options) -> Response:
    values = statistics = given = factor.numbers(frame)
    errors: Floats | None = None
    log_jacobian, usable = None, ~np.isnan(values)
    set_aside = {f"missing {factor.label}": int(np.sum(~usable))}

    def require(condition: Flags, reason: str) -> None:
        set_aside[reason] = int(np.sum(usable & ~condition))
        np.logical_and(usable, condition, out=usable)

    if options.se is not None:
        errors = factor.errors(frame, options.se)
        advice = "A standard error cannot be negative. If these mark missing values, make them NaN."
        _refuse(frame, options.se, errors, errors < 0, "below 0", advice)
        in_range = (errors > 1 / _LARGEST_VALUE) & (errors < _LARGEST_VALUE)
        require(in_range, f"{options.se} zero, infinite or missing")
        if not options.measured:
            with np.errstate(all="ignore"):
                statistics = given / errors
    if options.statistic == "p":
        values, log_jacobian = _from_p(given, factor.label, frame, options)
    elif options.min_effect is not None and errors is not None:
        df = _degrees_of_freedom(frame, options) if options.statistic == "t" else np.inf
        require(~np.isnan(df), f"missing {options.df}")
        values, errors = _beyond(options.min_effect, given, errors, df), None
    else:
        if options.statistic == "t":
            df = _degrees_of_freedom(frame, options)
            require(~np.isnan(df), f"missing {options.df}")
            values, errors, log_jacobian = _from_t(np.where(usable, given, np.nan), errors, df)
        if (huge := np.abs(values) > _LARGEST_VALUE).any():
            values = np.where(huge, np.copysign(np.inf, values), values)
    if not usable.all():
        values = np.where(usable, values, np.nan)
    set_aside = {reason: count for reason, count in set_aside.items() if count}
    return Response(values, errors, log_jacobian, set_aside, given, statistics)


def _from_p(
    values: Floats, name: str, frame: pd.DataFrame, options: Options
) -> tuple[Floats, Floats | None]:
    """P-values that are uniform under the null, and the log of that map's slope."""
    for bad, fault in (values > 1 + _ROUNDING, "above 1"), (values < 0, "below 0"):
        if bad.any():
            _refuse(frame, name, values, bad, fault, advice_out_of_range(values))
    values = np.minimum(values, 1)
    if not isinstance(options.null, Null):
        return np.maximum(values, LEAST_PVALUE), None
    log_jacobian = np.clip(options.null.logpdf(values), -700, 700)
    return np.maximum(options.null.cdf(values), LEAST_PVALUE), log_jacobian


def _beyond(least: float, estimates: Floats, errors: Floats, df: Floats | float) -> Floats:
    """P-values of |effect| <= least: the chance of so large an |estimate| at the null's edge.

    This is the test of McCarthy and Smyth (2009).
    """
    with np.errstate(all="ignore"):
        tails = sum(stats.t.sf((np.abs(estimates) + d) / errors, df) for d in (-least, least))
    return np.asarray(np.clip(tails, LEAST_PVALUE, 1))


def _degrees_of_freedom(frame: pd.DataFrame, options: Options) -> Floats:
    if isinstance(options.df, Real):
        return np.full(len(frame), float(options.df))
    df = numeric_column(frame, options.df)
    _refuse(frame, options.df, df, df <= 0, "at or below 0", "Degrees of freedom are positive.")
    return df


def _from_t(
    values: Floats, errors: Floats | None, df: Floats
) -> tuple[Floats, Floats | None, Floats]:
    """Z-scores with the same tail areas. An estimate stays, and its error grows to match."""
    with np.errstate(all="ignore"):
        t = values if errors is None else values / errors
        z = t_to_z(t, df)
        log_jacobian = stats.t.logpdf(t, np.minimum(df, 1e12)) - log_normal(z, 0.0, 1.0)
        log_jacobian[~np.isfinite(log_jacobian)] = 0
        if errors is None:
            return z, None, log_jacobian
        stretch = np.where(np.isfinite(z) & (np.abs(t) > 1e-6), t / z, np.exp(-log_jacobian))
    return values, errors * stretch, log_jacobian + np.log(stretch)


def with_finite_values(values: Floats, errors: Floats | None, null: Null) -> Floats:
    """An infinite statistic stands where the null has no density left."""
    if np.isfinite(values).all():
        return values
    places = null.mean + null.sd * np.array([-_INFINITE_SCORES, _INFINITE_SCORES])
    empty = null.logpdf(places) + np.log(null.sd) < _NO_DENSITY
    empty[:, -1] = True
    below, above = places[[0, 1], np.argmax(empty, axis=1)]
    far = np.where(values < 0, below, above)
    return np.where(np.isinf(values), far if errors is None else far * errors, values)


def refuse_constant(name: str, low: float, high: float, options: Options) -> None:
    """P-values may all sit at the floor of their test, and still say that every row is a signal."""
    if low == high and not (options.statistic == "p" and LEAST_PVALUE < low <= _HIGHEST_FLOOR):
        raise InputError(
            f"Column {name!r} is {low:g} in every row, so nothing can be told apart. "
            "Choose the column that holds the statistics."
        )


def check_values(name: str, values: Floats, errors: Floats | None, options: Options) -> None:
    """Refuse, or warn of, a response that is not what the options say."""
    refuse_constant(name, values.min(), values.max(), options)
    if options.as_pvalues and options.total is None and (filtered := filtering(values)):
        warn(f"Column {name!r}: {filtered.evidence} {filtered.remedy}")
    if is_signed(options) and (mistake := unsigned(*thinned(values, errors), CERTAIN)):
        declared = STATISTICS[options.statistic] if errors is None else "signed estimates"
        raise InputError(
            f"Column {name!r} does not hold {declared}. {mistake.evidence} {mistake.remedy}"
        )


def is_signed(options: Options) -> bool:
    """Whether null rows should fall on both sides of 0, with noise about as wide as a z-score's."""
    null = options.null
    if options.as_pvalues or options.measured:
        return False
    if isinstance(null, Normal):
        return abs(null.mean) < null.sd and null.sd >= _NARROWEST_SCORES
    return not isinstance(null, Null)


def thinned(values: Floats, errors: Floats | None) -> tuple[Floats, Floats | None]:
    """Evenly spaced rows: enough to show what kind of column this is."""
    every = slice(None, None, 1 + len(values) // _MOST_CHECKED)
    return values[every], None if errors is None else errors[every]


@dataclass(frozen=True)
class Extremes:
    """The rows that reach furthest. A Dask table has one for each partition."""

    ordinary: int  # rows within `_WILD_SCORE` null sds
    ordinary_reach: float  # of those rows
    far: Floats  # the reach of each of the others
    furthest: str

    @classmethod
    def of(
        cls, response: Response, rows: Integers, null: Null, index: "pd.Index[Any]"
    ) -> "Extremes":
        """A row's reach is its score or, given errors, the size of its estimate.

        An ordinary effect has a huge score if its error is tiny. An estimate within its noise says
        nothing of how large effects are, so it reaches no further than a typical estimate.
        """
        reach = size = np.abs(response.statistics[rows] - null.mean) / null.sd
        if response.statistics is not response.given and len(rows):
            reach = np.abs(response.given[rows])
            reach = np.where(size > _CLEAR_SCORE, reach, np.minimum(reach, np.median(reach)))
        ordinary = size <= _WILD_SCORE
        far, furthest = np.flatnonzero(~ordinary & np.isfinite(size)), ""
        if len(far):
            row = int(rows[far[np.argmax(reach[far])]])
            furthest = f"{response.given[row]:g}, in {row_name(index, row)}"
        return cls(int(ordinary.sum()), reach.max(where=ordinary, initial=0), reach[far], furthest)


def warn_of_wild_rows(name: str, parts: list[Extremes]) -> None:
    """Warn of a few rows that a wide gap parts from all the others."""
    ordinary = max(part.ordinary_reach for part in parts)
    far = np.sort(np.concatenate([part.far for part in parts]))
    gaps = np.flatnonzero(far > _WILD_GAP * np.maximum(np.append(0, far[:-1]), ordinary))
    if len(gaps) and sum(part.ordinary for part in parts) > len(far):
        worst = max(parts, key=lambda part: part.far.max(initial=0))
        warn(
            f"Column {name!r} has {counted(len(far) - int(gaps[0]), 'value')} far beyond the rest "
            f"(the furthest is {worst.furthest}). Such rows count as evidence. "
            "If they mark missing data, make them NaN."
        )


def _refuse(
    frame: pd.DataFrame, name: object, values: Floats, bad: Flags, fault: str, advice: str
) -> None:
    if bad.any():
        first = int(np.argmax(bad))
        raise InputError(
            f"Column {name!r} has {counted(int(bad.sum()), 'value')} {fault} (the first is "
            f"{values[first]:.15g}, in {row_name(frame.index, first)}). {advice}"
        )


def row_name(index: "pd.Index[Any]", position: int) -> str:
    """At the command line nobody has seen the index."""
    by_position = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return f"row {index[position]}{', counting from 0' if by_position else ''}"
