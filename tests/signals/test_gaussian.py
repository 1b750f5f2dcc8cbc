"""The location mixture and the single normal, with and without per-row errors."""

import tracemalloc

import numpy as np
import pytest
from scipy import optimize, stats

import covtwogroups as ctg
from covtwogroups._signals import restore_signal
from covtwogroups._signals.mixture import GaussianMixture, MixtureFamily
from covtwogroups._signals.normal import NormalFamily
from covtwogroups.nulls._base import RowNull
from tests.estimators.synthetic import best_atom_gain, shifted

ATOMS, WEIGHTS = np.array([-2.0, 0.5, 3.0]), np.array([0.2, 0.3, 0.5])


def test_a_mixture_has_the_density_of_its_normals():
    at, se = np.linspace(-6, 6, 25), np.linspace(0.2, 3, 25)
    plain = GaussianMixture(ATOMS, WEIGHTS, 0.8, 0.6, per_row=False)
    assert plain.pdf(at) == pytest.approx(WEIGHTS @ stats.norm.pdf(at, ATOMS[:, None], 0.8))
    per_row = GaussianMixture(ATOMS, WEIGHTS, 0.8, 0.6, per_row=True)
    expected = WEIGHTS @ stats.norm.pdf(at, ATOMS[:, None] + 0.6 * se, 0.8 * se)
    assert per_row.pdf(at, se) == pytest.approx(expected)


def test_a_mixture_keeps_its_log_density_where_the_density_underflows():
    found = GaussianMixture(ATOMS, WEIGHTS, 1.0, 0.0, False)._log_density(np.array([70.0]), None)
    assert found == pytest.approx(np.log(0.5) + stats.norm.logpdf(67))


def test_equal_rows_get_equal_densities_to_the_last_bit():
    rng = np.random.default_rng(0)
    signal = GaussianMixture(np.linspace(-3, 3, 31), rng.dirichlet(np.ones(31)), 1.0, 0.0, False)
    assert all(set(signal.pdf([z] * 103)) == {*signal.pdf([z])} for z in rng.standard_normal(30))


def test_the_mixture_step_leaves_no_atom_that_could_improve_it():
    z = np.sort(shifted(500)["z"].to_numpy())
    posterior = np.tile([1.0, 1e-12], 250)
    start = GaussianMixture(ATOMS, WEIGHTS, 1.0, 0.0, False)
    found = MixtureFamily(RowNull(ctg.nulls.Normal())).update(z, None, posterior, start)
    assert best_atom_gain(z[::2], 1.0, found) < 1e-3 < best_atom_gain(z[::2], 1.0, start)


def test_an_outlier_adds_atoms_and_does_not_coarsen_the_others():
    table = shifted(500)
    before = ctg.TwoGroups("z ~ x", table).fit("joint")
    table.loc[len(table)] = table.loc[0].mask(table.columns == "z", 10_000)
    with pytest.warns(ctg.FitWarning):
        after = ctg.TwoGroups("z ~ x", table).fit("joint")
    assert after.signal.atoms[-1] == pytest.approx(10_000, abs=0.1)
    assert np.abs(after.lfdr - before.lfdr).mean() < 0.01


@pytest.mark.parametrize("signal", ["mixture", "normal"])
def test_a_new_row_beyond_every_density_is_a_signal(signal):
    fit = ctg.TwoGroups("z ~ x", shifted(500), signal=signal).fit()
    assert fit.predict({"x": [0, 0], "z": [-1e30, 1e9]})["lfdr"].max() < 1e-9


@pytest.mark.parametrize("spread", [0.0, 0.3, 5.0])
def test_the_normal_step_uses_the_nulls_noise_and_agrees_with_a_general_optimiser(spread):
    rng = np.random.default_rng(0)
    errors, posterior = rng.lognormal(0, 1, 300), rng.random(300)
    values = rng.normal(4, spread, 300) + errors * rng.normal(0.6, 0.8, 300)

    def density(mean, sd):
        return stats.norm.pdf(values, mean + 0.6 * errors, np.hypot(sd, 0.8 * errors))

    best = optimize.minimize(
        lambda theta: -posterior @ np.log(density(*theta)), [4, spread + 0.2]
    ).x
    family = NormalFamily(RowNull(ctg.nulls.Normal(0.6, 0.8)))
    found = family.update(values, errors, posterior, None)
    assert [found.mean, found.sd] == pytest.approx(np.abs(best), abs=1e-3)
    assert found.pdf(values, errors) == pytest.approx(density(found.mean, found.sd))
    assert restore_signal(found._state()).pdf(1, 2) == found.pdf(1, 2)


@pytest.mark.parametrize("signal", ["mixture", "normal"])
def test_equal_errors_give_the_fit_of_their_z_scores(signal):
    table = shifted(800)
    plain = ctg.TwoGroups("z ~ x", table, signal=signal).fit("joint")
    scaled = table.assign(z=1e-3 * table["z"], se=1e-3)
    fit = ctg.TwoGroups("z ~ x", scaled, signal=signal, se="se").fit("joint")
    assert fit.lfdr.to_numpy() == pytest.approx(plain.lfdr, abs=2e-3)
    assert fit.loglik == pytest.approx(plain.loglik - 800 * np.log(1e-3), abs=0.01)


@pytest.mark.parametrize("signal", ["mixture", "normal"])
def test_with_errors_each_further_row_costs_a_few_numbers_and_not_one_for_each_atom(signal):
    def peak(rows):
        model = ctg.TwoGroups("estimate ~ x", shifted(rows), se="se", signal=signal)
        tracemalloc.start()
        try:
            model.fit("joint")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The mixture has about 200 atoms here.
    assert (peak(40_000) - peak(20_000)) / 20_000 < 50 * 8
