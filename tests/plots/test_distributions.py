import numpy as np
import pytest
from scipy import integrate, stats

import covtwogroups as ctg
from covtwogroups import plots
from tests.plots.drawn import GROUPS, ROWS, artist, band, fitted, legend, points


def test_the_histogram_counts_the_rows_and_its_curves_are_the_fitted_parts(fit, table):
    ax = plots.histogram(fit)
    counts, edges, _ = artist(ax, "1,500 rows").get_data()
    np.testing.assert_array_equal(counts, np.histogram(table.z, edges)[0])
    assert counts.sum() == ROWS
    at, width, signals = points(ax, "null")[0], edges[1] - edges[0], fit.prior.sum()
    null = width * (ROWS - signals) * stats.norm.pdf(at)
    signal = width * signals * stats.norm.pdf(at[:, None], fit.signal.atoms) @ fit.signal.weights
    for name, expected in {"null": null, "signal": signal, "mixture": null + signal}.items():
        np.testing.assert_allclose(points(ax, name)[1], expected, rtol=1e-6)


def test_with_errors_the_signal_curve_sums_each_rows_own_density(table):
    fit = fitted("estimate ~ x", se="se")
    ax = plots.histogram(fit)
    assert ax.get_xlabel() == "estimate / se"
    width = np.diff(artist(ax, "rows").get_data()[1])[0]
    at, drawn = points(ax, "signal")[:, ::20]
    shifts = fit.signal.atoms / table.se.to_numpy()[:, None]
    expected = [width * fit.prior @ stats.norm.pdf(z - shifts) @ fit.signal.weights for z in at]
    np.testing.assert_allclose(drawn, expected, atol=0.01 * max(expected))


def test_t_statistics_are_drawn_as_z_scores(table):
    ax = plots.histogram(fitted("z ~ x", statistic="t", df=9))
    counts, edges, _ = artist(ax, "rows").get_data()
    scores = stats.norm.ppf(stats.t.cdf(table.z, 9))
    np.testing.assert_allclose(edges[[0, -1]], [scores.min(), scores.max()])
    np.testing.assert_array_equal(counts[1:-1], np.histogram(scores, edges)[0][1:-1])


def test_each_bin_of_pvalues_gets_the_signals_integral(by_p):
    ax = plots.histogram(by_p)
    edges, heights = artist(ax, "rows").get_data()[1], points(ax, "signal")[1, ::2]
    mass = integrate.quad(lambda p: float(by_p.signal.pdf(p)), edges[1], edges[2])[0]
    assert heights[1] == pytest.approx(by_p.prior.sum() * mass, rel=1e-3)
    assert points(ax, "mixture")[1, ::2].sum() == pytest.approx(ROWS)


def test_far_rows_are_counted_in_a_note_and_do_not_stretch_the_axis(table):
    wild = table.assign(z=np.r_[1e4, 2e3, -np.inf, table.z[3:]])
    ax = plots.histogram(fitted("z ~ x", wild))
    assert max(np.abs(ax.get_xlim())) < 10
    notes = [text.get_text() for text in ax.texts]
    assert notes == ["1 row beyond,\nto \N{MINUS SIGN}∞", "2 rows beyond,\nto 10,000"]


def test_a_stratum_is_the_density_of_its_third_of_the_rows(fit, table):
    density, edges, _ = artist(plots.strata(fit, "w"), "above").get_data()
    top = table.nlargest(ROWS // 3, "w").z
    np.testing.assert_allclose(np.nan_to_num(density), np.histogram(top, edges, density=True)[0])


def test_strata_far_from_zero_are_named_to_enough_digits(table):
    fit = fitted("z ~ 1", table.assign(day=2_459_000 + np.linspace(0, 1, ROWS)))
    assert legend(plots.strata(fit, "day"))[1] == "2459000.33 to 2459000.67"


def test_strata_are_named_for_their_categories(fit):
    assert legend(plots.strata(fit, "group")) == [*GROUPS, "null"]


def test_small_categories_are_pooled(table):
    fit = fitted("z ~ x", table.assign(many=[*"abcd" * 350, *"efghi" * 20]))
    assert legend(plots.strata(fit, "many")) == [*"abcd", "the other 5", "null"]


@pytest.mark.parametrize("tie", [np.minimum, np.maximum])
def test_a_covariate_that_is_mostly_one_value_still_has_two_strata(table, tie):
    fit = fitted("z ~ x", table.assign(tied=tie(table.w, 0.2 if tie is np.minimum else 0.8)))
    assert [name.split()[0] for name in legend(plots.strata(fit, "tied"))] == [
        "up",
        "above",
        "null",
    ]


def test_the_qq_plot_pairs_order_statistics_with_their_null_medians(table):
    ax = plots.qq(fitted("z ~ x", null=ctg.nulls.Normal(0.1, 1.2)))
    expected, observed = points(ax, "rows")
    scores = np.sort((table.z - 0.1) / 1.2)
    ranks = np.abs(scores[:, None] - observed).argmin(axis=0) + 1
    np.testing.assert_allclose(observed, scores[ranks - 1], atol=1e-6)
    assert set(ranks) >= {1, 2, 3, ROWS - 1, ROWS}
    order = stats.beta(ranks, ROWS + 1 - ranks)
    np.testing.assert_allclose(expected, stats.norm.ppf(order.median()), atol=1e-8)
    np.testing.assert_allclose(band(ax, "band", expected), stats.norm.ppf(order.interval(0.95)))


def test_the_qq_plot_of_pvalues_starts_from_the_smallest(by_p, table):
    expected, observed = points(plots.qq(by_p), "rows")
    np.testing.assert_allclose(observed[:5], -np.log10(table.p.nsmallest(5)))
    assert expected[0] == pytest.approx(-np.log10(1 - 0.5 ** (1 / ROWS)))
