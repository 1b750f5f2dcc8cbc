"""Names as they are typed, and slips that get a message saying what to do."""

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg

TABLE = ctg.simulate(n=300)


def test_a_column_called_p_value_is_fitted_and_not_p():
    p = np.random.default_rng(1).random(300)  # seed 0 would repeat the covariate
    table = pd.DataFrame({"P-value": p**1.5, "p": p, "pct.1": TABLE["x1"]})
    bare = ctg.TwoGroups("P-value ~ s(pct.1)", table, statistic="p").fit()
    plain = ctg.TwoGroups("y ~ s(x)", {"y": p**1.5, "x": TABLE["x1"]}, statistic="p").fit()
    np.testing.assert_array_equal(bare.lfdr, plain.lfdr)


def test_a_pvalue_just_past_1_is_1_and_thirty_equal_tiny_ones_are_all_found():
    p = np.linspace(0.001, 1, 300)
    exact, rounded = (
        ctg.TwoGroups("p ~ 1", {"p": [*p, last]}, statistic="p").fit() for last in (1, 1 + 2e-16)
    )
    np.testing.assert_array_equal(rounded.lfdr, exact.lfdr)
    with pytest.warns(ctg.FitWarning):
        tiny = ctg.TwoGroups("p ~ 1", {"p": np.full(30, 1e-10)}, statistic="p").fit()
    assert tiny.reject().all()


def test_asking_a_model_for_results_says_to_fit_it():
    model = ctg.TwoGroups("z ~ 1", TABLE)
    with pytest.raises(AttributeError, match=r"fit = model.fit\(\), then use fit.reject"):
        model.reject()
    assert not hasattr(model, "nonsense")


def test_a_matrix_as_a_column_says_to_split_it():
    with pytest.raises(ctg.InputError, match=r"'X' has 2 values in each row.*array\[:, 0\]"):
        ctg.TwoGroups("z ~ X", {"z": TABLE["z"], "X": np.ones((300, 2))})
