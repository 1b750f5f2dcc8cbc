"""Each check speaks on data that has its fault, and is silent on data that does not."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups._numerics import newton

ROWS = 6_000


def screen(seed=0, noise=lambda normal, x, generator: normal, rows=ROWS):
    """Signals at ±3 grow common along x. `w` is useless."""
    generator = np.random.default_rng(seed)
    x, w = generator.random((2, rows))
    effect = generator.choice([-3, 3], rows) * (generator.random(rows) < special.expit(3 * x - 4))
    z = effect + noise(generator.standard_normal(rows), w, generator)
    return pd.DataFrame({"x": x, "w": w, "z": z, "p": 2 * stats.norm.sf(np.abs(z))})


def findings(formula, table, method=None, **options):
    return {f.name: f for f in ctg.TwoGroups(formula, table, **options).fit(method).check()}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("statistic", ["z", "p"])
def test_sound_data_raise_no_alarm(statistic, seed):
    found = findings(f"{statistic} ~ x + w", screen(seed), statistic=statistic)
    assert set(found) <= {"prior_weak"}
    assert not any(finding.serious for finding in found.values())


@pytest.mark.parametrize("prior", "ABCD")
@pytest.mark.parametrize("signal", ["i", "ii", "iii", "iv"])
def test_the_papers_settings_raise_no_alarm(prior, signal):
    fit = ctg.TwoGroups("z ~ s(x1) + s(x2)", ctg.simulate(prior, signal, n=5_000)).fit()
    assert "Warning" not in str(fit.summary())


@pytest.mark.parametrize(
    "noise",
    [
        lambda normal, w, generator: 0.8 * normal,
        lambda normal, w, generator: 1.3 * normal,
        lambda normal, w, generator: normal + 0.4,
    ],
    ids=["narrow", "wide", "shifted"],
)
def test_a_wrong_null_is_reported_and_its_remedy_works(noise):
    table = screen(noise=noise)
    fit = ctg.TwoGroups("z ~ x", table).fit()
    (finding,) = (finding for finding in fit.check() if finding.name == "null_misfit")
    assert finding.serious
    assert "Empirical" in finding.remedy
    assert "The null does not fit" in str(fit.summary())
    assert "null_misfit" not in findings("z ~ x", table, **finding.options)


@pytest.mark.parametrize("df", [3, 5, 8])
def test_t_statistics_passed_as_z_are_reported(df):
    table = screen().assign(z=np.random.default_rng(df).standard_t(df, ROWS))
    assert findings("z ~ x", table)["null_misfit"].serious
    assert "null_misfit" not in findings("z ~ x", table, statistic="t", df=df)


def test_central_matching_that_came_out_too_narrow_is_reported():
    reported = {True: [], False: []}
    for seed in range(12):
        z = np.random.default_rng(seed).normal(size=2_000) + np.resize(
            [0] * 98 + [-3.5, 3.5], 2_000
        )
        table = pd.DataFrame({"z": z})
        fit = ctg.TwoGroups("z ~ 1", table, null="empirical").fit()
        reported["too narrow" in str(fit.summary())].append(fit.null.sd)
    assert max(reported[True]) < 1
    assert min(reported[False]) > 0.92


@pytest.mark.parametrize(
    "noise",
    [
        lambda normal, w, generator: normal * (0.7 + 0.8 * w),
        lambda normal, w, generator: normal + 1.5 * (w - 0.5),
    ],
    ids=["width", "centre"],
)
def test_a_covariate_that_moves_the_null_is_named(noise):
    finding = findings("z ~ x + w", screen(noise=noise))["null_varies"]
    assert finding.serious
    assert "change with w" in finding.evidence


def test_a_covariate_that_bends_null_pvalues_is_named():
    table = screen()
    table["p"] **= np.where(table["w"] < 0.3, 0.4, 1)
    assert "change with w" in findings("p ~ x + w", table, statistic="p")["null_varies"].evidence


@pytest.mark.parametrize(("method", "serious"), [("regularized", False), ("joint", True)])
def test_useless_covariates_are_reported(method, serious):
    assert findings("z ~ w", screen(), method)["covariates_useless"].serious == serious
    assert "covariates_useless" not in findings("z ~ x", screen(), method)


def test_the_mle_warns_of_a_weakly_identified_prior_and_not_of_a_firm_one():
    weak, firm = (
        ctg.TwoGroups(formula, table).fit("joint")
        for formula, table in [
            ("z ~ x1 + x2", ctg.simulate("B", "ii", n=5_000)),
            ("z ~ x1", ctg.simulate("D", "iv", n=5_000)),
        ]
    )
    assert "weakly identified" in str(weak.summary())
    assert "prior_weak" not in [finding.name for finding in firm.check()]


@pytest.mark.filterwarnings("ignore:.*looks filtered")
@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("pvalues_discrete", lambda t: t.assign(p=np.ceil(100 * t["p"]) / 100)),
        ("pvalues_filtered", lambda t: t[t["p"] < 0.001]),
        ("pvalues_piled", lambda t: t.assign(p=t["p"].mask(t["w"] < 0.3, 1.0))),
        ("pvalues_piled", lambda t: t.assign(p=stats.norm.sf(t["z"]))),
        ("null_misfit", lambda t: t.assign(p=t["p"] * (1 - t["w"] ** 2))),
    ],
    ids=["discrete", "filtered", "ones", "one-sided", "liberal"],
)
def test_faulty_pvalues_are_reported(name, spoil):
    finding = findings("p ~ x", spoil(screen()), statistic="p")[name]
    assert any(character.isdigit() for character in finding.evidence)
    assert finding.remedy


@pytest.mark.parametrize("method", ["regularized", "joint"])
def test_a_fit_that_stops_short_says_so_everywhere(method, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(newton, "_MOST_STEPS", 1)
        with pytest.warns(ctg.FitWarning, match="did not converge"):
            fit = ctg.TwoGroups("z ~ x", screen(rows=1_500)).fit(method)
    assert not fit.converged
    assert fit.check()[0].name == "not_converged"
    assert "did not converge" in str(fit.summary())
