import numpy as np
import pandas as pd
import pytest
from scipy import stats

from covtwogroups import InputError, plots
from covtwogroups.plots._scales import thinned
from tests.plots.drawn import GROUPS, ROWS, fitted, legend, points


def pairs(x, y):
    return set(zip(x, y, strict=True))


@pytest.mark.parametrize("rule", ["lfdr", "weighted", "masked"])
def test_the_coloured_dots_are_the_discoveries_and_the_grey_ones_the_rest(table, rule):
    holed = table.assign(z=table.z.mask(table.w < 0.1))
    fit = fitted("z ~ x", holed)
    ax, found = plots.decisions(fit, "w", level=0.2, rule=rule), fit.reject(0.2, rule)
    hits, others = holed[found], holed[~found].dropna()
    assert len(hits) > 100
    assert pairs(*points(ax, f"{len(hits)} discoveries")) == pairs(hits.w, hits.z)
    assert pairs(*points(ax, "other rows")) == pairs(others.w, others.z)


@pytest.mark.parametrize(("response", "statistic"), [("z", "z"), ("p", "p")])
def test_the_lfdr_on_the_boundary_is_that_of_the_last_discovery(response, statistic):
    fit = fitted(f"{response} ~ x", statistic=statistic)
    x, y = points(plots.decisions(fit, rule="lfdr"), "boundary")
    on_line = fit.predict({"x": x, response: y if statistic == "z" else 10**-y}).lfdr.dropna()
    assert len(on_line) > 100
    np.testing.assert_allclose(on_line, fit.lfdr[fit.reject(0.1, "lfdr")].max(), atol=2e-3)


def test_each_category_has_its_own_boundary_on_both_sides():
    fit = fitted("z ~ group")
    x, y = points(plots.decisions(fit), "boundary")
    places, heights = np.rint(x[::3]).astype(int), y[::3]
    assert pairs(places, np.sign(heights)) == pairs([0, 0, 1, 1, 2, 2], [-1, 1] * 3)
    on_line = fit.predict({"group": np.array(GROUPS)[places], "z": heights}).lfdr
    np.testing.assert_allclose(on_line, fit.lfdr[fit.reject()].max(), atol=2e-3)


def test_a_masked_boundary_has_as_many_rows_beyond_it_as_its_slice_has_discoveries(by_p, table):
    x, y = points(plots.decisions(by_p), "boundary")
    assert len(x) >= 3 * 4
    for start, end, height in zip(x[::3], x[1::3], y[::3], strict=True):
        inside = table.skewed.between(start, end, inclusive="right")
        assert (table.p[inside] < 10**-height).sum() == by_p.reject()[inside].sum()


def test_a_pvalue_of_zero_is_a_triangle_and_does_not_stretch_the_axis(table):
    fit = fitted("p ~ x", table.assign(p=np.r_[0, table.p[1:]]), statistic="p")
    ax = plots.decisions(fit)
    (triangle,) = (line for line in ax.lines if line.get_marker() == "^")
    assert triangle.get_xdata() == [table.x.iloc[0]]
    assert triangle.get_ydata()[0] < ax.get_ylim()[1] < -2 * np.log10(table.p.min())


def test_a_far_covariate_is_drawn_at_the_edge_and_noted(table):
    ax = plots.decisions(fitted("z ~ x", table.assign(w=np.r_[1e6, table.w[1:]])), "w")
    assert ax.get_xlim()[1] < 1.1
    assert [text.get_text() for text in ax.texts] == ["1 row beyond,\nto 1,000,000"]


def test_dates_are_labelled_without_a_time_of_day(table):
    days = ["2020-01-01", "2020-01-02"]
    ax = plots.decisions(fitted("z ~ 1", table.assign(day=pd.to_datetime(days * 750))), "day")
    assert [tick.get_text() for tick in ax.get_xticklabels()] == days


def test_with_no_discoveries_there_is_no_boundary(table):
    noise = table.assign(z=np.random.default_rng(1).uniform(-1.5, 1.5, ROWS))
    assert legend(plots.decisions(fitted("z ~ x", noise))) == ["1,500 other rows", "0 discoveries"]


def test_thinning_bounds_the_dots_and_keeps_every_lone_row():
    x, y = np.random.default_rng(0).normal(size=(2, 1_000_000))
    x[:3], y[:3] = [7, -7, 0], [7, 0, -7]
    kept = thinned(x, y)
    assert len(kept) < 30_000
    assert {0, 1, 2} <= set(kept)


def test_a_large_table_is_thinned_but_counted_in_full():
    rng = np.random.default_rng(0)
    z = rng.normal(size=100_000) + 5 * (np.arange(100_000) < 500)
    fit = fitted("z ~ 1", {"z": z})
    ax, count = plots.decisions(fit), fit.reject().sum()
    assert points(ax, f"{100_000 - count:,} other rows").shape[1] < 30_000
    assert sum(len(line.get_xdata()) for line in ax.lines if line.get_color() == "#D55E00") == count


@pytest.mark.parametrize("rule", ["lfdr", "weighted", "masked"])
def test_the_curves_count_what_each_method_rejects(fit, table, rule):
    ax, plain = plots.discoveries(fit, level=0.07, rule=rule), fitted("z ~ 1")
    adjusted = stats.false_discovery_control(table.p)
    counters = {
        "this fit": lambda level: fit.reject(level, rule).sum(),
        "no covariates": lambda level: plain.reject(level, rule).sum(),
        "BH": lambda level: np.sum(adjusted <= level),
    }
    for name, counter in counters.items():
        levels, counts = points(ax, name)[:, ::40]
        assert list(counts) == [counter(level) for level in levels]
        assert f"{name}: {counter(0.07)}" in legend(ax)


def test_the_fit_without_covariates_keeps_to_the_same_rows(table):
    holed = table.assign(x=table.x.mask(table.w < 0.5))
    expected = fitted("z ~ 1", holed.dropna()).reject().sum()
    assert f"no covariates: {expected}" in legend(plots.discoveries(fitted("z ~ x", holed)))


def test_a_comparison_across_methods_says_so():
    names = legend(plots.discoveries(fitted("z ~ x", method="joint")))
    assert names[1].startswith("no covariates, regularized: ")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"covariate": "nope"}, "nope"),
        ({"covariate": ["x", "w"]}, "one column"),
        ({"covariate": "name"}, "too many for an axis"),
        ({"covariate": "empty"}, "missing in every"),
        ({"level": 10}, "level"),
        ({"rule": "storey"}, "masked"),
        ({"ax": [None]}, "one matplotlib Axes"),
    ],
)
def test_a_bad_argument_is_refused_with_the_reason(table, options, reason):
    fit = fitted("z ~ 1", table.assign(name=table.index, empty=np.nan))
    with pytest.raises(InputError, match=reason):
        plots.decisions(fit, **options)
