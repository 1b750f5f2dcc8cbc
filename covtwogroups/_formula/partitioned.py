"""Learn a design from rows that are spread over parts, through small stand-ins for its columns."""

import ast
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._formula.design import Design, Inputs, read_inputs
from covtwogroups._formula.limits import MOST_LEVELS, check_levels
from covtwogroups._formula.parsing import Factor, Formula
from covtwogroups._formula.transforms import State
from covtwogroups._numerics.threads import PIECE_ROWS, pieces
from covtwogroups._rows import Rows, Table
from covtwogroups._rows.sketch import sketch
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats

_FROM_MOMENTS = ("scale", "center")
_BATCH_COLUMNS = 32  # a batch of the design is about 16 MB


def batch_rows(design: Design) -> int:
    """How many rows to expand at once: enough to repay setting up the splines, but not all."""
    return PIECE_ROWS * max(_BATCH_COLUMNS // len(design.centre), 1)


def find_levels(table: Table, frames: Rows[pd.DataFrame], formula: Formula) -> dict[str, State]:
    """By factor, the categories of the whole table, so that all parts number them alike."""
    states: dict[str, State] = {factor.label: {} for factor in formula.factors}
    doubtful = [factor for factor in formula.factors if not _surely_numeric(factor, table.frame)]
    if not doubtful:
        return states
    lengths, found = zip(*frames.collect(lambda f: (len(f), _distinct(f, doubtful))), strict=True)
    for factor in doubtful:
        if seen := [distinct[factor.label] for distinct in found if factor.label in distinct]:
            levels = table.concat(seen).drop_duplicates()
            states[factor.label] = _state_of(factor, levels, sum(lengths), formula)
    return states


def learn_design(
    parts: Rows[Inputs], size: int, formula: Formula, states: dict[str, State]
) -> Design:
    """As `Design.learn`, from the inputs of `size` complete rows."""
    inputs = {f.label: _stand_in(parts, size, f, states[f.label]) for f in formula.factors}
    draft = Design.draft(formula, inputs, states)
    if not inputs:
        return draft.whitened_on(np.ones((1, 1)))

    # Measured from one typical row, a constant column is exactly 0 and an offset costs no digits.
    raw = replace(draft, centre=np.zeros(len(draft.names)), transform=np.eye(len(draft.names)))
    origin = raw.matrix({k: values[len(values) // 2, None] for k, values in inputs.items()}, 1)[
        :, 0
    ]
    origin[0] = 0
    shifted = replace(raw, centre=origin)
    root = parts.reduce(lambda part: _root(part, shifted), _merged_root)
    return draft.whitened_on(origin[:, None] + _with_moments(root))


def _surely_numeric(factor: Factor, frame: pd.DataFrame) -> bool:
    kinds = (frame[find_column(frame, name)].dtype for name in factor.columns)
    return factor.transform != "C" and all(map(pd.api.types.is_numeric_dtype, kinds))


def _distinct(frame: pd.DataFrame, factors: list[Factor]) -> dict[str, Any]:
    distinct = {}
    for factor in factors:
        if isinstance(column := factor.read(frame), pd.Series):
            try:
                distinct[factor.label] = column.dropna().drop_duplicates().iloc[: MOST_LEVELS + 1]
            except TypeError:
                raise InputError(f"The cells of {factor.label!r} are not labels.") from None
    return distinct


def _state_of(factor: Factor, levels: "pd.Series[Any]", rows: int, formula: Formula) -> State:
    if len(levels) > MOST_LEVELS:  # the parts stopped counting there
        raise InputError(
            f"{factor.label!r} has more than {MOST_LEVELS} different values, like an identifier. "
            "Leave it out, group its values, or use s(...) if it is a number."
        )
    check_levels(factor.label, len(levels), rows)
    # `read_inputs` names and orders them. Each comes twice, lest they pass for identifiers.
    bare = replace(factor, expression=ast.Name("level"), transform="C")
    states: dict[str, State] = {}
    twice = levels.iloc[np.arange(2 * len(levels)) // 2].to_frame("level")
    read_inputs(replace(formula, terms=((bare,),)), twice, states)
    return states[factor.label]


def _stand_in(parts: Rows[Inputs], size: int, factor: Factor, state: State) -> Floats:
    column = parts.map(lambda inputs: inputs[factor.label])
    if levels := len(state.get("levels", ())):
        # Codes among which a rare category has its true count, and the others have plenty.
        counts = sum(column.collect(lambda codes: np.bincount(codes.astype(int), minlength=levels)))
        return np.repeat(np.arange(levels, dtype=float), np.minimum(counts, 2 * levels))
    values = sketch(column, np.asarray, size)
    if factor.transform not in _FROM_MOMENTS or values[0] == values[-1]:
        return values
    # A sketch overweights the extremes, so give it the column's own mean and sd.
    root = column.reduce(lambda x: _merged_root([np.vander(x, 2, increasing=True)]), _merged_root)
    mean, sd = root[0, 1] / root[0, 0], abs(root[1, 1]) / np.sqrt(size - 1)
    return np.asarray(mean + (values - values.mean()) * (sd / values.std(ddof=1)))


def _root(inputs: Inputs, design: Design) -> Floats:
    roots: list[Floats] = [np.zeros((0, len(design.centre)))]
    size = len(next(iter(inputs.values())))
    for at in pieces(size):
        matrix = design.matrix({k: v[at] for k, v in inputs.items()}, len(range(size)[at]))
        roots.append(_merged_root([matrix.T]))
    return _merged_root(roots)


def _merged_root(roots: list[Floats]) -> Floats:
    """A triangle R with R'R = X'X. Unlike X'X, it loses no digits to a column's mean."""
    return np.asarray(np.linalg.qr(np.vstack(roots), mode="r"))


def _with_moments(root: Floats) -> Floats:
    """A few rows, as columns, with the means and covariances of all. X began with the ones."""
    mean = root[0] / root[0, 0]
    spread = root[1:].T * np.sqrt(len(root) - 0.5) / root[0, 0]
    return np.asarray(mean[:, None] + np.column_stack([np.zeros(len(mean)), spread, -spread]))
