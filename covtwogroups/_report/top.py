"""The strongest rows, with enough of the user's columns to recognise them."""

from collections.abc import Hashable, Iterable
from numbers import Integral, Real

import numpy as np
import pandas as pd

from covtwogroups._errors import counted
from covtwogroups._model.fit import Fit
from covtwogroups._report.markup import Html, grid, tag
from covtwogroups._tables import find_column
from covtwogroups.plots._covariates import covariate_names
from covtwogroups.plots._decisions import discovered
from covtwogroups.plots._style import shortened

_MOST_ROWS = 25
_NEAR_MISSES = 5
_MOST_COLUMNS = 7


def top_rows(fit: Fit, level: float, rule: str) -> list[Html]:
    count, analysis = int(discovered(fit, level, rule).sum()), fit._analysis
    qvalues, frame = analysis.qvalues(rule), fit._prepared.frame
    shown = min(count, _MOST_ROWS) or _NEAR_MISSES
    # Far in the tail the lfdr is 0 in every row, and the evidence alone can rank them.
    problem = fit._prepared.problem
    best = np.lexsort([-np.abs(problem.scores), analysis.lfdr, qvalues])[:shown]
    theirs = frame.iloc[fit._prepared.order[best]]
    columns: list[tuple[str, Iterable[object]]] = [
        (str(frame.index.name or ""), theirs.index),
        *((str(name), theirs[name]) for name in _columns(fit)),
        ("prior", analysis.prior[best]),
        ("lfdr", analysis.lfdr[best]),
        ("qvalue", qvalues[best]),
    ]
    cells = zip(*(map(_cell, values) for _, values in columns), strict=True)
    if count:
        lead = f"{counted(count, 'discovery', 'discoveries')} at level {level:g}, by q-value."
        lead += f" These are the first {shown}; fit.to_frame() has them all." * (count > shown)
    else:
        lead = f"There are no discoveries at level {level:g}. These rows came closest."
    return [tag("p", lead), grid((shortened(name, 24) for name, _ in columns), cells)]


def _columns(fit: Fit) -> list[Hashable]:
    """The model's columns, and the first of the others, where a table keeps its identifiers."""
    prepared = fit._prepared
    frame, options = prepared.frame, prepared.options
    named = [*prepared.formula.response.columns, *([] if options.se is None else [options.se])]
    used = dict.fromkeys([*(find_column(frame, name) for name in named), *covariate_names(fit)])
    unique = frame.columns[~frame.columns.duplicated(keep=False)]
    others = [name for name in unique if name not in used]
    return [*others[: max(_MOST_COLUMNS - len(used), 2)], *used]


def _cell(value: object) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        # An identifier or a position becomes a float if any is missing, and must keep its digits.
        number = float(value)
        return f"{number:.0f}" if 1e3 <= abs(number) < 1e15 else f"{number:.4g}"
    return shortened(str(value), 32)
