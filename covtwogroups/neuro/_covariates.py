"""What is known of a pair without looking at the fine timing of its spikes.

Each covariate is a function of the positions, or of the counts of spikes in blocks or trials. The
null moves no spike out of its trial, and a spike counts in the block where its burst starts, which
the null keeps too. So a p-value is valid given all of them.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from covtwogroups._numerics.threads import pieces
from covtwogroups._typing import Floats, Integers
from covtwogroups.neuro._checks import AXES
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._timeline import Timeline, exposure

# Splines in the other three found no more in two real recordings, and took five times as long.
_TERMS = {
    "distance": "s(distance)",
    "tuning": "s(tuning)",
    "slow_expected": "log(slow_expected)",
    "cofiring": "cofiring",
    "rate": "log(rate)",
}
_BLOCKS = 1_000  # that are held as a dense array at once
_SPLINE_VALUES = 10  # a covariate with fewer distinct values gets a straight line
_PAIRS_PER_TERM = 20  # with fewer, a term could teach the rule nothing


def covariate_names(spikes: Spikes) -> list[str]:
    """Those that this recording has."""
    placed = spikes.unit_table.columns.isin(AXES).any()
    trials = spikes.trials
    tuned = trials is not None and "condition" in trials and trials["condition"].nunique() > 1
    always = ["rate_a", "rate_b", "rate", "slow_expected", "cofiring"]
    return ["distance"] * bool(placed) + always + ["tuning"] * tuned


def pair_covariates(spikes: Spikes, timeline: Timeline) -> dict[str, Floats]:
    """Each as a matrix of units by units."""
    jitter, units, blocks = timeline.jitter, timeline.units, timeline.blocks
    onsets = timeline.bin - timeline.since_onset
    counts = sparse.csc_array(
        (np.ones(len(timeline.unit)), (timeline.unit, onsets // jitter.block)),
        shape=(units, len(blocks)),
    )
    parts = pieces(len(blocks), _BLOCKS)
    seconds = np.sum([exposure(spikes, blocks[part]).sum(axis=1) for part in parts], axis=0)
    rates = _ratio(counts.sum(axis=1), seconds)
    products, covariance = np.zeros((2, units, units))
    for part in parts:
        fired, lengths = counts[:, part].toarray(), np.diff(blocks[part]).ravel()
        scaled = _ratio(fired, np.sqrt(lengths))
        residuals = fired - rates[:, None] * exposure(spikes, blocks[part])
        products += scaled @ scaled.T
        covariance += residuals @ residuals.T

    covariates, names = {}, covariate_names(spikes)
    if "distance" in names:
        places = spikes.unit_table.filter(AXES).to_numpy(float).T
        covariates["distance"] = np.sqrt(sum((x[:, None] - x) ** 2 for x in places))
    covariates |= {
        "rate_a": np.broadcast_to(rates[:, None], (units, units)),
        "rate_b": np.broadcast_to(rates, (units, units)),
        "rate": np.sqrt(np.outer(rates, rates)),
        "slow_expected": products * len(jitter.lags) * jitter.bin_size,
        "cofiring": _correlation(covariance),
    }
    if spikes.trials is not None and "tuning" in names:
        covariates["tuning"] = _tuning_correlation(spikes, timeline, spikes.trials)
    return covariates


def default_formula(tested: pd.DataFrame) -> str:
    """A term for each covariate that varies among the tested pairs, as far as they suffice."""
    terms = []
    for name, term in _TERMS.items():
        if name in tested and (values := tested[name].round(9).nunique()) > 1:
            terms.append(name if term.startswith("s(") and values < _SPLINE_VALUES else term)
    return "p ~ " + (" + ".join(terms[: len(tested) // _PAIRS_PER_TERM]) or "1")


def _tuning_correlation(spikes: Spikes, timeline: Timeline, trials: pd.DataFrame) -> Floats:
    """The correlation across conditions of two units' mean rates. A flat curve gives 0."""
    curves = []
    for _, alike in trials.groupby("condition", observed=True, sort=False):
        spans = alike[["start", "stop"]].to_numpy(float)
        fired = [timeline.unit[i:j] for i, j in np.searchsorted(timeline.times, spans)]
        counts = np.bincount(np.concatenate(fired), minlength=timeline.units)
        seconds = exposure(spikes, spans).sum(axis=1)
        curves.append(np.where(seconds > 0, _ratio(counts, seconds), np.nan))
    rates = pd.DataFrame(curves)
    centred = (rates - rates.mean()).fillna(0).round(9).to_numpy()
    return _correlation(centred.T @ centred)


def _correlation(covariance: Floats) -> Floats:
    spread = np.sqrt(np.diag(covariance))
    return _ratio(covariance, np.outer(spread, spread))


def _ratio(top: Floats | Integers, bottom: Floats) -> Floats:
    """top / bottom, and 0 where there is nothing to divide by."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0))
