"""Every kind of model gives what it gives in memory, however the table is cut."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._estimators import em
from covtwogroups._rows import InMemory, partitioned, sketch

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(scope="module")
def table():
    """Sorted by a covariate, so that no partition is typical, and with gaps in every column."""
    table = ctg.simulate("D", "iv", 3_000, seed=2).sort_values("x1", ignore_index=True)
    generator = np.random.default_rng(0)
    se, df = generator.uniform(0.8, 1.2, len(table)), generator.integers(5, 50, len(table))
    table = table[["x1", "x2", "z"]].assign(
        p=2 * stats.norm.sf(table["z"].abs()),
        t=stats.t.isf(stats.norm.sf(table["z"]), df),
        estimate=table["z"] * se,
        se=se,
        df=df,
        site=np.array(["west", "north", "east"])[(3 * table["x1"]).astype(int)],
        batch=generator.integers(8, 12, len(table)),
        time=1.7e9 + 100 * table["x1"],
    )
    table = table.mask(generator.random(table.shape) < 0.01)
    return table.astype({"site": "string[pyarrow]"})  # as Dask would make it


@pytest.mark.parametrize(
    ("formula", "method", "options"),
    [
        ("z ~ s(x1) + bs(x2, df=5)", None, {}),
        ("z ~ 1", None, {}),
        ("z ~ 1", "joint", {}),
        ("z ~ site * scale(x2) + C(batch)", None, {"prior": "probit"}),
        ("z ~ time + poly(x2, 2)", "joint", {"prior": "cloglog"}),
        ("z ~ x1", None, {"null": "empirical"}),
        ("z ~ x1", None, {"null": stats.t(30)}),
        ("t ~ x1", "joint", {"statistic": "t", "df": "df"}),
        ("estimate ~ x1", None, {"se": "se"}),
        ("estimate ~ x1", None, {"se": "se", "statistic": "t", "df": 40}),
        ("p ~ s(x1)", None, {"statistic": "p"}),
    ],
)
def test_a_fit_is_the_one_found_in_memory(table, split, formula, method, options):
    expected = ctg.TwoGroups(formula, table, **options).fit(method)
    fit = ctg.TwoGroups(formula, split(table, 1, 700, 700, 2_000), **options).fit(method)
    assert (fit.converged, fit.method) == (expected.converged, expected.method)
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-3)
    assert fit.null.sd == pytest.approx(expected.null.sd)
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-3, atol=1e-3)
    pd.testing.assert_frame_equal(
        fit.to_frame(0.1, "lfdr").compute(), expected.to_frame(0.1, "lfdr"), atol=1e-4
    )


@pytest.mark.parametrize(
    ("spread", "options", "method"),
    [
        (1.3, {}, "joint"),
        (0.05, {}, "joint"),  # narrower than a cell
        (1.3, {"prior": "probit"}, "regularized"),
        (1.0, {"se": "se"}, "joint"),
        (0.0, {"se": "overstated"}, "joint"),  # the sd rests on its bound
        (0.5, {"se": "se", "null": stats.t(20, 0, 2)}, "joint"),
    ],
)
def test_a_normal_signal_is_the_one_found_in_memory(split, spread, options, method):
    generator = np.random.default_rng(0)
    x, se = generator.random(2_000), generator.uniform(0.5, 1, 2_000)
    is_signal, noise = generator.random(2_000) < 0.1 + 0.3 * x, generator.normal(size=2_000)
    y = generator.normal(4, spread, 2_000)
    y = np.where(is_signal, y, 0) + se * noise if "se" in options else np.where(is_signal, y, noise)
    table = pd.DataFrame({"x": x, "y": y, "se": se, "overstated": 1.2 * se})
    expected, fit = (
        ctg.TwoGroups("y ~ x", data, signal="normal", **options).fit(method)
        for data in (table, split(table, 1, 700, 700))
    )
    assert fit.converged
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-2)
    assert fit.signal.sd == pytest.approx(expected.signal.sd, abs=1e-3)
    np.testing.assert_allclose(fit.lfdr.compute(), expected.lfdr, atol=1e-3)


def test_a_normal_signal_that_stops_short_says_so(table, split, monkeypatch):
    monkeypatch.setattr(em, "_MOST_CYCLES", 1)
    with pytest.warns(ctg.FitWarning, match="did not converge"):
        assert not ctg.TwoGroups("z ~ x1", split(table), signal="normal").fit().converged


def test_the_summary_and_the_findings_are_those_made_in_memory(table, split):
    wide = table.assign(z=1.4 * table["z"])
    expected = ctg.TwoGroups("z ~ x1 + site", wide).fit()
    fit = ctg.TwoGroups("z ~ x1 + site", split(wide)).fit()
    assert fit.summary(0.05) == expected.summary(0.05)
    assert "null_misfit" in [finding.name for finding in fit.check()]
    assert "does not fit" in repr(fit)


def test_a_joint_fit_says_when_its_covariates_are_useless(table, split):
    findings = ctg.TwoGroups("z ~ x2", split(table)).fit("joint").check()
    assert ("covariates_useless", True) in [(f.name, f.serious) for f in findings]


def test_an_unidentified_joint_fit_takes_the_smallest_prior(split):
    generator = np.random.default_rng(0)
    group = generator.integers(0, 2, 4_000)
    z = generator.normal(4 * (generator.random(4_000) < 0.1 + 0.2 * group))
    table = pd.DataFrame({"z": z, "group": group})
    fit = ctg.TwoGroups("z ~ C(group)", split(table)).fit("joint")
    expected = ctg.TwoGroups("z ~ C(group)", table).fit("joint")
    assert 0 not in fit.signal.atoms
    np.testing.assert_allclose(fit.prior.compute(), expected.prior, atol=2e-3)


def test_a_design_too_large_to_keep_gives_the_same_fit(table, split, monkeypatch):
    kept = ctg.TwoGroups("z ~ s(x1)", split(table)).fit()
    monkeypatch.setattr(partitioned, "_memory", lambda: 1_000)
    rebuilt = ctg.TwoGroups("z ~ s(x1)", split(table)).fit()
    assert kept._prepared.problem.binned.blocks.rows.expand is iter
    assert rebuilt._prepared.problem.binned.blocks.rows.expand is not iter
    pd.testing.assert_series_equal(rebuilt.params, kept.params, check_exact=True)


@pytest.mark.parametrize("statistic", ["z", "p"])
def test_the_weighted_rule_is_the_one_run_in_memory(table, split, statistic):
    expected, fit = (
        ctg.TwoGroups(f"{statistic} ~ s(x1)", data, statistic=statistic)
        .fit()
        .to_frame(0.1, "weighted")
        for data in (table, split(table, 1, 700, 700))
    )
    assert expected["discovery"].sum() > 100
    pd.testing.assert_frame_equal(fit.compute(), expected, atol=1e-4)


def test_a_normal_signal_fitted_to_noise_gives_no_discoveries(split):
    noise = pd.DataFrame({"z": np.random.default_rng(0).normal(size=500)})
    assert ctg.TwoGroups("z ~ 1", split(noise), signal="normal").fit().lfdr.min().compute() > 0.99


def test_scaling_uses_all_the_rows_though_the_sketch_is_short(table, split, monkeypatch):
    monkeypatch.setattr(sketch, "LENGTH", 100)
    skewed = table.assign(x1=np.exp(8 * table["x1"]))
    fit = ctg.TwoGroups("z ~ scale(x1)", split(skewed)).fit()
    expected = ctg.TwoGroups("z ~ scale(x1)", skewed).fit()
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-4)


def test_a_sketch_has_the_range_and_the_quantiles_of_its_column():
    parts = np.random.default_rng(0).lognormal(size=(50, 4_000))
    found = sketch.sketch(InMemory(*parts), np.asarray, parts.size, 5_000)
    ranks = np.searchsorted(np.sort(parts, axis=None), found) / parts.size
    assert (len(found), found[0], found[-1]) == (5_000, parts.min(), parts.max())
    # Five times the stated error. A random sample of this length would be off by about 0.012.
    assert np.abs(ranks - np.linspace(0, 1, 5_000)).max() < 5 * np.sqrt(50 / 12) / 5_000


def test_the_starting_sample_is_small_and_stands_for_every_row(split):
    table = ctg.simulate("B", n=60_000).sort_values("x1")
    model = ctg.TwoGroups("z ~ x1", split(table, 10, 10, 20_000, 30_000))
    binned = model._prepared.problem.binned
    (block,) = binned.screening.blocks
    assert block.design.shape[1] <= 20_000
    np.testing.assert_allclose(block.gather(block.design[0]), binned.cells.counts)
    # The whitened covariate has mean 0 and variance 1 over all the rows.
    moments = [block.weigh(block.design[1] ** power).sum() / len(table) for power in (1, 2)]
    assert moments == pytest.approx([0, 1], abs=0.02)


@pytest.mark.filterwarnings("ignore:The term 'site' separates")
@pytest.mark.parametrize("known", [True, False])
def test_a_categorical_column_keeps_its_order(table, known):
    table = table.assign(site=pd.Categorical(table["site"], ["west", "north", "east"]))
    lazy = dd.from_pandas(table, npartitions=4)
    if not known:  # each partition then has its own categories
        lazy["site"] = lazy["site"].astype("string").astype("category")
    assert lazy["site"].cat.known == known
    expected = ctg.TwoGroups("z ~ site", lazy.compute()).fit().params
    pd.testing.assert_series_equal(
        ctg.TwoGroups("z ~ site", lazy).fit().params, expected, atol=1e-3
    )


@pytest.mark.parametrize(
    ("formula", "column", "value", "rows"),
    [
        ("z ~ x1", "z", -999.0, [5, 2_500]),
        ("z ~ x1 + x2", "x2", 0.1, slice(None)),
        ("z ~ x1 + time", "x2", 0.1, [0]),
        ("z ~ site", "site", "south", [2_500]),
    ],
    ids=["sentinels", "a constant", "a repeated term", "a category of one"],
)
def test_the_warnings_are_those_given_in_memory(table, split, formula, column, value, rows):
    table = table.assign(time=3 * table["x1"] + 1)
    table.loc[rows, column] = value
    said = []
    for data in (table, split(table)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ctg.TwoGroups(formula, data)
        said.append([str(w.message).replace(", of partition 0", "") for w in caught])
    assert len(said[0]) == 1
    assert said[1] == said[0]


@pytest.mark.parametrize("term", ["s(x)", "s(x, y)"])
def test_a_smooth_that_needs_finer_waves_is_the_one_found_in_memory(split, term):
    generator = np.random.default_rng(0)
    x, y = generator.random((2, 3_000))
    is_signal = generator.random(3_000) < 0.7 * np.sin(4 * np.pi * x) ** 2
    table = pd.DataFrame({"x": x, "y": y, "z": generator.normal(3.0 * is_signal)})
    expected, fit = (
        ctg.TwoGroups(f"z ~ {term}", data).fit() for data in (table, split(table, 1, 700, 2_000))
    )
    assert np.corrcoef(expected.prior, np.sin(4 * np.pi * x) ** 2)[0, 1] > 0.9
    np.testing.assert_allclose(fit.lfdr.compute(), expected.lfdr, atol=1e-4)
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-3, atol=1e-3)
    assert fit.identifiability().mean_prior == pytest.approx(expected.identifiability().mean_prior)
