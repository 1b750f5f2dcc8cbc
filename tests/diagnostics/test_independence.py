import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.table import Table
from scipy import stats
from scipy.spatial.distance import cdist

from covtwogroups import FitWarning, InputError
from covtwogroups._diagnostics import independence
from covtwogroups._diagnostics.independence import independence_test
from covtwogroups._numerics import distance_covariance
from covtwogroups._numerics.distance_covariance import exact_statistics, grouped_statistics
from covtwogroups._progress import watching


def by_definition(y, X):
    def centred(values):
        points = np.reshape(values, (len(y), -1))
        d = cdist(points, points)
        return d - d.mean(axis=0) - d.mean(axis=1)[:, None] + d.mean()

    return len(y) * np.mean(centred(y) * centred(X))


def sample(n=60, columns=2, slope=0.2, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, columns))
    return slope * X[:, 0] + rng.normal(size=n), X


@pytest.mark.parametrize(("n", "columns"), [(3, 1), (4, 2), (51, 7), (700, 3), (701, 1)])
def test_the_statistic_is_that_of_the_definition(n, columns):
    y, X = sample(n, columns)
    assert independence_test(y, X, 1).statistic == pytest.approx(by_definition(y, X), rel=1e-10)


def test_every_permutation_gets_the_statistic_of_the_definition():
    y, X = sample()
    rng = np.random.default_rng(1)
    responses = [y, *(rng.permutation(y) for _ in range(300))]  # more than one batch
    statistics = exact_statistics(y, X, 300, np.random.default_rng(1))
    np.testing.assert_allclose(statistics, [by_definition(each, X) for each in responses])


@pytest.mark.parametrize("most_shuffled", [0, 400_000], ids=["drawn tables", "shuffled rows"])
def test_grouping_few_distinct_values_keeps_the_statistic_and_its_null(most_shuffled, monkeypatch):
    monkeypatch.setattr(distance_covariance, "_MOST_SHUFFLED_ROWS", most_shuffled)
    y, X = (values.round() for values in sample())
    exact = exact_statistics(y, X, 1000, np.random.default_rng(1))
    grouped = grouped_statistics(y, X, 1000, np.random.default_rng(2))
    assert grouped[0] == pytest.approx(by_definition(y, X))
    assert stats.ks_2samp(exact[1:], grouped[1:]).pvalue > 0.001


def test_synchrony_agrees_with_the_energy_package_of_r(real_data):
    pairs = pd.read_csv(real_data("synchrony_smithkohn2008.csv"))
    result = independence_test(pairs["z"], pairs[["Dist", "TuningCor"]])
    assert result.statistic == pytest.approx(306_563.11108937, rel=1e-10)
    assert (result.pvalue, result.method) == (0.005, "exact")


@pytest.mark.parametrize("method", ["exact", "grouped"])
def test_pvalues_are_uniform_under_independence(method, monkeypatch):
    if method == "grouped":  # far coarser than in use, which must not matter
        monkeypatch.setattr(independence, "_MOST_EXACT_ROWS", 0)
        monkeypatch.setattr(distance_covariance, "_COVARIATE_CELLS", 6)
        monkeypatch.setattr(distance_covariance, "_RESPONSE_CELLS", 6)
    results = [independence_test(*sample(40, slope=0, seed=s), 9, seed=s + 999) for s in range(400)]
    assert {result.method for result in results} == {method}
    tenths = [round(10 * result.pvalue) - 1 for result in results]
    assert stats.chisquare(np.bincount(tenths, minlength=10)).pvalue > 0.001


def test_permutations_that_tie_with_the_data_count_against_it():
    # Of the 6 ways to deal out two 0.1s and two 0.7s, 2 match x perfectly.
    result = independence_test([0.1, 0.1, 0.7, 0.7], [0.3, 0.3, 1.1, 1.1], 1999)
    assert result.pvalue == pytest.approx(1 / 3, abs=4 * np.sqrt(2 / 9 / 2000))
    assert independence_test([0.1, 0.7, 0.1, 0.7], [0.3, 0.3, 1.1, 1.1]).pvalue == 1


def test_past_10_000_rows_the_test_is_grouped_and_finds_a_dependence_with_no_trend():
    noise, X = sample(10_001, slope=0)
    result = independence_test(noise + 0.15 * X[:, 1] ** 2, X, 19)
    assert (result.method, result.pvalue) == ("grouped", 0.05)


def test_grouping_two_covariates_moves_the_statistic_by_under_a_hundredth():
    y, X = sample(4000, slope=0.5)
    grouped, exact = (
        f(y, X, 0, np.random.default_rng(0)) for f in (grouped_statistics, exact_statistics)
    )
    assert grouped == pytest.approx(exact, rel=0.01)


def test_the_seed_changes_the_pvalue_and_the_order_of_rows_does_not():
    y, X = sample(slope=0)
    assert independence_test(y[::-1], X[::-1]) == independence_test(y, X)
    assert len({independence_test(y, X, seed=seed).pvalue for seed in range(4)}) > 1


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e12, 1e200])
def test_units_scale_the_statistic_and_leave_the_pvalue(unit):
    y, X = sample()
    plain, scaled = independence_test(y, X), independence_test(y + 1e6, X * unit)
    assert scaled.statistic / unit == pytest.approx(plain.statistic)
    assert scaled.pvalue == plain.pvalue


def test_missing_rows_are_counted_and_change_nothing_else():
    y, X = sample()
    y[0], X[1, 1] = np.nan, np.nan
    result, complete = independence_test(y, X), independence_test(y[2:], X[2:])
    assert (result.rows_used, result.rows_set_aside) == (58, 2)
    assert (result.statistic, result.pvalue) == (complete.statistic, complete.pvalue)
    masked = np.ma.masked_equal(np.nan_to_num(X, nan=-9999), -9999)
    assert independence_test(y, masked) == result


def test_infinite_rows_are_set_aside_with_a_warning():
    y, X = sample()
    y[3] = np.inf
    with pytest.warns(FitWarning, match="1 row with an infinite value"):
        assert independence_test(y, X).rows_set_aside == 1


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame, Table])
def test_every_kind_of_table_gives_what_arrays_give(table):
    y, X = sample()
    columns = table({"a": X[:, 0], "b": X[:, 1]})
    assert independence_test(y, columns) == independence_test(y.tolist(), X.tolist())
    assert independence_test(columns["b"], columns["a"]) == independence_test(X[:, 1], X[:, 0])


@pytest.mark.parametrize("column", [list, pd.Series, pd.Categorical])
def test_two_categories_are_one_apart(column):
    y, X = sample()
    result = independence_test(y, column([None, *np.where(X[1:, 0] > 0, "high", "low").tolist()]))
    assert result.statistic == pytest.approx(by_definition(y[1:], X[1:, 0] > 0))
    assert result.rows_set_aside == 1


def test_a_watcher_can_cancel_the_test():
    def cancel(stage):
        raise TimeoutError(stage)

    with watching(cancel), pytest.raises(TimeoutError, match="Permuting"):
        independence_test(*sample())


FOUR = [1.0, 2.0, 4.0, 3.0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FOUR, FOUR[:3]), "4 values but X has 3 rows"),
        (([], []), "at least 3 rows"),
        ((FOUR, [np.nan] * 4), "has 0 of 4"),
        (([1] * 4, FOUR), "y is the same"),
        ((FOUR, [1] * 4), "X is the same"),
        ((list("abcd"), FOUR), "not numbers"),
        ((FOUR, {"gene": list("abcd")}), "'gene'.*identifier"),
        ((FOUR, {"dose": ["1", "1", "<2", "1"]}), "'dose'.*'<2'"),
        ((np.ones((4, 2)), FOUR), "one number for each row"),
        ((FOUR, np.ones((4, 2, 2))), "3 dimensions"),
        ((FOUR, [[1, 2], [3], [4], [5]]), "differ in length"),
        ((FOUR, pd.DataFrame(np.eye(4, 2), columns=["a", "a"])), "2 columns named 'a'"),
        ((pd.Series(FOUR), pd.Series(FOUR)[::-1]), "different indexes"),
        ((FOUR, FOUR, 0), "permutations must be"),
        ((FOUR, FOUR, 9.5), "permutations must be"),
        ((FOUR, FOUR, 9, -1), "seed must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        independence_test(*arguments)
