import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups._diagnostics.effects import posterior_effects

DF = 8
SHIFTED = ctg.nulls.Normal(0.6, 0.8)


@pytest.fixture(scope="module")
def table():
    generator, rows = np.random.default_rng(0), 2_000
    x = generator.random(rows)
    effect = (generator.random(rows) < special.expit(4 * x - 3)) * generator.normal(1, 2.5, rows)
    se, noise = generator.lognormal(0, 0.4, rows), generator.normal(size=rows)
    wobble = np.sqrt(generator.chisquare(DF, rows) / DF)
    columns = {
        "x": x,
        "effect": effect,
        "z": effect + noise,
        "t": (effect + noise) / wobble,
        "shifted": effect + 0.6 + 0.8 * noise,
        "estimate": effect + se * noise,
        "biased": effect + se * (0.6 + 0.8 * noise),
        "se": se,
        "estimated_se": se * wobble,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(rows)[::-1])


def z_of(t):
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), DF))


# The response, the options, and each row as an effect plus normal noise of a given sd.
CASES = {
    "z": ("z", {}, lambda d, null: (d["z"], 1.0)),
    "t": ("t", {"statistic": "t", "df": DF}, lambda d, null: (z_of(d["t"]), 1.0)),
    "se": ("estimate", {"se": "se"}, lambda d, null: (d["estimate"], d["se"])),
    "shifted null": ("shifted", {"null": SHIFTED}, lambda d, null: (d["shifted"] - 0.6, 0.8)),
    "shifted null and se": (
        "biased",
        {"null": SHIFTED, "se": "se"},
        lambda d, null: (d["biased"] - 0.6 * d["se"], 0.8 * d["se"]),
    ),
    "empirical null and se": (
        "biased",
        {"null": "empirical", "se": "se"},
        lambda d, null: (d["biased"] - null.mean * d["se"], null.sd * d["se"]),
    ),
    "t and se": (
        "estimate",
        {"statistic": "t", "df": DF, "se": "estimated_se"},
        lambda d, null: (d["estimate"], d["estimate"] / z_of(d["estimate"] / d["estimated_se"])),
    ),
}


def fitted(table, case, method=None, **more):
    response, options, unpack = CASES[case]
    fit = ctg.TwoGroups(f"{response} ~ x", table, **options, **more).fit(method)
    observed, noise = np.broadcast_arrays(*unpack(table, fit.null))
    return fit, observed, noise


@pytest.mark.parametrize("method", ["regularized", "joint"])
@pytest.mark.parametrize("case", CASES)
def test_the_mean_and_the_lfsr_follow_bayes_rule_on_the_fitted_atoms(table, case, method):
    fit, observed, noise = fitted(table, case, method)
    effects = np.append(0, fit.signal.atoms - (0.6 if case == "shifted null" else 0))
    prior = fit.prior.to_numpy()[:, None]
    masses = np.hstack([1 - prior, prior * fit.signal.weights])
    masses *= stats.norm.pdf(observed[:, None], effects, noise[:, None])
    if case == "t":  # the signal's components may be narrower, which decides how much is signal
        densities = stats.norm.pdf(observed[:, None], fit.signal.atoms, fit.signal.sd)
        share = prior[:, 0] * (densities @ fit.signal.weights) / masses[:, 1:].sum(axis=1)
        masses[:, 1:] *= share[:, None]
    masses /= masses.sum(axis=1, keepdims=True)
    found = fit.effects()
    assert_allclose(found["mean"], masses @ effects, atol=1e-7)
    wrong_sign = np.minimum(masses @ (effects >= 0), masses @ (effects <= 0))
    assert_allclose(found["lfsr"], wrong_sign, atol=1e-7)


def test_the_mean_is_tweedies_formula(table):
    fit = ctg.TwoGroups("z ~ x", table).fit()

    def log_density(z):
        return np.log(fit.prior * fit.signal.pdf(z) + (1 - fit.prior) * fit.null.pdf(z))

    slope = (log_density(table["z"] + 1e-5) - log_density(table["z"] - 1e-5)) / 2e-5
    assert_allclose(fit.effects()["mean"], table["z"] + slope, atol=1e-6)


@pytest.mark.parametrize("confidence", [0.5, 0.95])
@pytest.mark.parametrize("case", [case for case in CASES if case != "shifted null and se"])
def test_a_normal_signal_gives_the_conjugate_posterior(table, case, confidence):
    fit, observed, noise = fitted(table, case, signal="normal")
    centre, variance = fit.signal.mean, fit.signal.sd**2
    if "se" not in CASES[case][1]:
        centre, variance = centre - fit.null.mean, variance - fit.null.sd**2
    precision = 1 / variance + 1 / noise**2
    slab = stats.norm((centre / variance + observed / noise**2) / precision, precision**-0.5)
    lfdr, tail = fit.lfdr.to_numpy(), (1 - confidence) / 2

    def quantile(share):
        below, above = slab.ppf(share / (1 - lfdr)), slab.isf((1 - share) / (1 - lfdr))
        return np.select([below < 0, above > 0], [below, above], 0)

    mean = (1 - lfdr) * slab.mean()
    expected = {
        "mean": mean,
        "sd": np.sqrt((1 - lfdr) * (slab.var() + slab.mean() ** 2) - mean**2),
        "low": quantile(tail),
        "high": quantile(1 - tail),
        "lfsr": lfdr + (1 - lfdr) * np.minimum(slab.cdf(0), slab.sf(0)),
    }
    assert_allclose(fit.effects(confidence), pd.DataFrame(expected), atol=1e-6)


def test_the_sd_and_the_interval_agree_with_quadrature_over_the_widened_atoms():
    centres, weights = np.array([-3.0, 1.0, 4.0]), np.array([0.2, 0.5, 0.3])
    offsets, noise, lfdr = np.array([-2.0, 2.5, 6.0]), np.array([0.5, 1, 2]), np.array([0, 0.3, 0])
    many = [np.tile(column, 20) for column in (offsets, noise, lfdr)]
    found = posterior_effects(
        *(c[:3] for c in many),
        (centres, weights, 0.0),
        0.9,
        np.sum(1 - many[2]),
        np.median(many[1]),
    )
    grid, counts = np.linspace(-20, 25, 450_001), 20 * (1 - lfdr).sum() * weights
    for row, (mean, sd, low, high, _) in enumerate(found.T):
        own = counts * stats.norm.pdf(offsets[row], centres, np.hypot(noise[row], 0.7))
        others = counts - (1 - lfdr[row]) * own / own.sum()
        stray = 5 / (2 * (abs(offsets[row]) + 3 * noise[row]))
        mass = stats.norm.pdf(grid[:, None], centres, 0.7) @ others + stray
        mass *= stats.norm.pdf(offsets[row], grid, noise[row])
        mass *= (1 - lfdr[row]) / mass.sum()
        mass[np.argmin(np.abs(grid))] += lfdr[row]
        assert sd == pytest.approx(np.sqrt(mass @ (grid - mean) ** 2), abs=1e-6)
        assert_allclose([low, high], grid[np.searchsorted(mass.cumsum(), [0.05, 0.95])], atol=2e-4)


@pytest.mark.parametrize("method", ["regularized", "joint"])
@pytest.mark.parametrize("far", [-25.0, 30.0])
def test_a_row_far_from_all_others_keeps_the_interval_of_its_own_noise(table, far, method):
    lonely = table.assign(z=table["z"].mask(table.index == 7, far))
    found = ctg.TwoGroups("z ~ x", lonely).fit(method).effects().loc[7]
    assert_allclose(found, [far, 1, *stats.norm.interval(0.95, far), 0], atol=0.1)


@pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
def test_effects_too_varied_for_the_atoms_are_not_snapped_to_them(table):
    effect = 10_000 * table["effect"]
    found = ctg.TwoGroups.from_arrays(effect + table["z"] - table["effect"]).fit().effects()
    assert np.sqrt(((found["mean"] - effect)[effect != 0] ** 2).mean()) < 1.2


def test_effects_take_the_units_and_the_sign_of_the_estimates(table):
    plain = ctg.TwoGroups("estimate ~ x", table, se="se").fit().effects()
    flipped = table.assign(estimate=-1e-6 * table["estimate"], se=1e-6 * table["se"])
    found = ctg.TwoGroups("estimate ~ x", flipped, se="se").fit().effects()
    back = found[["mean", "sd", "high", "low", "lfsr"]] * [-1e6, 1e6, -1e6, -1e6, 1]
    assert np.quantile(np.abs(back.to_numpy() - plain.to_numpy()), 0.99) < 0.02


def test_unusable_rows_are_nan_in_their_own_places(table):
    gaps = table.assign(z=table["z"].mask(table.index % 10 == 0))
    found = ctg.TwoGroups("z ~ x", gaps).fit().effects()
    assert found.index.equals(table.index)
    assert found[gaps["z"].isna()].isna().all(axis=None)
    pd.testing.assert_frame_equal(
        found.dropna(), ctg.TwoGroups("z ~ x", gaps.dropna()).fit().effects()
    )


def test_in_pure_noise_no_sign_is_likely_and_every_interval_holds_0():
    z = stats.norm.ppf((np.arange(1_000) + 0.5) / 1_000)
    found = ctg.TwoGroups.from_arrays(z).fit().effects()
    assert found["lfsr"].min() > 0.5
    assert ((found["low"] <= 0) & (found["high"] >= 0)).all()


def test_p_values_and_backgrounds_are_refused(table):
    pvalues = table.assign(p=2 * stats.norm.sf(table["z"].abs()))
    with pytest.raises(ctg.InputError, match="neither the size nor the sign"):
        ctg.TwoGroups("p ~ x", pvalues, statistic="p").fit().effects()
    for background in ({"null": stats.t(5)}, {"null": SHIFTED, "se": "se"}):
        with pytest.raises(ctg.InputError, match="describes a background"):
            ctg.TwoGroups("biased ~ x", table, signal="normal", **background).fit().effects()


@pytest.mark.parametrize("confidence", [0, 1, 95, float("nan")])
def test_a_confidence_outside_0_and_1_is_refused(table, confidence):
    with pytest.raises(ctg.InputError, match="confidence"):
        ctg.TwoGroups("z ~ 1", table).fit().effects(confidence)
