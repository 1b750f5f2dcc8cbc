"""A table made ready for the estimators, and the way back to its rows."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted
from covtwogroups._estimators.partitioned import AnyProblem, PartitionedProblem
from covtwogroups._formula.design import Design, Inputs
from covtwogroups._formula.parsing import Formula
from covtwogroups._formula.partitioned import find_levels, learn_design
from covtwogroups._formula.transforms import State
from covtwogroups._model import response as responses
from covtwogroups._model.drift import adjusted_parts, learn_null, null_terms
from covtwogroups._model.folds import folds_of
from covtwogroups._model.options import Options
from covtwogroups._model.reading import Encoding, Reading, Usable, columns_read, names_read, read
from covtwogroups._priors import PRIORS
from covtwogroups._progress import tick
from covtwogroups._rows import InMemory, Rows, Table, as_table
from covtwogroups._rows.limits import Need
from covtwogroups._rows.sketch import checksum, generator_for, sketch
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls import Empirical, Normal
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._uniform import Uniform

FEWEST_ROWS = 10
MOST_ROWS = 200_000_000
HELD_ROWS = 20_000  # of a Dask table, for the checks
_MOST_CHECKED = 30_000
_MOST_DISCRETE_VALUES = 5
# An empirical null rests on a histogram's tails, and its window narrows until 400,000 rows.
_EMPIRICAL_LENGTH = 500_000


@dataclass(frozen=True)
class Prepared(Encoding):
    table: Table
    formula: Formula
    problem: AnyProblem
    order: Integers  # the position in `frame` of each of the problem's rows; on Dask, empty
    log_jacobian: float
    set_aside: dict[str, int]
    checked_inputs: Inputs  # of the `checked_rows` of `problem.held`
    folds: Integers | None = None  # of the problem's rows, if there are blocks

    @property
    def frame(self) -> pd.DataFrame:
        return self.table.frame

    @property
    def response(self) -> str:
        return self.formula.response.label

    @property
    def labels(self) -> list[Hashable]:
        return columns_read(self.frame, self.all_terms, self.options)

    @property
    def encoding(self) -> Encoding:
        """Without the rows, so that it can be sent to a worker."""
        return Encoding(self.options, self.design, self.null)

    def on_table(self, by_row: Floats) -> Floats:
        """Values for the problem's rows, in the table's order, with NaN for the others."""
        values = np.full(len(self.frame), np.nan)
        values[self.order] = by_row
        return values

    def without_covariates(self) -> "Prepared":
        formula, problem = replace(self.formula, terms=()), self.problem.without_covariates()
        return replace(self, formula=formula, problem=problem)


def prepare(
    data: Any, formula: Formula, options: Options, learnt: tuple[Design, Null] | None = None
) -> Prepared:
    """A saved fit passes what it `learnt`, so that nothing is estimated, or warned of, again."""
    table, name, terms = as_table(data), formula.response.label, smoothed(formula, options)
    if table.frame is not data:
        return _prepare_in_parts(table, formula, options)
    if not 0 < len(data) <= MOST_ROWS:
        raise InputError(
            f"The table has {counted(len(data), 'row')}. A fit needs from {FEWEST_ROWS} to "
            f"{MOST_ROWS:,}; for more, pass a Dask DataFrame."
        )
    tick("Sorting the rows")
    if learnt:
        (design, null), matrix = learnt, None
        states, reading = design.states, Encoding(options, design, null).read(data)
    else:
        states, drift = dict[str, State](), null_terms(formula, options, data)
        reading = read(data, terms.plus(drift), options, states)
    _, response, order, rows, set_aside, jacobian = reading
    _check_usable(name, len(order), set_aside)

    tick("Building the design")
    if not learnt:
        _refuse_circular(terms, data)
        given = response.given[order]
        responses.refuse_constant(name, given.min(), given.max(), options)
        if drift:
            null = learn_null(InMemory(rows), len(order), drift, states, options)
            _, _, order, rows, _, jacobian = reading.adjusted(null)
        else:
            null = _checked_null(rows, name, options)
        if not options.as_pvalues:
            extremes = responses.Extremes.of(response, order, null, data.index)
            responses.warn_of_wild_rows(name, [extremes])
        design, matrix = Design.learn(terms, rows.inputs, states, len(order))
    problem = Encoding(options, design, null).encode(rows, matrix, _discrete(rows.inputs, design))
    if options.total is not None:
        jacobian += float(null.logpdf(rows.values).sum())
    folds = None if options.blocks is None else folds_of(data, options.blocks, order)
    checked = _checked_inputs(rows)
    return Prepared(
        options, design, null, table, terms, problem, order, jacobian, set_aside, checked, folds
    )


def _prepare_in_parts(table: Table, formula: Formula, options: Options) -> Prepared:
    """The same steps, with the null and the design learnt from sketches of the columns."""
    if PRIORS[options.prior].ordered:
        raise Need.MONOTONE_PRIOR.refusal()
    if options.blocks is not None or options.total is not None:
        raise Need.BLOCKS_OR_TOTAL.refusal()
    for column in names_read(formula, options):
        find_column(table.frame, column)  # refuses a missing one before anything is read
    _refuse_circular(formula, table.frame)
    drift = null_terms(formula, options, table.frame)
    terms = formula.plus(drift)
    name, frames = formula.response.label, table.rows(columns_read(table.frame, terms, options))
    states = find_levels(table, frames, terms)
    readings = frames.map(partial(read, formula=terms, options=options, states=states))
    kept = readings.map(lambda r: (r.usable, r.set_aside, r.log_jacobian)).keep()
    census = kept.collect(lambda k: (len(k[0].values), Counter(k[1]), k[2], checksum(k[0].values)))
    sizes, reasons, jacobians, checksums = zip(*census, strict=True)
    size, set_aside = sum(sizes), dict(sum(reasons, Counter()))
    _check_usable(name, size, set_aside)

    parts = kept.map(lambda k: k[0])
    if drift:
        null: Null = learn_null(parts, size, drift, states, options)
    else:
        length = _EMPIRICAL_LENGTH if isinstance(options.null, Empirical) else None
        statistics = sketch(parts, Usable.statistics, size, length)
        errors = None if options.se is None or options.as_pvalues else np.ones(len(statistics))
        null = _checked_null(Usable(statistics, errors, {}), name, options)
    sample = _inspect(readings, HELD_ROWS / size, null, name, options, checksums)
    parts, adjustment = adjusted_parts(parts, null)
    design = learn_design(parts.map(lambda rows: rows.inputs), size, formula, states)

    encoding = Encoding(options, design, null)
    held = encoding.encode(sample, None, _discrete(sample.inputs, design))
    problem = PartitionedProblem(parts.split(encoding.problems), size, held, len(states) + 2)
    order, jacobian, inputs = np.zeros(0, int), sum(jacobians) + adjustment, _checked_inputs(sample)
    return Prepared(
        options, design, null, table, formula, problem, order, jacobian, set_aside, inputs
    )


def checked_rows(rows: int) -> slice:
    """The evenly spaced rows that the checks of the null read."""
    return slice(None, None, 1 + rows // _MOST_CHECKED)


def _checked_inputs(rows: Usable) -> Inputs:
    every = checked_rows(len(rows.values))
    return {label: values[every].copy() for label, values in rows.inputs.items()}


def _inspect(
    readings: Rows[Reading],
    share: float,
    null: Null,
    name: str,
    options: Options,
    checksums: tuple[int, ...],
) -> Usable:
    """A random `share` of the rows. This second reading also names wild rows by their labels."""

    def inspect(reading: Reading) -> tuple[Usable, responses.Extremes, int]:
        values = reading.usable.values
        sample = reading.usable.taken(generator_for(values).random(len(values)) < share)
        extremes = responses.Extremes.of(reading.response, reading.order, null, reading.frame.index)
        return sample.adjusted(null), extremes, checksum(values)

    samples, extremes, again = zip(*readings.collect(inspect), strict=True)
    if again != checksums:
        raise InputError(
            "The table gave other rows when read again. Write it to Parquet, and fit that."
        )
    if not options.as_pvalues:
        named = [
            replace(e, furthest=f"{e.furthest}, of partition {k}") for k, e in enumerate(extremes)
        ]
        responses.warn_of_wild_rows(name, named)
    return Usable.joined(list(samples))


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


def _check_usable(name: str, rows: int, set_aside: dict[str, int]) -> None:
    if rows < FEWEST_ROWS:
        reasons = "".join(f"; {count:,} set aside for {why}" for why, count in set_aside.items())
        raise InputError(
            f"{name!r} has {counted(rows, 'usable row')}, and a fit needs at least "
            f"{FEWEST_ROWS}{reasons}."
        )


def _refuse_circular(formula: Formula, frame: pd.DataFrame) -> None:
    """A response made of several columns may share one, as estimate / se does with se."""
    response = {find_column(frame, name) for name in formula.response.columns}
    if len(response) == 1 and response <= {find_column(frame, name) for name in formula.covariates}:
        raise InputError(
            f"Column {response.pop()!r} is on both sides of the formula. A covariate must say "
            "nothing about the response of a null row: leave it out."
        )


def _checked_null(rows: Usable, name: str, options: Options) -> Null:
    responses.check_values(name, rows.values, rows.errors, options)
    if isinstance(options.null, Empirical):
        return options.null._estimate(np.clip(rows.statistics(), -1e100, 1e100), name)
    if options.total is not None:
        if options.total < len(rows.values):
            raise InputError(
                f"total={options.total:,} is fewer than the {len(rows.values):,} p-values in "
                f"{name!r}. It counts all the tests, listed or not."
            )
        return Uniform(float(rows.values.max()))
    return options.null or (Uniform() if options.as_pvalues else Normal())


def _discrete(inputs: Inputs, design: Design) -> bool:
    return all(
        "levels" in design.states[label]
        or len(np.unique(values[:: 1 + len(values) // 5_000])) <= _MOST_DISCRETE_VALUES
        for label, values in inputs.items()
        if label in design.states
    )
