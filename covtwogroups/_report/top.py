"""The strongest rows, with enough of the user's columns to recognise them."""

from collections.abc import Hashable

import numpy as np
from markupsafe import Markup

from covtwogroups._errors import counted
from covtwogroups._markup import shortened, table, tag, verbatim
from covtwogroups._results.description import count_discoveries
from covtwogroups._results.result import FitLike, Results

_MOST_ROWS = 25
_NEAR_MISSES = 5
_MOST_COLUMNS = 7


def top_rows(fit: FitLike, level: float, rule: str) -> list[Markup]:
    results, sample = fit.results, fit.results.sample
    count, qvalues = count_discoveries(results, level, rule), results.answer(rule).qvalues
    shown = min(int(np.sum(qvalues <= level)), _MOST_ROWS) or _NEAR_MISSES
    # Far in the tail the lfdr is 0 in every row, and the evidence alone can rank them.
    weakness = sample.values if sample.scores is None else -np.abs(sample.scores)
    best = np.lexsort([weakness, sample.lfdr, qvalues])[:shown]
    theirs = sample.table.iloc[sample.positions[best]][_columns(results)]
    ours = np.column_stack([sample.prior[best], sample.lfdr[best], qvalues[best]])
    rows = zip(theirs.itertuples(name=None), ours, strict=True)
    cells = ([*(verbatim(cell, 32) for cell in row), *found] for row, found in rows)
    names = [theirs.index.name or "", *theirs.columns, "prior", "lfdr", "qvalue"]
    if count:
        lead = f"{counted(count, 'discovery', 'discoveries')} at level {level:g}, by q-value."
        lead += f" These are the first {shown}; fit.to_frame() has them all." * (count > shown)
    else:
        lead = f"There are no discoveries at level {level:g}. These rows came closest."
    if sample.weights is not None:
        lead += f" Only a sample of {len(qvalues):,} rows was searched for this table."
    return [tag("p", lead), table([shortened(str(name), 24) for name in names], cells)]


def _columns(results: Results) -> list[Hashable]:
    """The model's columns, and the first of the others, where a table keeps its identifiers."""
    columns = results.sample.table.columns
    used = results.sample.labels(results.model.columns)
    others = [name for name in columns[~columns.duplicated(keep=False)] if name not in used]
    return [*others[: max(_MOST_COLUMNS - len(used), 2)], *used]
