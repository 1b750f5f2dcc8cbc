import numpy as np
import pytest
from scipy import stats

from covtwogroups._components import IndependentNormal, Mixture, MultivariateNormal, Observations
from covtwogroups._errors import InputError


@pytest.mark.parametrize("d", [1, 2, 5])
def test_density_is_scipys_over_the_known_coordinates(d):
    rng = np.random.default_rng(d)
    roots, values = rng.normal(size=(30, d, d)), rng.normal(size=(30, d))
    noise = roots @ roots.transpose(0, 2, 1)
    values[:, 1:][rng.random((30, d - 1)) < 0.3] = np.nan
    normal = MultivariateNormal(np.ones(d), np.eye(d) + 0.5)
    expected = [
        stats.multivariate_normal.logpdf(y[k], np.ones(k.sum()), (s + normal.covariance)[k][:, k])
        for y, s, k in zip(values, noise, ~np.isnan(values), strict=True)
    ]
    assert normal.log_density(Observations(values, covariance=noise)) == pytest.approx(expected)


@pytest.mark.parametrize("diagonal", [False, True])
def test_equal_errors_are_subtracted_from_the_weighted_covariance(diagonal):
    rng = np.random.default_rng(0)
    values, weights = rng.multivariate_normal([1, 2], [[4, 1], [1, 3]], 300), rng.random(300)
    rows = Observations(values, np.full((300, 2), 0.5))
    normal = MultivariateNormal(np.zeros(2), np.eye(2), diagonal)
    for _ in range(30):
        normal = normal.refit(normal.sums(rows, weights))
    expected = np.cov(values.T, aweights=weights, ddof=0) - 0.25 * np.eye(2)
    assert normal.mean == pytest.approx(np.average(values, axis=0, weights=weights))
    assert normal.covariance == pytest.approx(expected * np.eye(2) if diagonal else expected)


def test_mixture_refitted_from_parts_finds_separate_groups():
    values = np.random.default_rng(0).normal(size=400) + np.repeat([-20, 20], [100, 300])
    normals = tuple(MultivariateNormal(np.array([m]), np.eye(1)) for m in (-15.0, 15.0))
    start = Mixture(normals, np.array([0.5, 0.5]))
    found = start.refit(sum(start.sums(Observations(p), np.ones(200)) for p in np.split(values, 2)))
    groups = np.split(values, [100])
    expected = sum(len(g) / 400 * stats.norm.pdf(values, g.mean(), g.std()) for g in groups)
    assert found.log_density(Observations(values)) == pytest.approx(np.log(expected))


def test_impossible_correlation_is_refused():
    rows = Observations(np.zeros((1, 2)), covariance=np.array([[[1.0, 3], [3, 1]]]))
    with pytest.raises(InputError, match="positive definite"):
        MultivariateNormal(np.zeros(2), np.eye(2)).log_density(rows)


def test_independent_normals_match_scipy_and_subtract_equal_errors_in_one_step():
    rng = np.random.default_rng(0)
    values, weights = rng.normal([1, 2], [2, 3], (300, 2)), rng.random(300)
    values[::7, 1] = np.nan
    rows = Observations(values, np.full((300, 2), 0.5))
    normal = IndependentNormal(np.zeros(2), np.ones(2), np.zeros(2))
    expected = np.nansum(stats.norm.logpdf(values, 0, np.hypot(1, 0.5)), axis=1)
    assert normal.log_density(rows) == pytest.approx(expected)
    known = np.ma.masked_invalid(values)
    mean = np.ma.average(known, axis=0, weights=weights).data
    variance = np.ma.average((known - mean) ** 2, axis=0, weights=weights).data
    fitted = normal.refit(normal.sums(rows, weights))
    assert [*fitted.mean, *fitted.variance] == pytest.approx([*mean, *(variance - 0.25)])
