"""Read each partition once, into the arrays that every later pass works on."""

import ast
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dask.dataframe.dispatch import concat

from covtwogroups._distributed import tasks
from covtwogroups._distributed.tasks import Lazy
from covtwogroups._errors import InputError
from covtwogroups._formula.design import Inputs, read_inputs
from covtwogroups._formula.limits import MOST_LEVELS, check_levels
from covtwogroups._formula.parsing import Factor, Formula
from covtwogroups._formula.transforms import State
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import usable_rows
from covtwogroups._model.response import read_response
from covtwogroups._numerics.threads import pieces
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats, Integers


class Rows(NamedTuple):
    """Usable rows, in the solver's order. A tuple, so that Dask can weigh it and spill it."""

    values: Floats
    errors: Floats | None
    inputs: Inputs

    @property
    def size(self) -> int:
        return len(self.values)

    def taken(self, at: slice | Integers) -> "Rows":
        errors = None if self.errors is None else self.errors[at]
        return Rows(self.values[at], errors, {k: v[at] for k, v in self.inputs.items()})

    def in_batches(self, size: int) -> Iterator["Rows"]:
        return map(self.taken, pieces(self.size, size))


class Census(NamedTuple):
    usable: int
    set_aside: Counter[str]
    log_jacobian: float


def names_read(formula: Formula, options: Options) -> list[Hashable]:
    given = [options.se, None if isinstance(options.df, Real) else options.df]
    return [*formula.response.columns, *formula.covariates, *(n for n in given if n is not None)]


def columns_read(meta: pd.DataFrame, formula: Formula, options: Options) -> list[Hashable]:
    """Those of the model's columns that this table has. Dask leaves the others in their files."""
    labels = []
    for name in names_read(formula, options):
        with suppress(InputError):
            labels.append(find_column(meta, name))
    return list(dict.fromkeys(labels))


def read_rows(
    parts: list[Lazy], formula: Formula, options: Options, states: dict[str, State]
) -> tuple[list[Lazy], Census]:
    """Each partition's `Rows`, which stay on the workers, and the totals."""
    reader = partial(tasks.or_complaint, _read, formula=formula, options=options, states=states)
    read = tasks.persist(tasks.each(reader, parts))
    found = tasks.compute("Reading the table", tasks.each(_census, read))
    usable, set_aside, log_jacobian = zip(*tasks.without_complaints(found), strict=True)
    census = Census(sum(usable), sum(set_aside, Counter()), sum(log_jacobian))
    return [part[0] for part in read], census


def _read(
    frame: pd.DataFrame, formula: Formula, options: Options, states: dict[str, State]
) -> tuple[Rows, Census]:
    response = read_response(formula.response, frame, options)
    inputs = read_inputs(formula, frame, states)
    order, set_aside = usable_rows(response, inputs)
    jacobian = 0.0 if response.log_jacobian is None else float(response.log_jacobian[order].sum())
    rows = Rows(response.values, response.errors, inputs).taken(order)
    return rows, Census(rows.size, Counter(set_aside), jacobian)


def _census(read: tuple[Rows, Census] | InputError) -> Census | InputError:
    return read if isinstance(read, InputError) else read[1]


def find_levels(parts: list[Lazy], meta: pd.DataFrame, formula: Formula) -> dict[str, State]:
    """By factor, the categories of the whole table, so that all partitions number them alike."""
    states: dict[str, State] = {factor.label: {} for factor in formula.factors}
    doubtful = [factor for factor in formula.factors if not _surely_numeric(factor, meta)]
    if not doubtful:
        return states
    search = tasks.each(partial(tasks.or_complaint, _distinct, factors=doubtful), parts)
    lengths, found = zip(
        *tasks.without_complaints(tasks.compute("Finding the categories", search)), strict=True
    )
    for factor in doubtful:
        if seen := [distinct[factor.label] for distinct in found if factor.label in distinct]:
            levels = concat(seen, ignore_index=True).drop_duplicates()
            states[factor.label] = _state_of(factor, levels, sum(lengths), formula)
    return states


def _surely_numeric(factor: Factor, meta: pd.DataFrame) -> bool:
    kinds = (meta[find_column(meta, name)].dtype for name in factor.columns)
    return factor.transform != "C" and all(map(pd.api.types.is_numeric_dtype, kinds))


def _distinct(frame: pd.DataFrame, factors: list[Factor]) -> tuple[int, dict[str, Any]]:
    distinct = {}
    for factor in factors:
        if isinstance(column := factor.read(frame), pd.Series):
            try:
                distinct[factor.label] = column.dropna().drop_duplicates().iloc[: MOST_LEVELS + 1]
            except TypeError:
                raise InputError(f"The cells of {factor.label!r} are not labels.") from None
    return len(frame), distinct


def _state_of(factor: Factor, levels: "pd.Series[Any]", rows: int, formula: Formula) -> State:
    if len(levels) > MOST_LEVELS:  # the partitions stopped counting there
        raise InputError(
            f"{factor.label!r} has more than {MOST_LEVELS} different values, like an identifier. "
            "Leave it out, group its values, or use s(...) if it is a number."
        )
    check_levels(factor.label, len(levels), rows)
    # The in-memory reader names and orders them. Each comes twice, lest they pass for identifiers.
    bare = replace(factor, expression=ast.Name("level"), transform="C")
    states: dict[str, State] = {}
    twice = levels.iloc[np.arange(2 * len(levels)) // 2].to_frame("level")
    read_inputs(replace(formula, terms=((bare,),)), twice, states)
    return states[factor.label]
