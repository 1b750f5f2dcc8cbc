"""What a Dask DataFrame cannot do, and bad input."""

import pickle

import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(scope="module")
def table():
    table = ctg.simulate("D", "iv", 1_000)[["x1", "z"]]
    return table.assign(p=2 * stats.norm.sf(table["z"].abs()))


@pytest.fixture(scope="module")
def model(table, split, in_process):
    return ctg.TwoGroups("z ~ x1", split(table))


@pytest.fixture(scope="module")
def fit(model):
    return model.fit()


def test_a_monotone_prior_is_refused(table, split):
    with pytest.raises(ctg.InputError, match=r"Dask DataFrame: isotonic regression.*\.compute\(\)"):
        ctg.TwoGroups("z ~ x1", split(table), prior="increasing")


@pytest.mark.parametrize("method", ["marginal1", "marginal2", "fdrreg"])
def test_other_methods_are_refused(model, method):
    with pytest.raises(ctg.InputError, match=rf"{method}.*in one place.*default method or 'joint'"):
        model.fit(method)


def test_a_named_start_is_refused_and_a_misspelt_method_corrected(model):
    with pytest.raises(ctg.InputError, match="in one place"):
        model.fit("joint", start="best")
    with pytest.raises(ctg.InputError, match="Did you mean 'joint'"):
        model.fit("jiont")


def test_the_joint_fit_of_pvalues_is_refused(table, split):
    model = ctg.TwoGroups("p ~ x1", split(table), statistic="p")
    with pytest.raises(ctg.InputError, match="Grenander"):
        model.fit("joint")


def test_the_masked_rule_and_bad_levels_are_refused_at_once(fit):
    for result in (fit.reject, fit.to_frame, fit.summary):
        with pytest.raises(ctg.InputError, match="masked rule reveals"):
            result(0.1, "masked")
        with pytest.raises(ctg.InputError, match="between 0 and 1"):
            result(10)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, path: fit.intervals(),
        lambda fit, path: fit.predict({"x1": [0.5]}, confidence=0.9),
        lambda fit, path: fit.save(path),
        lambda fit, path: pickle.dumps(fit),
    ],
)
def test_results_that_need_all_the_rows_are_refused(fit, call, tmp_path):
    with pytest.raises(ctg.InputError, match="of a Dask DataFrame"):
        call(fit, tmp_path / "out.html")
    assert not any(tmp_path.iterdir())


def _with(table, row, **values):
    return table.assign(**{k: table[k].mask(table.index == row, v) for k, v in values.items()})


@pytest.mark.parametrize(
    ("formula", "spoil", "options", "message"),
    [
        ("z ~ x2", lambda t: t, {}, "no column 'x2'"),
        ("z ~ x1", lambda t: t, {"se": "error"}, "no column 'error'"),
        ("z ~ z", lambda t: t, {}, "both sides"),
        ("p ~ x1", lambda t: _with(t, 700, p=4.2), {"statistic": "p"}, "partition 2.*4.2.*row 700"),
        ("z ~ x1", lambda t: _with(t.astype(str), 3, z="n/d"), {}, "partition 0.*text"),
        ("z ~ x1", lambda t: t.assign(z=np.nan), {}, "0 usable rows.*1,000 set aside"),
        ("z ~ x1", lambda t: t.iloc[:0], {}, "0 usable rows"),
        ("z ~ x1", lambda t: t.assign(z=2.0), {}, "2 in every row"),
        ("z ~ C(x1)", lambda t: t, {}, "more than 300 different values"),
        ("z ~ C(x1)", lambda t: t.iloc[:100], {}, "100 different values in 100 rows"),
        ("z ~ x1", lambda t: _with(t, 700, x1=1e200), {}, "beyond 1e"),
    ],
)
def test_bad_input_is_named(table, split, formula, spoil, options, message):
    with pytest.raises(ctg.InputError, match=message):
        ctg.TwoGroups(formula, split(spoil(table)), **options)
