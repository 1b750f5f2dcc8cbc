import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from covtwogroups import FitWarning, InputError
from covtwogroups._two_sample import two_sample_z
from data_loaders import load_prostate

GROUPS = ["well"] * 4 + ["ill"] * 6


@pytest.fixture
def expression():
    values = np.random.default_rng(0).normal(size=(20, 10)) * np.repeat([1, 3], [4, 6])
    return pd.DataFrame(values, index=[f"g{i}" for i in range(20)], columns=list("abcdefghij"))


@pytest.fixture(scope="module")
def prostate(real_data):
    real_data("singh2002.rda")
    return load_prostate()


@pytest.mark.parametrize("method", ["welch", "pooled"])
def test_every_column_agrees_with_scipy_with_a_value_missing(expression, method):
    expression.iloc[2, 1] = np.nan
    ill, well = expression.iloc[:, 4:], expression.iloc[:, :4]
    expected = stats.ttest_ind(ill, well, axis=1, equal_var=method == "pooled", nan_policy="omit")
    genes = two_sample_z(expression, GROUPS, method=method)
    assert list(genes) == ["estimate", "se", "t", "df", "z"]
    assert genes.index.equals(expression.index)
    assert_allclose(genes["estimate"], ill.mean(axis=1) - well.mean(axis=1))
    assert_allclose(genes["estimate"] / genes["se"], expected.statistic)
    assert_allclose(genes["t"], expected.statistic)
    assert_allclose(genes["df"], expected.df)
    assert_allclose(genes["z"], np.sign(expected.statistic) * stats.norm.isf(expected.pvalue / 2))


def test_welch_on_100_degrees_of_freedom_gives_efrons_z_values(prostate, real_data):
    z = two_sample_z(prostate.table, prostate.groups, df=100)["z"]
    assert_allclose(z, np.loadtxt(real_data("reference/prostz.txt")), rtol=0, atol=1e-8)


@pytest.mark.parametrize(("method", "top", "found"), [("welch", 5.292, 60), ("pooled", 5.247, 59)])
def test_prostate_gives_the_reference_figures(prostate, method, top, found):
    z = two_sample_z(prostate.table, prostate.groups, method=method, df=100)["z"]
    assert z[610] == pytest.approx(top, abs=5e-4)
    assert (stats.false_discovery_control(2 * stats.norm.sf(abs(z))) <= 0.1).sum() == found


def test_the_layout_of_the_input_changes_nothing(expression):
    expected = two_sample_z(expression, GROUPS)
    named = pd.Series(GROUPS, index=expression.columns)
    for matrix in (expression, expression.T):
        for groups in (
            GROUPS,
            pd.Series(GROUPS),
            named,
            named.iloc[[0, 9, 1, 8, 2, 7, 3, 6, 4, 5]],
        ):
            assert_frame_equal(two_sample_z(matrix, groups), expected)
    assert_allclose(two_sample_z(expression.to_numpy(), GROUPS), expected)
    assert_allclose(two_sample_z(expression.astype("Float64"), GROUPS), expected)


def test_a_masked_value_is_missing(expression):
    masked = np.ma.masked_greater(expression.to_numpy(), 5)
    assert masked.mask.any()
    assert_allclose(two_sample_z(masked, GROUPS), two_sample_z(masked.filled(np.nan), GROUPS))


def test_a_square_matrix_needs_names_or_warns(expression):
    square, named = expression.head(10), pd.Series(GROUPS, index=expression.columns)
    expected = two_sample_z(expression, GROUPS).head(10)
    assert_frame_equal(two_sample_z(square.T, named), expected)
    with pytest.warns(FitWarning, match="square"):
        assert_frame_equal(two_sample_z(square, GROUPS), expected)
    with pytest.warns(FitWarning, match="square"):
        assert_allclose(two_sample_z(square.reset_index(drop=True), pd.Series(GROUPS)), expected)


@pytest.mark.parametrize(
    ("groups", "reference", "contrast", "estimate"),
    [
        (["b", "b", "a", "a"], None, "a - b", 10),
        (["b", "b", "a", "a"], "a", "b - a", -10),
        ([1, 1, 0, 0], None, "1 - 0", -10),
        ([True, True, False, False], None, "True - False", -10),
        (pd.Categorical(list("bbaa"), ordered=True), None, "b - a", -10),
    ],
)
def test_the_reference_group_is_subtracted(groups, reference, contrast, estimate):
    genes = two_sample_z([[1, 2, 11, 12]], groups, reference=reference)
    assert (genes.attrs["contrast"], genes["estimate"].item()) == (contrast, estimate)


@pytest.mark.parametrize("method", ["welch", "pooled"])
def test_genes_that_cannot_be_tested_are_nan_and_counted(expression, method):
    expected = two_sample_z(expression, GROUPS, method=method)
    expression.iloc[0] = [0.1] * 4 + [0.7] * 6
    expression.iloc[1, :3] = expression.iloc[2] = np.nan
    with pytest.warns(FitWarning, match="3 genes .the first is g0"):
        genes = two_sample_z(expression, GROUPS, method=method)
    assert genes[["t", "z"]].head(3).isna().all(axis=None)
    assert_frame_equal(genes.iloc[3:], expected.iloc[3:])


def test_a_sample_with_no_label_is_left_out_with_a_warning(expression):
    with pytest.warns(FitWarning, match="1 sample with no label"):
        genes = two_sample_z(expression, [None, *GROUPS[1:]])
    assert_frame_equal(genes, two_sample_z(expression.iloc[:, 1:], GROUPS[1:]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"groups": GROUPS[1:]}, "9 labels, but expression has 20 rows and 10 columns"),
        ({"groups": ["a"] * 10}, "exactly 2 different labels"),
        ({"groups": list("aaabbbcccc")}, "exactly 2 different labels"),
        ({"groups": ["a"] + ["b"] * 9}, "'a' has 1 sample"),
        ({"groups": "status"}, "one label for each sample"),
        ({"groups": pd.Series(GROUPS, index=list("abcdefghiX"))}, "matches neither"),
        ({"reference": "wel"}, "Did you mean 'well'"),
        ({"method": "welsh"}, "Did you mean 'welch'"),
        ({"df": 0}, "df must be"),
        ({"df": np.nan}, "df must be"),
        ({"expression": np.ones(10)}, "must be a matrix"),
        ({"expression": [[1, 2], [3]]}, "must be a matrix"),
        ({"expression": pd.DataFrame()}, "empty"),
        ({"expression": {"gene": ["x", "y"]}}, "'gene'.*make it the index"),
        ({"expression": [[-np.inf, *range(9)]]}, "1 infinite value.*pseudo-count"),
    ],
)
def test_bad_input_is_refused_with_its_cause(expression, change, message):
    with pytest.raises(InputError, match=message):
        two_sample_z(**{"expression": expression, "groups": GROUPS, **change})
