import numpy as np
import pytest
from scipy import integrate, stats

import covtwogroups as ctg
from covtwogroups._components import Observations
from covtwogroups.nulls import FromSample, Normal
from covtwogroups.nulls._base import RowNull
from covtwogroups.nulls._choice import as_null
from tests.model.study import false_share, study

DRAWS = np.random.default_rng(0).normal(size=20_000)


def test_a_normal_null_has_scipys_density_and_distribution():
    null, expected, at = Normal(0.6, 0.8), stats.norm(0.6, 0.8), np.array([-40, -1, 0.6, 3])
    np.testing.assert_allclose(null.logpdf(at), expected.logpdf(at))
    np.testing.assert_allclose(null.cdf(at), expected.cdf(at))
    assert null.pdf(1) == pytest.approx(expected.pdf(1))


def test_a_frozen_scipy_normal_is_our_normal():
    assert as_null(stats.norm(0.6, 0.8)) == Normal(0.6, 0.8)


def test_shifting_and_stretching_the_statistic_with_its_null_changes_only_the_likelihood():
    table = study()
    plain = ctg.TwoGroups("z ~ x", table).fit()
    moved = ctg.TwoGroups("I(200 + 50 * z) ~ x", table, null=Normal(200, 50)).fit()
    np.testing.assert_allclose(moved.lfdr, plain.lfdr, atol=1e-4)
    assert moved.loglik == pytest.approx(plain.loglik - len(table) * np.log(50))


def test_a_heavy_tailed_null_explains_what_the_normal_would_discover():
    table = {"z": stats.t(3).rvs(3_000, random_state=0)}
    assert ctg.TwoGroups("z ~ 1", table).fit().reject().sum() > 100
    assert ctg.TwoGroups("z ~ 1", table, null=stats.t(3)).fit().reject().sum() == 0


def test_pvalues_with_a_given_null_are_calibrated_by_it():
    table, null = study(), stats.beta(0.5, 1)  # the law of a squared uniform
    plain = ctg.TwoGroups("p ~ x", table, statistic="p").fit()
    squared = ctg.TwoGroups("I(p**2) ~ x", table, statistic="p", null=null).fit()
    np.testing.assert_allclose(squared.lfdr, plain.lfdr, atol=1e-4)
    assert squared.loglik == pytest.approx(plain.loglik - np.log(2 * table["p"]).sum())


def test_scores_stay_exact_in_both_far_tails():
    scores = RowNull(as_null(stats.logistic())).scores(np.array([-200.0, 200.0]), None)
    np.testing.assert_allclose(scores, stats.norm.isf(np.exp(-200)) * np.array([-1, 1]))


@pytest.mark.parametrize("error", [0.01, 0.3, 3, 20, 300])
def test_errors_of_any_size_blur_a_null_as_the_closed_form_says(error):
    """A normal added to an exponential plus a normal only widens that normal."""
    sd = np.hypot(0.3, error)
    blurred, sharp = stats.exponnorm(1 / sd, scale=sd), stats.exponnorm(1 / 0.3, scale=0.3)
    at = blurred.ppf([0.05, 0.3, 0.6, 0.95])
    null, errors = RowNull(as_null(sharp), measured=True), np.full(4, error)
    np.testing.assert_allclose(
        null.log_density(Observations(at, errors)), blurred.logpdf(at), atol=0.003
    )
    np.testing.assert_allclose(null.scores(at, errors), stats.norm.ppf(blurred.cdf(at)), atol=0.003)


def test_a_samples_density_is_near_the_one_it_was_drawn_from():
    null, at = FromSample(DRAWS), np.linspace(-2, 2, 17)
    # A bin at 2 holds about 220 draws, which is an error of 7%.
    np.testing.assert_allclose(null.pdf(at), stats.norm.pdf(at), rtol=0.2)
    np.testing.assert_allclose(null.cdf(at), stats.norm.cdf(at), atol=0.01)


def test_a_samples_distribution_function_integrates_its_density():
    null, at = FromSample(DRAWS[:200]), np.linspace(-30, 30, 60_001)
    areas = integrate.cumulative_trapezoid(null.pdf(at), at, initial=0)
    np.testing.assert_allclose(null.cdf(at) - null.cdf(-30), areas, atol=1e-6)
    assert null.cdf([-np.inf, np.inf]).tolist() == pytest.approx([0, 1])


def test_full_bins_give_the_interpolated_histogram():
    sample = np.repeat([2.0, 7.0, 12.0], [200, 500, 300])
    found = FromSample(sample, bin_width=5).pdf([2.5, 5, 7.5, 12.5])
    np.testing.assert_allclose(found, [0.04, 0.07, 0.1, 0.06], rtol=0.002)


@pytest.mark.parametrize("outlier", [-9999, 1e6])
@pytest.mark.parametrize("sample", [DRAWS, np.abs(DRAWS)], ids=["normal", "sharp edge"])
def test_one_outlier_in_the_sample_barely_changes_its_density(sample, outlier):
    at = [0.1, 0.5, 1, 2]
    spoilt = FromSample(np.append(sample, outlier), bin_width=0.2)
    np.testing.assert_allclose(spoilt.pdf(at), FromSample(sample, bin_width=0.2).pdf(at), rtol=0.01)


def test_a_sample_of_null_statistics_holds_the_level():
    table = study(3_000)
    found = ctg.TwoGroups("z ~ x", table, null=FromSample(DRAWS)).fit().reject(0.1)
    assert found.sum() > 400
    assert false_share(table, found) < 0.14  # three standard errors above the level


@pytest.mark.parametrize("se", [None, "se"])
@pytest.mark.parametrize("prior", ["logit", "decreasing"])
def test_a_star_faster_than_the_whole_foreground_sample_is_not_a_member(prior, se):
    rng = np.random.default_rng(0)
    velocity = np.concatenate([rng.normal(220, 7, 150), rng.normal(30, 50, 250), [900]])
    radius = np.concatenate([rng.random(150), 3 * rng.random(250), [0.1]])
    stars = {"v": velocity, "r": radius, "se": np.full(401, 2.0)}
    null = FromSample(30 + 50 * DRAWS)
    fit = ctg.TwoGroups("v ~ r", stars, null=null, signal="normal", prior=prior, se=se).fit()
    assert np.isfinite(fit.loglik)
    assert fit.lfdr.iloc[-1] > 0.99
    assert fit.signal.mean == pytest.approx(220, abs=2)


@pytest.mark.parametrize("null", [Normal(), FromSample(DRAWS), as_null(stats.t(4))], ids=repr)
def test_a_null_cannot_be_changed(null):
    with pytest.raises(AttributeError):
        null.sd = 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(0, 0), "positive sd"),
        (lambda: Normal(np.nan, 1), "finite mean"),
        (lambda: Normal("0", 1), "finite mean"),
        (lambda: FromSample(DRAWS[:49]), "49 values; it needs at least 50"),
        (lambda: FromSample([*DRAWS, np.nan]), "1 missing or infinite value"),
        (lambda: FromSample(np.ma.masked_greater(DRAWS, 3)), "missing or infinite values"),
        (lambda: FromSample(["a"] * 60), "must be numbers"),
        (lambda: FromSample(np.ones(60)), "one value"),
        (lambda: FromSample(DRAWS, bin_width=0), "bin_width must be a positive number"),
        (lambda: FromSample(DRAWS, bin_width="wide"), "bin_width must be a positive number"),
        (lambda: as_null(stats.t(-1)), "one valid value for each parameter"),
        (lambda: as_null(stats.norm([0, 1, 2])), "one valid value for each parameter"),
        (lambda: as_null(stats.poisson(3)), "continuous"),
        (lambda: as_null(stats.t), "frozen"),
        (lambda: as_null(DRAWS), r"FromSample\(values\)"),
        (lambda: as_null("emprical"), "Did you mean 'empirical'"),
        (lambda: ctg.nulls.Empirical("ml"), "Did you mean 'mle'"),
    ],
)
def test_a_null_that_makes_no_sense_is_refused(make, message):
    with pytest.raises(ctg.InputError, match=message):
        make()
