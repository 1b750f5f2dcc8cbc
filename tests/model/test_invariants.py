"""What must hold of any table. Hypothesis draws the same few examples on every run."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.model.study import STATISTICS, results, study, with_z

# Generated tables may well be odd, and a warning is then right. Overflows are still errors.
pytestmark = pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
quick = settings(
    max_examples=10, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)

SEEDS = st.integers(0, 2**32 - 1)
CASES = st.sampled_from(list(STATISTICS.values()))
TERMS = st.sampled_from(["x", "s(x)", "bs(x, df=4) + group", "x * w"])


@st.composite
def tables(draw):
    """From pure noise to strong signals, and from continuous to heavily tied."""
    table = study(draw(st.integers(60, 600)), draw(SEEDS))
    z = table["z"] + draw(st.floats(-3, 5)) * table["is_signal"]
    digits = draw(st.sampled_from([12, 1]))
    return with_z(table.round({"x": digits}), z.round(digits))


@quick
@given(tables(), CASES, TERMS, SEEDS)
def test_the_order_of_the_rows_changes_nothing(table, case, terms, seed):
    shuffled = results(case.fit(table.sample(frac=1, random_state=seed), terms))
    pd.testing.assert_frame_equal(shuffled.sort_index(), results(case.fit(table, terms)), rtol=1e-9)


@quick
@given(tables(), CASES, TERMS, st.floats(-12, 12), st.floats(-1_000, 1_000))
def test_the_units_of_a_covariate_change_nothing(table, case, terms, exponent, origin):
    rescaled = table.assign(x=10**exponent * (table["x"] + origin))
    fits = case.fit(rescaled, terms), case.fit(table, terms)
    np.testing.assert_allclose(fits[0].lfdr, fits[1].lfdr, atol=1e-4)


@quick
@given(tables(), CASES, TERMS, SEEDS, st.booleans())
def test_added_missing_rows_change_nothing(table, case, terms, seed, in_response):
    extra = study(30, seed).assign(group="new", **{case.response if in_response else "x": np.nan})
    places = np.random.default_rng(seed).uniform(-1, len(table), 30)
    padded = results(case.fit(pd.concat([table, extra.set_axis(places)]).sort_index(), terms))
    assert padded.drop(places).set_axis(table.index).equals(results(case.fit(table, terms)))
    assert padded.loc[places, "lfdr"].isna().all()


@quick
@given(tables(), st.sampled_from([STATISTICS[name] for name in ("z", "t", "se")]), TERMS)
def test_a_flip_of_sign_flips_only_the_effects(table, case, terms):
    fit, flipped = case.fit(table, terms), case.fit(with_z(table, -table["z"]), terms)
    np.testing.assert_allclose(flipped.lfdr, fit.lfdr, atol=1e-3)
    np.testing.assert_allclose(flipped.effects()["mean"], -fit.effects()["mean"], atol=0.01)


@settings(quick, max_examples=25)
@given(CASES, st.data())
def test_any_numbers_at_all_give_results_in_range(case, data):
    table = study(60)
    numbers = st.floats(0, 1) if case.response == "p" else st.floats()
    table.loc[:29, case.response] = data.draw(arrays(float, 30, elements=numbers))
    table.loc[15:44, "x"] = data.draw(arrays(float, 30, elements=st.floats()))
    fit = case.fit(table, "s(x)")
    usable = table[case.response].notna() & np.isfinite(table["x"])
    assert np.isfinite(fit.loglik)
    assert (fit.signal.weights >= 0).all()
    for column in (fit.prior, fit.lfdr, fit.qvalue):
        assert column.between(0, 1).equals(usable)


@quick
@given(tables(), CASES, st.lists(st.floats(1e-6, 0.99), min_size=6, max_size=6))
def test_discoveries_only_grow_with_the_level_under_the_lfdr_rule(table, case, levels):
    fit = case.fit(table, "s(x)")
    found = np.array([fit.reject(level, "lfdr") for level in sorted(levels)])
    assert (found[1:] >= found[:-1]).all()
    for level, chosen in zip(sorted(levels), found, strict=True):
        assert fit.lfdr[chosen].sum() <= level * chosen.sum() + 1e-9
