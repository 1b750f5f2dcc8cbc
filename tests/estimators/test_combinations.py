"""Every null, statistic, signal, prior and method, in every combination."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg
from tests.estimators.synthetic import shifted

# An empirical null needs more rows, and signals that are few and clear of it.
TABLE, LONG_TABLE = (shifted(rows, intercept=-3.0, shift=4.5) for rows in (1_000, 3_000))
SAMPLE = np.random.default_rng(1).standard_normal(4_000)

STATISTICS = {
    "z": ("z", {}),
    "t": ("t", {"statistic": "t", "df": "df"}),
    "se": ("estimate", {"se": "se"}),
    "p": ("p", {"statistic": "p"}),
}
NULLS = {
    "standard": lambda statistic: None,
    "normal": lambda statistic: ctg.nulls.Normal(0.02, 1.02),
    "central": lambda statistic: "empirical",
    "mle": lambda statistic: ctg.nulls.Empirical(method="mle"),
    "frozen": lambda statistic: stats.beta(1.02, 1) if statistic == "p" else stats.t(40),
    "sample": lambda statistic: ctg.nulls.FromSample(SAMPLE),
}
SIGNALS = ["mixture", "normal", "decreasing"]
PRIORS = {
    "logit": ("x", "logit"),
    "constant": ("1", "logit"),
    "probit": ("bs(x, df=3)", "probit"),
    "increasing": ("x", "increasing"),
    "cloglog": ("s(x)", "cloglog"),
    "discrete": ("C(group > 1)", "logit"),
    "interaction": ("x * se", "logit"),
    "decreasing": ("minus_x", "decreasing"),
}
METHODS = ["regularized", "joint", "marginal1", "marginal2", "fdrreg"]


def why_no_model(statistic, null, signal):
    if signal == "decreasing" and statistic != "p":
        return r"a density on \[0, 1\]"
    if statistic == "p" and signal != "decreasing":
        return "p-values have no sign"
    if statistic == "p" and null in ("normal", "central", "mle"):
        return "describes z-scores, not p-values"
    if statistic == "p" and null == "sample":
        return "cannot resolve the small ones"
    if statistic == "se" and signal == "mixture" and null in ("frozen", "sample"):
        return "an effect plus normal noise"
    return None


def why_no_fit(signal, prior, method):
    if method == "fdrreg" and signal == "normal":
        return "estimates a nonparametric signal"
    if method == "marginal2" and prior in ("constant", "increasing", "decreasing", "discrete"):
        return "sees only the prior times the signal's mean"
    return None


def table_for(null):
    return LONG_TABLE if null in ("central", "mle") else TABLE


@cache
def model_of(statistic, null, signal, prior):
    (response, options), (terms, link) = STATISTICS[statistic], PRIORS[prior]
    options = {**options, "null": NULLS[null](statistic), "signal": signal, "prior": link}
    table = table_for(null)
    if statistic == "se" and signal == "normal" and null in ("normal", "frozen", "sample"):
        # These nulls describe true values, to which a measurement adds a small error.
        table = TABLE.assign(estimate=TABLE["z"], se=TABLE["se"] / 10)
    return ctg.TwoGroups(f"{response} ~ {terms}", table, **options)


DATA = list(product(STATISTICS, NULLS, SIGNALS))
SENSIBLE = [data for data in DATA if not why_no_model(*data)]
# A null reaches the estimators only as a density. So each statistic and signal meets every prior
# under the standard null, and the other nulls take the priors in turn.
MODELS = [
    (*data, prior)
    for turn, data in enumerate(SENSIBLE)
    for prior in (PRIORS if data[1] == "standard" else [list(PRIORS)[turn % len(PRIORS)]])
]


@pytest.mark.parametrize(("statistic", "null", "signal", "prior"), MODELS)
def test_each_method_finds_the_signals_or_says_why_it_cannot(statistic, null, signal, prior):
    model, logliks = model_of(statistic, null, signal, prior), {}
    truth = table_for(null)["is_signal"]
    for method in METHODS:
        if reason := why_no_fit(signal, prior, method):
            with pytest.raises(ctg.InputError, match=reason):
                model.fit(method)
            continue
        fit = model.fit(method)
        logliks[method] = fit.loglik
        assert fit.converged, method
        assert fit.lfdr.between(0, 1).all(), method
        assert fit.signal.weights.min() > 0, method
        assert fit.signal.weights.sum() == pytest.approx(1), method
        assert fit.reject(0.1, rule="lfdr")[truth].mean() > 0.85, method
        if method == "regularized":
            assert truth[fit.reject(0.1, rule="lfdr")].mean() > 0.8
    # The default may sharpen its components, and then lies outside the joint fit's family.
    del logliks["regularized"]
    assert logliks["joint"] > max(logliks.values()) - 0.05


@pytest.mark.parametrize(("statistic", "null", "signal"), [d for d in DATA if d not in SENSIBLE])
def test_a_senseless_model_is_refused_with_the_reason(statistic, null, signal):
    with pytest.raises(ctg.InputError, match=why_no_model(statistic, null, signal)):
        model_of(statistic, null, signal, "logit")


@pytest.mark.parametrize("terms", ["1", "x + se", "C(group)", "bs(x, df=3)"])
def test_a_monotone_prior_takes_one_plain_covariate(terms):
    with pytest.raises(ctg.InputError, match="exactly one numeric covariate"):
        ctg.TwoGroups(f"z ~ {terms}", TABLE, prior="increasing")


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("fdrreg", {"ridge": -1}, "ridge must be a number that is not negative"),
        ("fdrreg", {"ridge": float("nan")}, "ridge must be a number"),
        ("fdrreg", {"seed": 0.5}, "seed must be a whole number"),
        ("marginal2", {"moment": "means"}, "Did you mean 'mean'"),
        ("joint", {"start": "marginal"}, "Did you mean 'marginal"),
        ("joint", {"start": 3}, "start must name a method"),
    ],
)
def test_a_senseless_option_is_refused_with_the_reason(method, options, reason):
    with pytest.raises(ctg.InputError, match=reason):
        model_of("z", "standard", "mixture", "logit").fit(method, **options)


@pytest.mark.parametrize("prior", ["logit", "increasing"])
@pytest.mark.parametrize(("statistic", "signal"), [("z", "normal"), ("p", "decreasing")])
@pytest.mark.parametrize("start", ["marginal1", "marginal2", "fdrreg", "best"])
def test_the_joint_fit_starts_from_any_method_that_suits_the_model(statistic, signal, prior, start):
    model = model_of(statistic, "standard", signal, prior)
    if reason := why_no_fit(signal, prior, start):
        with pytest.raises(ctg.InputError, match=reason):
            model.fit("joint", start=start)
    else:
        cold = model.fit("joint")
        assert model.fit("joint", start=start).loglik == pytest.approx(cold.loglik, abs=0.05)
