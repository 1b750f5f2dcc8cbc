import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special, stats

import covtwogroups as ctg
from case_studies.accuracy import measure


def test_the_intervals_cover_the_true_curve_and_coefficients():
    scenario, replicates = "coverage | linear logit, at ±2.5 | z | 1000", 20
    found = pd.DataFrame([measure.coverage(scenario, 5_000 + seed) for seed in range(replicates)])
    least = stats.binom.ppf(0.01, replicates, 0.95) / replicates
    assert (found[["curve", "intercept", "slopes"]].mean() >= least).all()
    assert found["width"].mean() < 0.5  # [0, 1] would cover too


def test_when_the_labels_are_plain_the_intervals_are_those_of_logistic_regression():
    generator = np.random.default_rng(0)
    x = generator.normal(size=3_000)
    is_signal = generator.random(3_000) < special.expit(1.5 * x - 1)
    table = {"x": x, "z": generator.normal(12.0 * is_signal)}
    found = ctg.TwoGroups("z ~ x", table, signal="normal").fit().intervals(0.9)
    expected = sm.Logit(is_signal, sm.add_constant(x)).fit(disp=False).conf_int(0.1)
    np.testing.assert_allclose(found[["low", "high"]], expected, atol=0.02)


def test_the_band_is_low_where_thousands_of_rows_hold_no_signal():
    generator = np.random.default_rng(1)
    x = generator.random(8_000)
    z = generator.normal(3.0 * (generator.random(8_000) < 0.4 * (x > 0.6)))
    fit = ctg.TwoGroups("z ~ s(x)", {"x": x, "z": z}).fit()
    band = fit.predict({"x": [0.1, 0.2, 0.3, 0.85]}, confidence=0.95)
    assert (band["prior_high"][:3] < 0.1).all()
    assert band["prior_low"][3] < 0.4 < band["prior_high"][3]
