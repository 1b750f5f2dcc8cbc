"""From the user's statistic to the values that the model fits."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy import stats

from covtwogroups._diagnostics.pvalue_checks import filtering
from covtwogroups._errors import InputError, counted, warn
from covtwogroups._formula.parsing import Factor
from covtwogroups._model.options import Options
from covtwogroups._numerics.normal import log_normal
from covtwogroups._numerics.tails import t_to_z
from covtwogroups._tables import numeric_column
from covtwogroups._typing import Flags, Floats
from covtwogroups.nulls._base import Null

LEAST_PVALUE = 1e-300
_LARGEST_VALUE = 1e100  # its square must not overflow
_INFINITE_SCORE = 40.0  # null sds; the null density there is already below any float
WILD_SCORE = 100.0


@dataclass(frozen=True)
class Response:
    """For every row of a table. A row that cannot be used has a value of NaN."""

    values: Floats
    errors: Floats | None
    log_jacobian: Floats | None  # from the density of the values to that of the user's statistic
    set_aside: dict[str, int]


def read_response(factor: Factor, frame: pd.DataFrame, options: Options) -> Response:
    values, errors, log_jacobian = factor.numbers(frame), None, None
    usable = ~np.isnan(values)
    set_aside = {f"missing {factor.label}": int(np.sum(~usable))}

    def require(condition: Flags, reason: str) -> None:
        set_aside[reason] = int(np.sum(usable & ~condition))
        np.logical_and(usable, condition, out=usable)

    if options.se is not None:
        errors = numeric_column(frame, options.se)
        advice = "A standard error cannot be negative. If these mark missing values, make them NaN."
        _refuse(frame, options.se, errors, errors < 0, "below 0", advice)
        require((errors > 1e-100) & (errors < 1e100), f"{options.se} zero, infinite or missing")
    if options.statistic == "p":
        advice = (
            "If these are -log10 p-values, convert them first; "
            "if they are z-scores, use statistic='z'."
        )
        _refuse(frame, factor.label, values, values > 1, "above 1", advice)
        _refuse(frame, factor.label, values, values < 0, "below 0", advice)
        if isinstance(options.null, Null):
            log_jacobian = np.clip(options.null.logpdf(values), -700, 700)
            values = options.null.cdf(values)
        values = np.maximum(values, LEAST_PVALUE)
    elif options.statistic == "t":
        if isinstance(options.df, Real):
            df = np.full(len(frame), float(options.df))
        else:
            df = numeric_column(frame, options.df)
            _refuse(
                frame, options.df, df, df <= 0, "at or below 0", "Degrees of freedom are positive."
            )
            require(~np.isnan(df), f"missing {options.df}")
        values, errors, log_jacobian = _from_t(np.where(usable, values, np.nan), errors, df)
    if options.statistic != "p" and np.any(np.abs(values) > _LARGEST_VALUE):
        values = np.where(np.abs(values) > _LARGEST_VALUE, np.copysign(np.inf, values), values)
    if not usable.all():
        values = np.where(usable, values, np.nan)
    return Response(values, errors, log_jacobian, {k: v for k, v in set_aside.items() if v})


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
    far = (null.mean + np.sign(values) * _INFINITE_SCORE * null.sd) * (
        1 if errors is None else errors
    )
    return np.where(np.isinf(values), far, values)


def check_values(name: str, values: Floats, errors: Floats | None, options: Options) -> None:
    """Refuse, or warn of, a response that is not what the options say."""
    low, high = values.min(), values.max()
    if low == high and errors is None:
        raise InputError(f"Column {name!r} is {low:g} in every row, so nothing can be told apart.")
    if options.statistic == "p" and (filtered := filtering(values)):
        warn(f"Column {name!r}: {filtered.evidence} {filtered.remedy}")
    bare = options.statistic != "p" and errors is None and not isinstance(options.null, Null)
    if bare and low >= 0 and high <= 1:
        warn(
            f"Every value of {name!r} lies between 0 and 1. If they are p-values, use statistic='p'."
        )


def warn_of_wild_rows(name: str, offsets: Floats, given: Floats, labels: "pd.Index") -> None:
    """Warn of a few rows far beyond all others. `offsets` are in null sds, and all three align."""
    size = np.abs(offsets)
    wild = np.flatnonzero((size > WILD_SCORE) & np.isfinite(size))
    ordinary = size[size <= WILD_SCORE]
    if len(wild) and len(ordinary) > len(wild) and size[wild].max() > 5 * ordinary.max():
        worst = wild[np.argmax(size[wild])]
        warn(
            f"Column {name!r} has {counted(len(wild), 'value')} far beyond the rest (the furthest is "
            f"{given[worst]:g}, in row {labels[worst]}). They will be discoveries. If they mark "
            "missing data, make them NaN."
        )


def _refuse(
    frame: pd.DataFrame, name: object, values: Floats, bad: Flags, fault: str, advice: str
) -> None:
    if bad.any():
        first = int(np.argmax(bad))
        raise InputError(
            f"Column {name!r} has {counted(int(bad.sum()), 'value')} {fault} (the first is "
            f"{values[first]:g}, in row {frame.index[first]}). {advice}"
        )
