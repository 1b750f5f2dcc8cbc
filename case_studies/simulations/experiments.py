"""What is done to one simulated data set."""

import warnings
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import covtwogroups as ctg
from covtwogroups._estimators.conditional import best_signal
from covtwogroups._rules.running_mean import bh_qvalues, lfdr_qvalues
from covtwogroups._simulation import LOGITS, SIGNALS
from covtwogroups._typing import Floats

FORMULA = "z ~ bs(x1, df=3) + bs(x2, df=3)"
SETTINGS = list(product(LOGITS, SIGNALS))
LEVELS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
STARTS = ("marginal1", "marginal2", "fdrreg")
METHODS = ("regularized", "joint", *STARTS)
RULES = ("BH", "true lfdr")  # these make discoveries without a fit
ERRORS = {
    "prior error": "RMSE of the prior",
    "signal error": "RMSE of the signal",
    "lfdr error": "RMSE of the lfdr",
    "underestimation": "Underestimation of the lfdr",
}

_HELLINGER_GRID = np.linspace(-25, 25, 1_001)  # six sds of the widest signal

Row = dict[str, Any]


def tasks(n: int, replicates: int) -> list[Row]:
    """No two share a seed, and asking for more replicates leaves the earlier ones as they were."""
    return [
        {"prior": prior, "signal": signal, "n": n, "seed": seed}
        for seed, (prior, signal) in enumerate(SETTINGS * replicates)
    ]


def paper_methods(prior: str, signal: str, n: int, seed: int) -> list[Row]:
    """A row for each of the paper's methods, each start of the joint fit, BH and the truth."""
    table = ctg.simulate(prior, signal, n, seed)
    model = ctg.TwoGroups(FORMULA, table)
    starts = {name: _fit(model, name) for name in STARTS}
    joints = {name: _fit(model, "joint", start=start) for name, start in starts.items()}
    fits = starts | {f"joint from {name}": fit for name, fit in joints.items()}
    rows = {method: measure(fit, table) for method, fit in fits.items()}

    best = max(starts, key=lambda name: starts[name].loglik)
    densities = {name: fit.signal.pdf(table["z"]) for name, fit in joints.items()}
    distances = {
        f"{one} and {other}": _mean_square(densities[one] - densities[other])
        for one, other in combinations(STARTS, 2)
    }
    rows["joint"] = {**rows[f"joint from {best}"], "start": best, **distances}
    rows["BH"] = error_rates(bh_qvalues(2 * stats.norm.sf(table["z"].abs())), table)
    rows["true lfdr"] = error_rates(lfdr_qvalues(table["true_lfdr"].to_numpy()), table)
    return [{"method": method, **row} for method, row in rows.items()]


def default_method(prior: str, signal: str, n: int, seed: int) -> Row:
    table = ctg.simulate(prior, signal, n, seed)
    fit = _fit(ctg.TwoGroups(FORMULA, table), "regularized")
    return {"method": fit.method, **measure(fit, table)}


def known_prior(prior: str, signal: str, n: int, seed: int) -> Row:
    """The Hellinger error of the likeliest signal, given the true prior or only its mean."""
    table = ctg.simulate(prior, signal, n, seed)
    prepared = ctg.TwoGroups(FORMULA, table)._prepared
    problem, true_prior = prepared.problem, table["true_prior"].to_numpy()[prepared.order]
    weights, means, variances = np.transpose(SIGNALS[signal])
    truth = stats.norm.pdf(_HELLINGER_GRID[:, None], means, np.sqrt(variances)) @ weights
    found = {
        "without covariates": best_signal(problem, problem.priors.constant(true_prior.mean())),
        # The true prior is a cubic spline, so the regression returns it.
        "with covariates": best_signal(problem, problem.priors.regress(true_prior)),
    }
    return {
        "converged": all(estimate.converged for estimate in found.values()),
        **{
            name: hellinger(estimate.signal.pdf(_HELLINGER_GRID), truth, _HELLINGER_GRID)
            for name, estimate in found.items()
        },
    }


def measure(fit: ctg.Fit, table: pd.DataFrame) -> Row:
    """The paper's six metrics on one data set, and the log-likelihood above the truth's."""
    z, prior, signal, lfdr = (
        table[name].to_numpy() for name in ("z", "true_prior", "true_signal_pdf", "true_lfdr")
    )
    fitted_lfdr = fit.lfdr.to_numpy()
    true_loglik = np.log(prior * signal + (1 - prior) * fit.null.pdf(z)).sum()
    return {
        "prior error": np.sqrt(_mean_square(fit.prior.to_numpy() - prior)),
        "signal error": np.sqrt(_mean_square(fit.signal.pdf(z) - signal)),
        "lfdr error": np.sqrt(_mean_square(fitted_lfdr - lfdr)),
        "underestimation": np.maximum(lfdr - fitted_lfdr, 0).mean(),
        **error_rates(fit.qvalue.to_numpy(), table),
        "gain": fit.loglik - true_loglik,
        "converged": fit.converged,
    }


def error_rates(qvalues: Floats, table: pd.DataFrame) -> Row:
    is_signal, rates = table["is_signal"].to_numpy(), {}
    for level in LEVELS:
        found = is_signal[qvalues <= level]
        rates[f"FDR {level}"] = np.sum(~found) / max(len(found), 1)
        rates[f"TPR {level}"] = np.sum(found) / max(is_signal.sum(), 1)
    return rates


def hellinger(one: Floats, other: Floats, grid: Floats) -> float:
    """As the paper defines it, without the factor of a half: at most the root of 2."""
    return float(np.sqrt(np.trapezoid((np.sqrt(one) - np.sqrt(other)) ** 2, grid)))


def _mean_square(errors: Floats) -> float:
    return float(np.mean(errors**2))


def _fit(model: ctg.TwoGroups, method: str, **options: ctg.Fit) -> ctg.Fit:
    # Every fit counts, whatever it warns of. The report says how many did not converge.
    with warnings.catch_warnings(action="ignore", category=ctg.FitWarning):
        return model.fit(method, **options)
