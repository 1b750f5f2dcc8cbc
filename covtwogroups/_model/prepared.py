"""A table made ready for the estimators, and the way back to its rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted
from covtwogroups._estimators.problem import Problem
from covtwogroups._formula.design import Design, Inputs, read_inputs
from covtwogroups._formula.parsing import Formula
from covtwogroups._formula.transforms import State
from covtwogroups._model import response as responses
from covtwogroups._model.options import Options
from covtwogroups._numerics.cells import error_band
from covtwogroups._numerics.sorting import sort_with_order
from covtwogroups._numerics.threads import parallel_map
from covtwogroups._priors import PRIORS
from covtwogroups._priors.base import Covariates
from covtwogroups._progress import tick
from covtwogroups._signals import SIGNALS
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls import Empirical, Normal
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._uniform import Uniform

FEWEST_ROWS = 10
MOST_ROWS = 200_000_000
_MOST_DISCRETE_VALUES = 5


@dataclass(frozen=True)
class Prepared:
    frame: pd.DataFrame
    formula: Formula
    options: Options
    design: Design
    null: Null
    problem: Problem
    order: Integers  # the table's position of each of the problem's rows
    log_jacobian: float
    set_aside: dict[str, int]

    @property
    def response(self) -> str:
        return self.formula.response.label

    def on_table(self, by_row: Floats) -> Floats:
        """Values for the problem's rows, in the table's order, with NaN for the others."""
        values = np.full(len(self.frame), np.nan)
        values[self.order] = by_row
        return values

    def covariates_of(self, frame: pd.DataFrame) -> tuple[Covariates, Integers]:
        """The covariates of a table's complete rows, and their positions."""
        return covariates_of(frame, self.design, self.options)


def prepare(
    frame: pd.DataFrame,
    formula: Formula,
    options: Options,
    learnt: tuple[Design, Null] | None = None,
) -> Prepared:
    """A saved fit passes what it `learnt`, so that nothing is estimated, or warned of, again."""
    if not 0 < len(frame) <= MOST_ROWS:
        raise InputError(
            f"The table has {counted(len(frame), 'row')}. A fit needs from {FEWEST_ROWS} to "
            f"{MOST_ROWS:,}; for more, pass a Dask DataFrame."
        )
    name, states = formula.response.label, dict(learnt[0].states) if learnt else dict[str, State]()
    response = responses.read_response(formula.response, frame, options)
    formula = smoothed(formula, options)
    inputs = read_inputs(formula, frame, states)
    tick("Sorting the rows")
    order, set_aside = usable_rows(response, inputs)
    check_usable(name, len(order), set_aside)
    values = response.values[order]
    errors = None if response.errors is None else response.errors[order]
    inputs = dict(zip(inputs, parallel_map(lambda c: c[order], [*inputs.values()]), strict=True))

    tick("Building the design")
    if learnt:
        design, null = learnt
        matrix = design.matrix(inputs, len(order))
    else:
        refuse_circular(formula, frame)
        given = response.given[order]
        responses.refuse_constant(name, given.min(), given.max(), options)
        responses.check_values(name, values, errors, options)
        null = fitted_null(values if errors is None else values / errors, name, options)
        if options.statistic != "p":
            extremes = responses.Extremes.of(response, order, null, frame.index)
            responses.warn_of_wild_rows(name, [extremes])
        design, matrix = Design.learn(formula, inputs, states, len(order))
    values = responses.with_finite_values(values, None if options.measured else errors, null)
    covariates = replace(
        _covariates(matrix, inputs, design, options), discrete=_discrete(inputs, states)
    )
    priors = PRIORS[options.prior].build(covariates)
    problem = Problem(values, errors, priors, SIGNALS[options.signal](options.row_null(null)))
    jacobian = 0.0 if response.log_jacobian is None else float(response.log_jacobian[order].sum())
    return Prepared(frame, formula, options, design, null, problem, order, jacobian, set_aside)


def covariates_of(
    frame: pd.DataFrame, design: Design, options: Options
) -> tuple[Covariates, Integers]:
    inputs = read_inputs(design.formula, frame, design.states)
    rows = np.flatnonzero(design.covers(inputs, len(frame)))
    inputs = {label: values[rows] for label, values in inputs.items()}
    return _covariates(design.matrix(inputs, len(rows)), inputs, design, options), rows


def smoothed(formula: Formula, options: Options) -> Formula:
    """A monotone prior sees its covariate as s(x) does: by rank."""
    if not PRIORS[options.prior].ordered:
        return formula
    factors = formula.factors
    if len(formula.terms) != 1 or len(factors) != 1 or factors[0].transform not in (None, "s"):
        raise InputError(
            f"prior={options.prior!r} takes exactly one numeric covariate, as in "
            f"'{formula.response.label} ~ x', and the formula is {formula.text!r}. "
            "For more, use prior='logit' with s(...) terms."
        )
    return replace(formula, terms=((replace(factors[0], transform="s"),),))


def usable_rows(response: responses.Response, inputs: Inputs) -> tuple[Integers, dict[str, int]]:
    """Their positions, in an order that their contents alone decide, and counts of the others."""
    usable, set_aside = ~np.isnan(response.values), dict(response.set_aside)
    for label, values in inputs.items():
        if lost := int(np.sum(usable & ~np.isfinite(values))):
            set_aside[f"missing or infinite {label}"] = lost
            usable &= np.isfinite(values)
    rows: Integers = np.flatnonzero(usable)
    values = response.values[rows] if len(rows) < len(usable) else response.values
    values, order = sort_with_order(values)
    rows = rows[order] if len(rows) < len(usable) else order
    same = values[1:] == values[:-1]
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    others = [*inputs.values()] + ([] if response.errors is None else [response.errors])
    rows[tied] = rows[tied][np.lexsort([*(column[rows[tied]] for column in others), values[tied]])]
    if response.errors is not None:
        bands = error_band(response.errors[rows]).astype(np.int16)
        rows = rows[np.argsort(bands, kind="stable")]
    return rows, set_aside


def check_usable(name: str, rows: int, set_aside: dict[str, int]) -> None:
    if rows < FEWEST_ROWS:
        reasons = "".join(f"; {count:,} set aside for {why}" for why, count in set_aside.items())
        raise InputError(
            f"{name!r} has {counted(rows, 'usable row')}, and a fit needs at least "
            f"{FEWEST_ROWS}{reasons}."
        )


def refuse_circular(formula: Formula, frame: pd.DataFrame) -> None:
    """A response made of several columns may share one, as estimate / se does with se."""
    response = {find_column(frame, name) for name in formula.response.columns}
    if len(response) == 1 and response <= {find_column(frame, name) for name in formula.covariates}:
        raise InputError(
            f"Column {response.pop()!r} is on both sides of the formula. A covariate must say "
            "nothing about the response of a null row: leave it out."
        )


def fitted_null(statistics: Floats, name: str, options: Options) -> Null:
    if isinstance(options.null, Empirical):
        return options.null._estimate(np.clip(statistics, -1e100, 1e100), name)
    return options.null or (Uniform() if options.statistic == "p" else Normal())


def _covariates(matrix: Floats, inputs: Inputs, design: Design, options: Options) -> Covariates:
    position = next(iter(inputs.values())) if PRIORS[options.prior].ordered else None
    return Covariates(matrix, design.groups, position)


def _discrete(inputs: Inputs, states: dict[str, Any]) -> bool:
    return all(
        "levels" in states.get(label, {})
        or len(np.unique(values[:: 1 + len(values) // 5_000])) <= _MOST_DISCRETE_VALUES
        for label, values in inputs.items()
    )
