"""From a table, or one partition of it, to the arrays that the estimators work on."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._components import Observations
from covtwogroups._errors import InputError
from covtwogroups._estimators.problem import Problem
from covtwogroups._formula.design import Design, Inputs, read_inputs
from covtwogroups._formula.parsing import Formula
from covtwogroups._formula.partitioned import batch_rows
from covtwogroups._formula.transforms import State
from covtwogroups._model.options import Options
from covtwogroups._model.response import Response, read_response, with_finite_values
from covtwogroups._numerics.cells import error_band
from covtwogroups._numerics.sorting import sort_with_order
from covtwogroups._numerics.threads import parallel_map, pieces
from covtwogroups._priors import PRIORS
from covtwogroups._priors.base import Covariates
from covtwogroups._signals import SIGNALS
from covtwogroups._tables import find_column
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._moving import MovingNormal, as_moving


class Usable(NamedTuple):
    """Complete rows. A tuple, so that Dask can weigh it and spill it."""

    values: Floats
    errors: Floats | None
    inputs: Inputs
    stretch: Floats | None = None  # what `adjusted` divided each value by

    @classmethod
    def joined(cls, parts: list["Usable"]) -> "Usable":
        """In the estimators' order."""
        errors = [part.errors for part in parts if part.errors is not None]
        inputs = {k: np.concatenate([part.inputs[k] for part in parts]) for k in parts[0].inputs}
        values = np.concatenate([part.values for part in parts])
        stretch = [part.stretch for part in parts if part.stretch is not None]
        errors_of_all, stretch_of_all = (
            np.concatenate(c) if c else None for c in (errors, stretch)
        )
        rows = cls(values, errors_of_all, inputs, stretch_of_all)
        return rows.taken(_in_order(rows, np.ones(len(values), bool)))

    def taken(self, at: slice | Integers | Flags) -> "Usable":
        inputs = parallel_map(lambda column: column[at], [*self.inputs.values()])
        errors, stretch = (None if c is None else c[at] for c in (self.errors, self.stretch))
        return Usable(self.values[at], errors, dict(zip(self.inputs, inputs, strict=True)), stretch)

    def adjusted(self, null: Null) -> "Usable":
        """Brought to one null, if theirs moves. The estimators then see nothing of the drift."""
        if not (moving := as_moving(null)):
            return self
        values, errors, stretch = moving.adjusted(self.values, self.errors, self.inputs)
        return Usable(values, errors, self.inputs, stretch)

    def log_jacobian(self) -> float:
        """From the density of the adjusted values to that of the values before."""
        return 0.0 if self.stretch is None else -float(np.log(self.stretch).sum())

    def statistics(self) -> Floats:
        return self.values if self.errors is None else self.values / self.errors


class Reading(NamedTuple):
    frame: pd.DataFrame
    response: Response
    order: Integers  # the frame's position of each usable row
    usable: Usable
    set_aside: dict[str, int]
    log_jacobian: float

    def adjusted(self, null: Null) -> "Reading":
        """As `Usable.adjusted`, and in order again."""
        if (rows := self.usable.adjusted(null)) is self.usable:
            return self
        at = _in_order(rows, np.ones(len(rows.values), bool))
        jacobian = self.log_jacobian + rows.log_jacobian()
        return self._replace(order=self.order[at], usable=rows.taken(at), log_jacobian=jacobian)


def read(
    frame: pd.DataFrame, formula: Formula, options: Options, states: dict[str, State]
) -> Reading:
    response = read_response(formula.response, frame, options)
    rows = Usable(response.values, response.errors, read_inputs(formula, frame, states))
    usable, set_aside = ~np.isnan(response.values), dict(response.set_aside)
    for label, values in rows.inputs.items():
        if lost := int(np.sum(usable & ~np.isfinite(values))):
            set_aside[f"missing or infinite {label}"] = lost
            usable &= np.isfinite(values)
    order = _in_order(rows, usable)
    jacobian = 0.0 if response.log_jacobian is None else float(response.log_jacobian[order].sum())
    return Reading(frame, response, order, rows.taken(order), set_aside, jacobian)


def _in_order(rows: Usable, usable: Flags) -> Integers:
    """Positions of the usable rows by error band and value; their contents alone break ties."""
    at: Integers = np.flatnonzero(usable)
    if not len(at):
        return at
    values, order = sort_with_order(rows.values[at] if len(at) < len(usable) else rows.values)
    at = at[order] if len(at) < len(usable) else order
    same = values[1:] == values[:-1]
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    others = [*rows.inputs.values()] + ([] if rows.errors is None else [rows.errors])
    at[tied] = at[tied][np.lexsort([*(column[at[tied]] for column in others), values[tied]])]
    if rows.errors is not None:
        at = at[np.argsort(error_band(rows.errors[at]).astype(np.int16), kind="stable")]
    return at


def names_read(formula: Formula, options: Options) -> list[Hashable]:
    given = [options.se, None if isinstance(options.df, Real) else options.df]
    return [*formula.response.columns, *formula.covariates, *(n for n in given if n is not None)]


def columns_read(frame: pd.DataFrame, formula: Formula, options: Options) -> list[Hashable]:
    """Those of the model's columns that this table has. Dask leaves the others in their files."""
    labels = []
    for name in names_read(formula, options):
        with suppress(InputError):
            labels.append(find_column(frame, name))
    return list(dict.fromkeys(labels))


@dataclass(frozen=True)
class Encoding:
    """What was learnt from the table before any fit: enough to turn any rows into a `Problem`."""

    options: Options
    design: Design
    null: Null

    @property
    def null_design(self) -> Design | None:
        return self.null.design if isinstance(self.null, MovingNormal) else None

    @property
    def all_terms(self) -> Formula:
        """The prior's and the null's."""
        return self.design.formula.plus(self.null_design.formula if self.null_design else None)

    def read(self, frame: pd.DataFrame) -> Reading:
        states = self.design.states | (self.null_design.states if self.null_design else {})
        return read(frame, self.all_terms, self.options, states).adjusted(self.null)

    def observations(self, rows: Usable) -> Observations:
        """The rows as the null and the signal see them.

        Every fit, rule, check and prediction takes its values from here, in memory and on Dask.
        Under a null that moves, `rows` must be `adjusted`, as those of `read` are.
        """
        if self.options.total is not None:  # given that it is listed, a null's p / top is uniform
            return Observations(self.null.cdf(rows.values), None)
        scale = None if self.options.measured else rows.errors
        return Observations(with_finite_values(rows.values, scale, self.null), rows.errors)

    def covariates(self, inputs: Inputs, matrix: Floats, discrete: bool = False) -> Covariates:
        position = next(iter(inputs.values())) if PRIORS[self.options.prior].ordered else None
        return Covariates(matrix, self.design.groups, position, discrete)

    def covariates_of(self, frame: pd.DataFrame) -> tuple[Covariates, Integers, Inputs]:
        """The covariates of a table's complete rows, their positions and their inputs."""
        inputs = read_inputs(self.design.formula, frame, self.design.states)
        rows = np.flatnonzero(self.design.covers(inputs, len(frame)))
        inputs = {label: values[rows] for label, values in inputs.items()}
        return self.covariates(inputs, self.design.matrix(inputs, len(rows))), rows, inputs

    def encode(self, rows: Usable, matrix: Floats | None = None, discrete: bool = False) -> Problem:
        options, observed = self.options, self.observations(rows)
        matrix = self.design.matrix(rows.inputs, len(observed)) if matrix is None else matrix
        priors = PRIORS[options.prior].build(self.covariates(rows.inputs, matrix, discrete))
        signals = SIGNALS[options.signal](options.row_null(self.null), few_df=options.few_df)
        return Problem(observed.values, observed.errors, priors, signals, rows.stretch)

    def problems(self, rows: Usable) -> Iterator[Problem]:
        """In batches, so that a partition's whole design never exists."""
        batches = pieces(len(rows.values), batch_rows(self.design))
        return (self.encode(rows.taken(at)) for at in batches)

    def batches(self, frame: pd.DataFrame) -> Iterator[tuple[Integers, Problem]]:
        """The same for a partition of the table, each batch with its positions there."""
        reading = self.read(frame)
        positions = (
            reading.order[at] for at in pieces(len(reading.order), batch_rows(self.design))
        )
        return zip(positions, self.problems(reading.usable), strict=True)
