"""The rows that figures and reports draw: all of them in memory, and on Dask a bounded sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._estimators.problem import Fitted
from covtwogroups._model.analysis import Analysis
from covtwogroups._rows.sketch import generator_for
from covtwogroups._typing import Floats, Integers

UNIFORM_ROWS = 50_000  # drawn whatever their values
LEADING_ROWS = 2_000  # by lfdr and by p-value, that are certain to be drawn


class Drawn(NamedTuple):
    table: pd.DataFrame
    positions: Integers
    fitted: Fitted
    weights: Floats | None


def draw(analysis: Analysis) -> Drawn:
    """A row of rank r among n is drawn with chance max(UNIFORM_ROWS / n, LEADING_ROWS / r).

    Its rank is the better of those by lfdr and by p-value, and its weight the chance's inverse.
    Beyond the uniform rows, that adds at most about 2 LEADING_ROWS (1 + log(n / UNIFORM_ROWS)).
    """
    prepared, evaluate = analysis.prepared, analysis.evaluate
    if analysis.local:
        (fitted,) = analysis.fitted.collect(lambda part: part)
        return Drawn(prepared.frame.copy(deep=False), prepared.order, fitted, None)
    encoding, size, leading = prepared.encoding, prepared.problem.size, LEADING_ROWS
    rules = [(rule.score, rule.ranking) for rule in map(analysis.ranked, ("lfdr", "bh"))]
    least = UNIFORM_ROWS / size

    def of_partition(frame: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
        chances, keys = np.zeros(len(frame)), np.ones(len(frame))
        for positions, problem in encoding.batches(frame):
            part = evaluate(problem)
            ranks = np.minimum(*(ranking.ranks(score(part)) for score, ranking in rules))
            chances[positions] = np.minimum(np.maximum(least, leading / ranks), 1)
            keys[positions] = generator_for(problem.values).random(problem.size)
        return frame[keys < chances], chances[keys < chances]

    found = prepared.table.rows(list(prepared.frame.columns)).collect(of_partition)
    table = prepared.table.concat([frame for frame, _ in found])
    reading = encoding.read(table)
    weights = 1 / np.concatenate([chances for _, chances in found])[reading.order]
    if (uncertain := weights > 1).any():  # make them add up to the number of rows
        weights[uncertain] *= (size - np.sum(~uncertain)) / weights[uncertain].sum()
    return Drawn(table, reading.order, evaluate(encoding.encode(reading.usable)), weights)
