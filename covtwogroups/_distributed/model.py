"""A model whose table is a Dask DataFrame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe.dispatch import concat

from covtwogroups._distributed import sketch, tasks
from covtwogroups._distributed.blocks import ClusterBinned, Layout
from covtwogroups._distributed.design import learn_design
from covtwogroups._distributed.estimators import check_families, choose_estimator
from covtwogroups._distributed.fit import LazyFit
from covtwogroups._distributed.rows import (
    Census,
    Rows,
    columns_read,
    find_levels,
    names_read,
    read_rows,
)
from covtwogroups._distributed.source import Source
from covtwogroups._distributed.tasks import Lazy, Table
from covtwogroups._errors import counted
from covtwogroups._formula.design import Design, complete, read_inputs
from covtwogroups._formula.parsing import Formula
from covtwogroups._model.fit import Fit
from covtwogroups._model.model import check_rows
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import check_usable, fitted_null, prepare, refuse_circular
from covtwogroups._model.publish import working
from covtwogroups._model.response import Extremes, check_values, read_response, warn_of_wild_rows
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null

_SAMPLE_ROWS = 20_000  # for the checks; in memory, most of them look at no more
# Simulated tables are often seeded by the partition's number alone; the sample must not echo them.
_SEED = 0x5A3D1E
# An empirical null rests on a histogram's tails, and its window narrows until 400,000 rows.
_EMPIRICAL_LENGTH = 500_000


@dataclass(frozen=True)
class DistributedModel:
    source: Source

    @classmethod
    def of(cls, table: Table, formula: Formula, options: Options) -> "DistributedModel":
        check_families(options)
        for column in names_read(formula, options):
            find_column(table._meta, column)  # refuses a missing one before anything is read
        refuse_circular(formula, table._meta)
        name = formula.response.label
        frames = tasks.partitions(table[columns_read(table._meta, formula, options)])
        with working():
            states = find_levels(frames, table._meta, formula)
            parts, census = read_rows(frames, formula, options, states)
            check_usable(name, census.usable, census.set_aside)
            null = _null(parts, census.usable, name, options)
            design = learn_design(parts, census.usable, formula, states)
            some_rows = _sample(frames, census, design, options, null)
            sample = prepare(some_rows, formula, options, (design, null))
            signals, link = sample.problem.signals, sample.problem.priors.link
            layout = Layout(design, signals, link, census.usable)
            return cls(Source(table, frames, census, sample, ClusterBinned.of(parts, layout)))

    def __repr__(self) -> str:
        source = self.source
        rows, parts = counted(source.census.usable, "usable row"), len(source.frames)
        return f"TwoGroups({source.sample.formula.text!r}, {rows} in {counted(parts, 'partition')})"

    def fit(self, method: str | None, options: dict[str, Any]) -> Fit:
        source = self.source
        method = source.sample.options.default_method if method is None else method
        estimator = choose_estimator(method, options)
        check_rows(method, source.census.usable, len(source.sample.design.transform))
        with working():
            return LazyFit(source, estimator(source), method)


def _null(parts: list[Lazy], rows: int, name: str, options: Options) -> Null:
    length = _EMPIRICAL_LENGTH if isinstance(options.null, Empirical) else None
    stride = sketch.stride_for(rows, length)
    sketches = tasks.each(_statistics, parts, range(len(parts)), stride=stride)
    statistics = tasks.compute("Checking the response", tasks.task(sketch.joined, sketches))
    errors = None if options.se is None else np.ones(len(statistics))
    check_values(name, statistics, errors, options)
    return fitted_null(statistics, name, options)


def _statistics(rows: Rows, number: int, stride: int) -> Floats:
    statistics = rows.values if rows.errors is None else rows.values / rows.errors
    return sketch.sketch_of(statistics, number, stride)


def _sample(
    frames: list[Lazy], census: Census, design: Design, options: Options, null: Null
) -> pd.DataFrame:
    """Usable rows at random. The same pass looks for wild ones, which it names by their labels."""
    shared = {"design": design, "options": options, "null": null}
    share = _SAMPLE_ROWS / census.usable
    found = tasks.each(_inspect, frames, range(len(frames)), share=share, **shared)
    samples, extremes = zip(*tasks.compute("Sampling the table", found), strict=True)
    if options.statistic != "p":
        warn_of_wild_rows(design.formula.response.label, list(extremes))
    return pd.DataFrame(concat(list(samples), ignore_index=True))


def _inspect(
    frame: pd.DataFrame, number: int, share: float, design: Design, options: Options, null: Null
) -> tuple[pd.DataFrame, Extremes]:
    response = read_response(design.formula.response, frame, options)
    inputs = read_inputs(design.formula, frame, design.states)
    usable = np.flatnonzero(~np.isnan(response.values) & complete(inputs, len(frame)))
    generator = np.random.default_rng([_SEED, number])
    chosen = usable[generator.random(len(usable)) < share]
    extremes = Extremes.of(response, usable, null, frame.index)
    furthest = f"{extremes.furthest}, of partition {number}"
    return frame.iloc[chosen], replace(extremes, furthest=furthest)
