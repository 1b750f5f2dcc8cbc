"""Learn a design from rows that are spread over partitions."""

from dataclasses import replace
from functools import partial

import numpy as np

from covtwogroups._distributed import sketch, tasks
from covtwogroups._distributed.rows import Rows
from covtwogroups._distributed.tasks import Lazy
from covtwogroups._formula.design import Design
from covtwogroups._formula.parsing import Formula
from covtwogroups._formula.transforms import State
from covtwogroups._numerics.threads import PIECE_ROWS, pieces
from covtwogroups._typing import Floats

_FROM_MOMENTS = ("scale", "center")
_BATCH_COLUMNS = 32  # a batch of the design is about 16 MB


def learn_design(
    parts: list[Lazy], rows: int, formula: Formula, states: dict[str, State]
) -> Design:
    """The in-memory code does the learning, on small stand-ins for the columns and the matrix."""
    inputs = {}
    for factor in formula.factors:
        if "levels" in states[factor.label]:
            inputs[factor.label] = _categories(parts, factor.label, states[factor.label])
        else:
            inputs[factor.label] = _numbers(parts, factor.label, rows, factor.transform)
    inputs = tasks.compute("Learning the covariates", inputs)
    draft = Design.draft(formula, inputs, states)

    # Measured from one typical row, a constant column is exactly 0 and an offset costs no digits.
    typical = {label: values[len(values) // 2, None] for label, values in inputs.items()}
    origin = unwhitened(draft, np.zeros(len(draft.names))).matrix(typical, 1)[:, 0]
    origin[0] = 0
    roots = tasks.each(_root, parts, design=unwhitened(draft, origin))
    root = tasks.compute("Learning the design", tasks.merged(_merged_root, roots))
    return draft.whitened_on(origin[:, None] + _with_moments(root))


def unwhitened(design: Design, centre: Floats) -> Design:
    """The design whose matrix is the named columns, less `centre`, with no other rounding."""
    return replace(design, centre=centre, transform=np.eye(len(centre)))


def batch_rows(design: Design) -> int:
    """How many rows to expand at once: enough to repay setting up the splines, but not all."""
    return PIECE_ROWS * max(_BATCH_COLUMNS // len(design.centre), 1)


def _categories(parts: list[Lazy], label: str, state: State) -> Lazy:
    """Codes among which a rare category has its true count, and the others have plenty."""
    sizes = tasks.each(_sizes, parts, label=label, levels=len(state["levels"]))
    return tasks.task(_repeated, tasks.merged(sum, sizes))


def _sizes(rows: Rows, label: str, levels: int) -> Floats:
    return np.bincount(rows.inputs[label].astype(int), minlength=levels).astype(float)


def _repeated(sizes: Floats) -> Floats:
    codes = np.arange(len(sizes), dtype=float)
    return np.repeat(codes, np.minimum(sizes, 2 * len(sizes)).astype(int))


def _numbers(parts: list[Lazy], label: str, rows: int, transform: str | None) -> Lazy:
    stride = sketch.stride_for(rows)
    sketches = tasks.each(_sketch, parts, range(len(parts)), label=label, stride=stride)
    values = tasks.task(sketch.joined, sketches)
    if transform not in _FROM_MOMENTS:
        return values
    root = tasks.merged(_merged_root, tasks.each(_root_of_input, parts, label=label))
    return tasks.task(partial(_rescaled, rows=rows), values, root)


def _sketch(rows: Rows, number: int, label: str, stride: int) -> Floats:
    return sketch.sketch_of(rows.inputs[label], number, stride)


def _root_of_input(rows: Rows, label: str) -> Floats:
    return _merged_root([np.column_stack([np.ones(rows.size), rows.inputs[label]])])


def _rescaled(values: Floats, root: Floats, rows: int) -> Floats:
    """A sketch overweights the extremes, so give it the column's own mean and sd."""
    if values[0] == values[-1]:
        return values
    mean, sd = root[0, 1] / root[0, 0], abs(root[1, 1]) / np.sqrt(rows - 1)
    return np.asarray(mean + (values - values.mean()) * (sd / values.std(ddof=1)))


def _root(rows: Rows, design: Design) -> Floats:
    roots: list[Floats] = [np.zeros((0, len(design.centre)))]
    for batch in rows.in_batches(batch_rows(design)):
        matrix = design.matrix(batch.inputs, batch.size)
        roots += [_merged_root([matrix[:, at].T]) for at in pieces(batch.size)]
    return _merged_root(roots)


def _merged_root(roots: list[Floats]) -> Floats:
    """A triangle R with R'R = X'X. Unlike X'X, it loses no digits to a column's mean."""
    return np.asarray(np.linalg.qr(np.vstack(roots), mode="r"))


def _with_moments(root: Floats) -> Floats:
    """A few rows, as columns, with the means and covariances of all. X began with the ones."""
    mean = root[0] / root[0, 0]
    spread = root[1:].T * np.sqrt(len(root) - 0.5) / root[0, 0]
    return np.asarray(mean[:, None] + np.column_stack([np.zeros(len(mean)), spread, -spread]))
