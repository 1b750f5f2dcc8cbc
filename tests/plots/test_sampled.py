"""Figures of a weighted sample of the rows must speak of the whole table."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups import plots
from covtwogroups._report.top import top_rows
from covtwogroups._results import storage
from tests.plots.drawn import points

TABLE = ctg.simulate("B", n=6_000)
BULK, KEPT = 2.0, 4  # within this of 0, one row in so many is kept


class Sampled:
    """A fit, and its results, that show every row of the tails and a part of the others."""

    def __init__(self, fit):
        self.fit, self.results, whole = fit, self, fit.results.sample
        self.model = replace(fit.results.model)
        in_bulk = np.abs(whole.values) < BULK
        bulk = np.flatnonzero(in_bulk)
        self.rows = np.union1d(bulk[::KEPT], np.flatnonzero(~in_bulk))
        weights = np.where(in_bulk[self.rows], len(bulk) / len(bulk[::KEPT]), 1.0)
        names = "positions", "values", "scores", "prior", "lfdr"
        kept = {name: getattr(whole, name)[self.rows] for name in names}
        self.sample = replace(whole, weights=weights, **kept)

    def answer(self, rule, quiet=False):
        answer = self.fit.results.answer(rule)
        return replace(answer, qvalues=answer.qvalues[self.rows])

    def identifiability(self, level):
        return self.fit.identifiability(level)

    def __getattr__(self, name):
        return getattr(self.fit if name == "predict" else self.fit.results, name)


@pytest.fixture(scope="module")
def sampled():
    return Sampled(ctg.TwoGroups("z ~ x1 + x2", TABLE).fit())


def test_the_histogram_counts_the_tables_rows(sampled):
    ax = plots.histogram(sampled)
    counts, edges, _ = ax.patches[0].get_data()
    assert counts == pytest.approx(np.histogram(TABLE.z, edges)[0], abs=KEPT)
    assert ax.patches[0].get_label() == "6,000 rows"
    assert f"sample of {len(sampled.rows):,} rows" in ax.get_xlabel()


def test_the_quantiles_are_the_tables(sampled):
    expected, observed = points(plots.qq(sampled), "rows")
    shares = stats.ecdf(TABLE.z).cdf.evaluate(observed)
    assert stats.norm.cdf(expected) == pytest.approx(shares, abs=2 * KEPT / len(TABLE))


@pytest.mark.parametrize("rule", ["lfdr", "bh"])
def test_the_legend_counts_the_tables_discoveries(sampled, rule):
    count = sampled.fit.reject(0.6, rule).sum()
    assert np.sum(sampled.answer(rule).qvalues <= 0.6) < count
    labels = plots.decisions(sampled, level=0.6, rule=rule).get_legend_handles_labels()[1]
    assert {f"{count:,} discoveries", f"{len(TABLE) - count:,} other rows"} <= set(labels)


def test_a_sample_is_neither_saved_nor_listed_as_if_it_were_the_table(sampled, tmp_path):
    assert "Only a sample" in top_rows(sampled, 0.1, "lfdr")[0]
    with pytest.raises(ctg.InputError, match="not in memory"):
        storage.save(sampled, tmp_path / "part.ctg")
