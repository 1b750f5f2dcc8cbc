import numpy as np
import pytest
from scipy.special import expit

from covtwogroups import InputError, plots
from tests.plots.drawn import GROUPS, band, fitted, legend, points


def test_the_curve_is_the_logistic_with_the_other_covariate_at_its_median(two, table):
    at, prior = points(plots.prior(two, "x"), "prior at w")
    intercept, x, w = two.params
    np.testing.assert_allclose(prior, expit(intercept + x * at + w * table.w.median()), rtol=5e-3)
    assert (at[0], at[-1]) == (table.x.min(), table.x.max())


def test_the_band_is_the_interval_of_predict_at_the_given_confidence(fit):
    ax = plots.prior(fit, confidence=0.8)
    at = points(ax, "prior")[0]
    expected = fit.predict({"x": at}, confidence=0.8)[["prior_low", "prior_high"]]
    np.testing.assert_allclose(band(ax, "80%", at), expected.T)
    assert legend(plots.prior(fit, confidence=None)) == ["prior"]


def test_each_category_is_drawn_at_the_prior_of_its_rows(table):
    fit = fitted("z ~ group")
    ax = plots.prior(fit)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == GROUPS
    np.testing.assert_allclose(
        points(ax, "prior")[1], fit.prior.groupby(table.group).mean()[GROUPS]
    )


def test_only_a_skewed_covariate_gets_a_logarithmic_axis(fit, by_p):
    assert plots.prior(fit, confidence=None).get_xscale() == "linear"
    assert plots.prior(by_p, confidence=None).get_xscale() == "log"


def test_the_surface_has_its_covariates_on_the_axes_that_name_them(two):
    ax = plots.prior_surface(two, "w", "x")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("w", "x")
    mesh = ax.collections[0]
    corners = np.asarray(mesh.get_coordinates())
    across, up = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).transpose(2, 0, 1)
    intercept, x, w = two.params
    np.testing.assert_allclose(mesh.get_array(), expit(intercept + w * across + x * up), atol=0.01)


def test_the_path_peaks_at_zero_and_its_range_is_shaded(fit):
    ax, found = plots.identifiability(fit, level=0.05), fit.identifiability(0.05)
    drop = found.path.loglik - found.path.loglik.max()
    np.testing.assert_allclose(points(ax, "refitted"), [found.path.mean_prior, drop])
    assert points(ax, "this fit")[0, 0] == pytest.approx(fit.prior.mean())
    np.testing.assert_allclose(ax.patches[0].get_bbox().intervalx, found.mean_prior)
    assert "lfdr rule at 0.05 finds {} to {}".format(*found.discoveries) in legend(ax)


def test_a_covariate_outside_the_formula_has_no_prior_curve(fit):
    with pytest.raises(InputError, match=r"does not depend on 'w'\. Choose from 'x'"):
        plots.prior(fit, "w")


def test_a_surface_needs_two_different_covariates(fit, two):
    with pytest.raises(InputError, match="needs two covariates"):
        plots.prior_surface(fit)
    with pytest.raises(InputError, match="both 'x'"):
        plots.prior_surface(two, "x", "x")
