"""The lazy results."""

import re
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._rows import InMemory
from covtwogroups._rules import ranking

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(scope="module")
def table():
    table = ctg.simulate("D", "iv", 2_000, seed=3)[["x1", "x2", "z", "is_signal"]]
    table.loc[::100, "z"] = np.nan
    table.loc[[7, 1_507], "z"] = [np.inf, 25]
    return table


@pytest.fixture(scope="module")
def fit(table, in_process):
    return ctg.TwoGroups("z ~ x1", dd.from_pandas(table, npartitions=4)).fit()


def test_results_are_lazy_and_on_the_partitions_of_the_table(fit):
    def refuse(*graph, **options):
        raise AssertionError("Something was computed.")

    with dask.config.set(scheduler=refuse):
        results = [fit.lfdr, fit.prior]
        assert "4 partitions" in repr(fit)
        assert "z ~ x1" in fit._repr_html_()
    results += [fit.qvalue, fit.reject(0.2), fit.to_frame(0.2)]
    for result in (*results, fit.effects()):
        assert result.partitions[2].compute().equals(result.compute().iloc[1_000:1_500])
    assert [result.divisions for result in results] == [(0, 500, 1_000, 1_500, 1_999)] * 5
    frame = results.pop().compute()
    for result in results:
        assert result.dtype == frame[result.name].dtype
        pd.testing.assert_series_equal(result.compute(), frame[result.name], check_exact=True)


@pytest.mark.parametrize("statistic", ["z", "p"])
def test_bh_gives_scipys_qvalues_with_ties_and_missing_rows(table, split, statistic):
    table = table.assign(z=table["z"].round(1))
    table["p"] = 2 * stats.norm.sf(table["z"].abs())
    table.loc[3, "x1"] = np.nan
    usable = table.dropna()["p"]
    expected = pd.Series(stats.false_discovery_control(usable), usable.index).reindex(table.index)
    fit = ctg.TwoGroups(f"{statistic} ~ x1", split(table), statistic=statistic).fit()
    frame = fit.to_frame(0.1, "bh").compute()
    assert list(frame)[len(table.columns) :] == ["prior", "lfdr", "qvalue", "discovery"]
    np.testing.assert_allclose(frame["qvalue"], expected, rtol=1e-12, atol=1e-290)  # 0 is 1e-300
    assert fit.reject(0.1, "bh").compute().tolist() == (expected <= 0.1).tolist()
    assert fit.summary(0.1, "bh").startswith(f"{(expected <= 0.1).sum()} discoveries")


def test_the_summary_has_the_verdict_and_the_warnings(table, split):
    with pytest.warns(ctg.FitWarning, match="'one' is constant"):
        fit = ctg.TwoGroups("z ~ x1 + one", split(table.assign(z=table["z"] + 1, one=1))).fit()
    for text in (fit.summary(), repr(fit)):
        assert "cannot be relied on" in text.splitlines()[0]
        assert "Guarantee:" not in text
        assert text.count("'one' is constant") == 1


def test_the_lfdr_follows_from_the_fitted_densities(fit, table):
    prior, z = fit.prior.compute(), table["z"].replace(np.inf, 40)
    null = (1 - prior) * stats.norm.pdf(z)
    expected = null / (null + prior * fit.signal.pdf(z.fillna(0)))
    np.testing.assert_allclose(fit.lfdr.compute(), expected, rtol=1e-10, atol=1e-300)


def test_rows_set_aside_hold_nan_and_are_never_discoveries(fit, table):
    frame, missing = fit.to_frame(0.99).compute(), table["z"].isna()
    assert frame.loc[missing, ["prior", "lfdr", "qvalue"]].isna().all(axis=None)
    pd.testing.assert_series_equal(frame["discovery"], ~missing, check_names=False)


def test_new_rows_are_predicted_lazily_or_in_memory_as_they_come(fit, table):
    new = table.iloc[:50]
    lazy = fit.predict(dd.from_pandas(new, npartitions=2))
    assert isinstance(lazy, dd.DataFrame)
    pd.testing.assert_frame_equal(lazy.compute(), fit.predict(new), rtol=1e-10)
    assert list(fit.predict(dd.from_pandas(new[["x1"]], npartitions=2)).compute()) == ["prior"]
    with pytest.raises(ctg.InputError, match="no column 'x1'"):
        fit.predict(dd.from_pandas(new[["x2"]], npartitions=2))


@pytest.mark.parametrize("columns", [None, ["x1", "z", "is_signal"]])
def test_results_line_up_with_parquet_files_that_have_no_index(fit, table, tmp_path, columns):
    """Each partition then counts from 0, and Dask likes to fuse the partitions of a few columns."""
    dd.from_pandas(table, npartitions=4).to_parquet(tmp_path, write_index=False)
    lazy = dd.read_parquet(tmp_path, columns=columns)
    read, expected = ctg.TwoGroups("z ~ x1", lazy).fit(), fit.to_frame().compute()
    found = expected[expected["discovery"]]
    assert read.to_frame().npartitions == 4
    np.testing.assert_array_equal(lazy[read.reject()].compute()["x1"], found["x1"])
    assert lazy["is_signal"][read.reject()].sum().compute() == found["is_signal"].sum()
    np.testing.assert_array_equal(lazy["x1"][read.qvalue <= 0.1].compute(), found["x1"])
    joined = lazy.assign(lfdr=read.lfdr, qvalue=read.qvalue).compute()
    pd.testing.assert_frame_equal(joined.reset_index(drop=True), expected[list(joined)])
    frame = read.to_frame()
    chosen = frame[frame["x1"] > 0.9][["z", "qvalue"]].compute()
    np.testing.assert_array_equal(chosen, expected[expected["x1"] > 0.9][["z", "qvalue"]])


def test_a_table_that_changes_between_two_readings_is_refused():
    generator = np.random.default_rng(0)
    table = dd.from_map(lambda _: pd.DataFrame({"z": generator.normal(size=50)}), range(2))
    with pytest.raises(ctg.InputError, match="other rows when read again"):
        ctg.TwoGroups("z ~ 1", table)


def test_a_column_with_the_name_of_a_result_is_kept(table, split):
    fit = ctg.TwoGroups("z ~ prior", split(table.rename(columns={"x1": "prior"}))).fit()
    with pytest.warns(ctg.FitWarning, match="prior_input"):
        frame = fit.to_frame()
    np.testing.assert_array_equal(frame["prior_input"].compute(), table["x1"])


def test_equal_rows_are_discovered_together_wherever_they_lie(table, split):
    coarse = table.assign(z=table["z"].round(), x1=table["x1"].round(1))
    fit = ctg.TwoGroups("z ~ s(x1)", split(coarse, 1, 3, 6, 13, 402, 1_001, 1_506)).fit()
    frame = fit.to_frame().compute()
    assert frame.groupby(["z", "x1"])[["lfdr", "qvalue"]].nunique().max(axis=None) == 1
    level = frame["qvalue"][frame["qvalue"] > 0.1].min()
    for each in (level, np.nextafter(level, 0)):
        np.testing.assert_array_equal(fit.reject(each).compute(), frame["qvalue"] <= each)


LFDRS = {
    "distinct": lambda uniform: uniform**3,
    "tied": lambda uniform: uniform.round(1),
    "all one value": lambda uniform: np.full_like(uniform, 0.25),
    "mostly 0": lambda uniform: np.maximum(10 * uniform - 9, 0),
    "tiny": lambda uniform: 10 ** (-300 * uniform),
    "sorted": np.sort,
}


@pytest.mark.parametrize("knots", [10_000, 8])
@pytest.mark.parametrize("rule", ["lfdr", "bh"])
@pytest.mark.parametrize("kind", LFDRS)
def test_qvalues_are_never_too_small_and_discoveries_are_exact(kind, rule, knots, monkeypatch):
    monkeypatch.setattr(ranking, "MOST_KNOTS", knots)
    scores = LFDRS[kind](np.random.default_rng(0).random(2_000))
    expected, estimate = stats.false_discovery_control(scores), ranking.expected_null_share
    if rule == "lfdr":
        expected, estimate = (
            np.array([scores[scores <= s].mean() for s in scores]),
            ranking.mean_score,
        )
    parts = InMemory(*map(np.sort, np.split(scores, [0, 1, 100, 100, 1_500])))
    table = ranking.Ranking.of(parts, estimate, len(scores))
    assert np.all(table.qvalues(scores) >= expected * (1 - 1e-12))
    if knots > len(scores):
        np.testing.assert_allclose(table.qvalues(scores), expected, rtol=1e-12)
    for level in (1e-200, 0.013, 0.11, 0.97):
        exact = table.exact_at([level], parts)
        np.testing.assert_array_equal(exact.qvalues(scores) <= level, expected <= level)
        assert exact.discoveries([level]) == np.sum(expected <= level)


def test_the_example_in_the_manual_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "dask.md").read_text("utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    names = {}
    exec(example, names)
    assert capsys.readouterr().out.startswith(f"{len(names['discoveries']):,} discoveries")
