import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups import plots
from tests.plots.drawn import artist, fitted, points, simulated


def test_effects_are_the_atoms_measured_from_the_nulls_centre(table):
    fit = fitted("z ~ x", table.assign(z=table.z + 10), null=ctg.nulls.Normal(10, 1))
    places, shares = points(plots.effects(fit), "signals")
    assert pytest.approx(1, abs=0.01) == shares.sum()
    for place, share in zip(places, shares, strict=True):
        assert fit.signal.weights[np.isclose(fit.signal.atoms, place + 10)] == [share]


def test_a_normal_signals_effects_are_narrower_by_the_noise():
    fit = fitted("z ~ x", signal="normal")
    at, density = points(plots.effects(fit), "signals")
    spread = np.sqrt(fit.signal.sd**2 - 1)
    np.testing.assert_allclose(density, stats.norm.pdf(at, fit.signal.mean, spread))


def test_an_atom_on_a_wild_row_is_noted_and_left_off_the_axis(table):
    ax = plots.effects(fitted("z ~ x", table[:200].assign(z=np.r_[1e4, table.z[1:200]])))
    assert ax.get_xlim()[1] < 15
    assert ax.texts[-1].get_text().endswith("% beyond,\nto 10,000")


def test_shrinkage_draws_tweedies_formula(fit, table):
    found = fit.reject(0.05)
    x, mean = points(plots.shrinkage(fit, level=0.05), "discoveries")
    rows = table[found].sort_values("z").index
    np.testing.assert_array_equal(np.sort(x), table.z[rows])

    def log_density(z):
        prior = fit.prior[rows].to_numpy()
        return np.log(prior * fit.signal.pdf(z) + (1 - prior) * stats.norm.pdf(z))

    z = np.sort(x)
    expected = z + (log_density(z + 1e-4) - log_density(z - 1e-4)) / 2e-4
    np.testing.assert_allclose(mean[np.argsort(x)], expected, atol=1e-4)


def test_a_thinned_table_has_the_intervals_of_the_whole_in_the_estimates_units():
    table = simulated(5_000)
    fit = fitted("estimate ~ x", table, se="se")
    bars = np.array(artist(plots.shrinkage(fit), "intervals").get_segments())
    expected = fit.effects().set_axis(table.estimate).loc[bars[:, 0, 0]]
    assert 500 < len(bars) < 4_000
    np.testing.assert_allclose(bars[:, :, 1], expected[["low", "high"]], atol=1e-6)


@pytest.mark.parametrize("panel", [plots.effects, plots.shrinkage])
def test_a_fit_with_no_effects_is_refused_with_the_reason(by_p, panel):
    with pytest.raises(ctg.InputError, match="P-values carry neither"):
        panel(by_p)
    with pytest.raises(ctg.InputError, match="describes a background"):
        panel(fitted("z ~ x", null=stats.t(5)))
