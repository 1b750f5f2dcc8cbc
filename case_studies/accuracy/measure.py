"""What one data set shows about each method, and about the default's intervals."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import covtwogroups as ctg
from case_studies.accuracy.permuted import PERMUTED
from case_studies.accuracy.scenarios import COVERAGE, REPORT, TUNING
from covtwogroups._rules.masked import obstacle
from covtwogroups._rules.running_mean import lfdr_qvalues
from covtwogroups._typing import Floats

LEVELS = (0.01, 0.05, 0.1, 0.2)

_SCENARIOS = {scenario.key: scenario for scenario in (*TUNING, *REPORT, *PERMUTED, *COVERAGE)}
_CHECKED_ROWS = 200


def ours(scenario: str, seed: int) -> list[dict[str, Any]]:
    """The default fit under the lfdr rule, beside what needs no fit."""
    return _lfdr_and_baselines(*fitted(scenario, seed, "regularized"))


def ours_and_weighted(scenario: str, seed: int) -> list[dict[str, Any]]:
    """The same, and the weighted rule."""
    table, fit = fitted(scenario, seed, "regularized")
    return _lfdr_and_baselines(table, fit) + _errors("weighted", qvalues_of(fit, "weighted"), table)


def others(scenario: str, seed: int) -> list[dict[str, Any]]:
    """The masked rule, the plain MLE and FDRreg, which is not for p-values."""
    table, fit = fitted(scenario, seed, "joint")
    declined = {"declined": obstacle(table["p"].to_numpy()) is not None}
    rows = [
        *(row | declined for row in _errors("masked", qvalues_of(fit, "masked"), table)),
        *_errors("MLE", qvalues_of(fit, "lfdr"), table, fit.converged),
    ]
    if _SCENARIOS[scenario].statistic != "p":
        _, fit = fitted(scenario, seed, "fdrreg")
        rows += _errors("FDRreg", fit.qvalue.to_numpy(), table, fit.converged)
    return rows


def coverage(scenario: str, seed: int) -> dict[str, float]:
    """The share of true values that the default's 95% intervals hold."""
    table, fit = fitted(scenario, seed, "regularized")
    some = table.head(_CHECKED_ROWS)
    band = fit.predict(some, confidence=0.95)
    found = {
        "curve": some["true_prior"].between(band["prior_low"], band["prior_high"]).mean(),
        "width": (band["prior_high"] - band["prior_low"]).mean(),
    }
    if _SCENARIOS[scenario].term == "{}":  # the true logit is then linear, with known coefficients
        design = np.column_stack([np.ones(len(some)), some["x1"], some["x2"]])
        truth = np.linalg.lstsq(design, special.logit(some["true_prior"]))[0]
        limits = fit.intervals(0.95)
        held = ((limits["low"] <= truth) & (truth <= limits["high"])).to_numpy()
        found |= {"intercept": held[0], "slopes": held[1:].mean()}
    return {name: float(value) for name, value in found.items()}


def fitted(scenario: str, seed: int, method: str) -> tuple[pd.DataFrame, ctg.Fit]:
    table = _SCENARIOS[scenario].sample(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ctg.FitWarning)  # failures to converge are counted
        return table, _SCENARIOS[scenario].model(table).fit(method)


def _lfdr_and_baselines(table: pd.DataFrame, fit: ctg.Fit) -> list[dict[str, Any]]:
    rows = [
        *_errors("default", qvalues_of(fit, "lfdr"), table, fit.converged),
        *_errors("BH", stats.false_discovery_control(table["p"]), table),
    ]
    if table["true_lfdr"].notna().all():
        rows += _errors("true lfdr", lfdr_qvalues(table["true_lfdr"].to_numpy()), table)
    return rows


def qvalues_of(fit: ctg.Fit, rule: str) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ctg.FitWarning)  # the masked rule's refusals are counted
        return fit.to_frame(rule=rule)["qvalue"].to_numpy()


def _errors(
    method: str, qvalues: Floats, table: pd.DataFrame, converged: bool = True
) -> list[dict[str, Any]]:
    is_signal = table["is_signal"].to_numpy()
    return [
        {
            "method": method,
            "level": level,
            "FDR": np.sum((qvalues <= level) & ~is_signal) / max(int(np.sum(qvalues <= level)), 1),
            "power": np.sum((qvalues <= level) & is_signal) / max(is_signal.sum(), 1),
            "converged": converged,
        }
        for level in LEVELS
    ]
