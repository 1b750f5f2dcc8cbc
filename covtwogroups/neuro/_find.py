"""From spike trains to a table of tested pairs, and the fit that weighs them."""

import numpy as np
import pandas as pd

from covtwogroups._diagnostics.pvalue_checks import filtering
from covtwogroups._errors import InputError, choose, unknown
from covtwogroups._formula.parsing import parse_formula
from covtwogroups._model.model import TwoGroups
from covtwogroups._model.prepared import FEWEST_ROWS
from covtwogroups._progress import shown
from covtwogroups._typing import Floats
from covtwogroups.neuro._artefacts import flag_pairs, kept_out
from covtwogroups.neuro._coincidences import count_coincidences
from covtwogroups.neuro._covariates import covariate_names, default_formula, pair_covariates
from covtwogroups.neuro._exact import check_work, jitter_tests
from covtwogroups.neuro._jitter import Jitter
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._synchrony import PAIR_RULES, Synchrony
from covtwogroups.neuro._timeline import Timeline

MOST_UNITS = 3_000  # 4.5 million pairs
MOST_SPIKES = 100_000_000

_NEEDS = {"distance": "positions", "tuning": "trials with conditions"}


def find_synchrony(
    spikes: Spikes,
    *,
    max_lag: float | None = None,
    window: float | None = None,
    directed: bool = False,
    min_lag: float | None = None,
    bin_size: float = 0.001,
    formula: str | None = None,
    rule: str = "weighted",
    keep_flagged: bool = False,
) -> Synchrony:
    """Test every pair of units for more coincidences than jittering their spikes would leave.

    The null is interval jitter that keeps bursts whole: in the unit with fewer spikes, each lone
    spike or burst moves so that it starts anywhere in its window. Tails are exact, with no
    resampling. The test runs on two grids of windows, half a window apart, and ``p`` is twice the
    smaller tail. If there are trials, only their spikes are used.

    Parameters
    ----------
    spikes : Spikes
    max_lag : float, optional
        The longest lag of a coincidence, in seconds: by default 0.002, or 0.004 if `directed`.
    window : float, optional
        Firing together on this time scale, or a slower one, is not synchrony. In seconds: by
        default 0.02, or 0.01 if `directed`.
    directed : bool
        Test each ordered pair for spikes of ``unit_b`` from `min_lag` to `max_lag` after those of
        ``unit_a``.
    min_lag : float, optional
        Only if `directed`; by default 0.001.
    bin_size : float
        In seconds. The lags and the window are whole numbers of bins.
    formula : str, optional
        Such as ``"p ~ s(distance)"``, from the covariates in `Synchrony.pairs`. By default each
        one that is available has a term.
    rule : {"weighted", "bh", "by", "masked", "lfdr"}
        The default of `Synchrony.reject`. ``"by"`` is Benjamini and Yekutieli's rule, which is
        proved under any dependence and finds fewer. The others are those of `Fit.reject`.
    keep_flagged : bool
        Let pairs that are flagged as duplicate or shadowed be discoveries.

    Returns
    -------
    Synchrony

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> spikes, truth = neuro.simulate_spikes(units=20, duration=120)
    >>> found = neuro.find_synchrony(spikes)
    >>> bool(truth["synchronous"][found.reject(0.1)].mean() > 0.7)
    True
    """
    if not isinstance(spikes, Spikes):
        raise InputError(
            f"find_synchrony takes Spikes, not {type(spikes).__name__}. Make them with "
            "read_spikes(path), or with Spikes(times, units)."
        )
    jitter = Jitter.checked(min_lag, max_lag, window, bin_size, bool(directed))
    choose("rule", rule, PAIR_RULES)
    if formula is not None:
        _check_formula(formula, spikes)
    _check_size(spikes)
    with shown():
        timeline = Timeline.of(spikes, jitter)
        pairs = pair_table(spikes, timeline)
        eligible = ~pairs["flag"].isin(kept_out(keep_flagged))
        fit = None
        if _can_be_modelled(pairs["p"][eligible].to_numpy()):
            table = _model_table(pairs, eligible)
            formula = formula or default_formula(table[eligible])
            fit = TwoGroups(formula, table, statistic="p").fit()
    return Synchrony(pairs, fit, spikes, formula or "p ~ 1", rule, bool(keep_flagged), timeline)


def pair_table(spikes: Spikes, timeline: Timeline) -> pd.DataFrame:
    jitter, units = timeline.jitter, timeline.units
    check_work(timeline)
    first, second = (jitter_tests(timeline, offset) for offset in jitter.offsets)
    variance = (first.variance + second.variance) / 2
    excess = (first.excess + second.excess) / 2
    counts, covariates = count_coincidences(timeline, excess), pair_covariates(spikes, timeline)
    columns = {
        "observed": counts.observed.astype(np.int64),
        "expected": counts.expected,
        "z": np.divide(excess, np.sqrt(variance), out=np.zeros_like(excess), where=variance > 0),
        "p": np.minimum(2 * np.minimum(first.p, second.p), 1),  # Bonferroni, over the two grids
        **covariates,
        "flag": flag_pairs(counts, variance, covariates.get("distance"), spikes.unit_table),
    }
    a, b = np.nonzero(~np.eye(units, dtype=bool)) if jitter.directed else np.triu_indices(units, 1)
    labels = spikes.unit_table.index
    by_pair = {name: matrix[a, b] for name, matrix in columns.items()}
    return pd.DataFrame({"unit_a": labels[a], "unit_b": labels[b], **by_pair})


def _can_be_modelled(pvalues: Floats) -> bool:
    """A fit needs some rows, and among them some that differ and some that could be null."""
    return len(pvalues) >= FEWEST_ROWS and bool(np.ptp(pvalues)) and not filtering(pvalues)


def _model_table(pairs: pd.DataFrame, eligible: "pd.Series[bool]") -> pd.DataFrame:
    """The pairs as the model sees them: no p for those kept out, and no distance missing."""
    table = pairs.assign(p=pairs["p"].where(eligible))
    if "distance" in table:
        table["distance"] = table["distance"].fillna(table["distance"].median())
    return table


def _check_formula(formula: str, spikes: Spikes) -> None:
    parsed = parse_formula(formula)
    if list(parsed.response.columns) != ["p"]:
        raise InputError(f"The formula's response must be p, as in 'p ~ s(distance)': {formula!r}.")
    known = covariate_names(spikes)
    for name in parsed.covariates:
        if name in ("observed", "expected", "z", "p", "flag"):
            raise InputError(
                f"{name!r} depends on the fine timing that is being tested, so it cannot be a "
                f"covariate. Use {', '.join(known)}."
            )
        if name in _NEEDS and name not in known:
            raise InputError(f"The formula uses {name}, but the recording has no {_NEEDS[name]}.")
        if name not in (*known, "unit_a", "unit_b"):
            raise unknown("covariate", name, known)


def _check_size(spikes: Spikes) -> None:
    if (units := len(spikes.unit_table)) > MOST_UNITS:
        raise InputError(
            f"There are {units:,} units, and the limit is {MOST_UNITS:,}. "
            "Choose some with spikes.select(units)."
        )
    if len(spikes.times) > MOST_SPIKES:
        raise InputError(
            f"There are {len(spikes.times):,} spikes, and the limit is {MOST_SPIKES:,}. "
            "Choose some units with spikes.select(units), or use a part of the recording."
        )
