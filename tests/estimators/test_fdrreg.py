import numpy as np
import pytest
from scipy import optimize, special, stats

import covtwogroups as ctg
from covtwogroups._estimators.fdrreg import predictive_recursion
from tests.estimators.synthetic import loglik, shifted


def one_row_at_a_time(densities, visits, masses):
    for count, row in enumerate(visits):
        step, posterior = (count + 3) ** -0.67, densities[row] * masses
        masses = (1 - step) * masses + step * posterior / posterior.sum()
    return masses


@pytest.mark.parametrize("signal", ["ii", "iv"])
def test_batching_changes_the_recursion_far_less_than_another_shuffle(signal):
    z = ctg.simulate("A", signal, n=3_000)["z"].to_numpy()
    densities = stats.norm.pdf(z[:, None], [*np.linspace(-8, 8, 80), 0])
    start = np.append(np.full(80, 0.05 / 80), 0.95)
    rng = np.random.default_rng(0)
    visits, reshuffled = (
        np.concatenate([rng.permutation(len(z)) for _ in range(10)]) for _ in "ab"
    )

    def lfdr(masses):
        return masses[-1] * densities[:, -1] / (densities @ masses)

    exact = lfdr(one_row_at_a_time(densities, visits, start))
    shuffling = np.abs(lfdr(one_row_at_a_time(densities, reshuffled, start)) - exact).mean()
    masses = predictive_recursion(densities, visits, start)
    assert masses.sum() == pytest.approx(1)
    assert np.abs(lfdr(masses) - exact).mean() < shuffling / 5


def test_the_seed_alone_decides_the_shuffle():
    table = shifted()
    model, reordered = (ctg.TwoGroups("z ~ x", rows) for rows in (table, table[::-1]))
    first = model.fit("fdrreg", seed=1)
    assert reordered.fit("fdrreg", seed=1).lfdr.sort_index().equals(first.lfdr)
    assert 0 < np.abs(model.fit("fdrreg", seed=2).lfdr - first.lfdr).mean() < 0.02


@pytest.mark.parametrize("ridge", [0, 50.0])
def test_the_ridge_acts_on_the_slope_of_the_scaled_covariate(ridge):
    table = shifted()
    z, x = table["z"].to_numpy(), stats.zscore(table["x"].to_numpy())
    fit = ctg.TwoGroups.from_arrays(z, x).fit("fdrreg", ridge=ridge)
    signal = fit.signal.pdf(z)

    def loss(beta):
        return ridge * beta[1] ** 2 / 2 - loglik(z, special.expit(beta[0] + beta[1] * x), signal)

    assert fit.params.to_numpy() == pytest.approx(optimize.minimize(loss, [0, 0]).x, abs=2e-3)


def test_one_far_row_keeps_an_atom_of_its_own():
    table = shifted(5_000)
    table.loc[0, "z"] = -25.0
    fit = ctg.TwoGroups("z ~ x", table).fit("fdrreg")
    assert fit.signal.pdf(-25.0) > 1e-6
    assert fit.lfdr[0] < 1e-50
