"""A normal signal is reported only on more evidence than noise, or one row, supplies."""

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg


def noise(seed, rows=300):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"z": rng.standard_normal(rows), "x": rng.random(rows)})


def fit(table):
    return ctg.TwoGroups("z ~ x", table, signal="normal").fit()


def test_noise_gives_no_discoveries():
    assert sum(fit(noise(seed)).reject().any() for seed in range(10)) <= 1


@pytest.mark.filterwarnings("ignore:.*far beyond the rest")
@pytest.mark.parametrize("value", [6, -40, 9999, np.inf])
def test_one_wild_value_in_noise_is_named_and_gives_no_discoveries(value):
    table = noise(0)
    table.loc[17, "z"] = value
    with pytest.warns(ctg.FitWarning, match=r"in row 17.*signal='mixture'"):
        fitted = fit(table)
    assert not fitted.reject(0.5).any()
    assert np.isfinite(fitted.loglik)


def test_five_rows_that_agree_are_found():
    table = noise(0)
    table.loc[:4, "z"] += 6
    assert fit(table).reject()[:5].all()
