import numpy as np
import pytest
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups._signals.mixture import GaussianMixture
from covtwogroups._signals.tabulated import Tabulated


@pytest.mark.parametrize("atoms", [[-1.0, 0.0, 2.5], [-8.0, 9.0]], ids=["close", "with a kink"])
def test_the_table_gives_the_density_within_its_reach_and_beyond(atoms):
    atoms, weights = np.array(atoms), np.full(len(atoms), 1 / len(atoms))
    table = Tabulated.of(GaussianMixture(atoms, weights, 1.0, 0.0, False), ctg.nulls.Normal())
    values = np.append(np.random.default_rng(0).uniform(-14, 14, 200_000), [-10, 10, 40])
    logs = stats.norm.logpdf(values, atoms[:, None])
    expected = special.logsumexp(logs, b=weights[:, None], axis=0)
    np.testing.assert_allclose(table._log_density(values, None), expected, rtol=0, atol=1e-11)


def test_a_large_fit_follows_from_its_prior_and_signal_and_keeps_ties():
    table = ctg.simulate("B", n=100_000).round({"x1": 1, "z": 2})
    fit = ctg.TwoGroups("z ~ x1", table).fit("joint")
    components = stats.norm.pdf(table["z"], fit.signal.atoms[:, None])
    null = (1 - fit.prior) * stats.norm.pdf(table["z"])
    density = null + fit.prior * (fit.signal.weights @ components)
    np.testing.assert_allclose(fit.lfdr, null / density, rtol=1e-10)
    assert fit.loglik == pytest.approx(np.log(density).sum(), abs=1e-6)
    assert fit.lfdr.groupby([table["x1"], table["z"]]).nunique().eq(1).all()
