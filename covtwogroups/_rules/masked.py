"""Masking: FDR control at any n, whatever the model, when the nulls are independent and valid.

An *extreme* p-value and its *mirror* image are shown as one masked value. A working model that sees
only such values reveals the least promising rows, a batch at a time. Among the rows still hidden,
the mirrors count the false extremes, so (1 + mirrors) / (stretch * extremes) bounds the FDR (Lei
and Fithian 2018; Chao and Fithian 2021).

That bound cannot certify a handful of rows, so a part of the level is reserved for Benjamini and
Hochberg's rule. The FDR of a union is at most the sum of the two; docs/methods.md has the argument.
"""

from dataclasses import dataclass

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._progress import tick
from covtwogroups._rules.discreteness import clearest_lump, ones_in_place_of_mirrors
from covtwogroups._rules.running_mean import bh_qvalues
from covtwogroups._rules.ties import lump_at_one, ranks_and_twins, rounding_steps, unrounded
from covtwogroups._rules.working_model import WorkingModel
from covtwogroups._typing import Flags, Floats, Integers

# The mirror stops short of 1, where p-values pile up, and is wide, which steadies its count.
EXTREME, MIRROR_END, STRETCH = 0.2, 0.97, 3.0
# The share of the masked rows that is still hidden after each refit.
_SCHEDULE = (0.8, 0.65, 0.52, 0.42, 0.34, 0.27, 0.21, 0.16, 0.12, 0.08, 0.04, 0.0)
_SMALLNESS_WEIGHT = 0.3  # of -log(value) in the ranking: nearly free if the model is right
_RESERVE_REACH = 5.0  # the reserve can reject p-values up to this many times 1 / n
_RESERVE_SIGNALS = 5.0  # the reserve is (this / the evident number of signals)^2
_LEAST_RESERVE = 5e-4


@dataclass(frozen=True)
class Masked:
    """All that the ordering may know before rows are revealed."""

    values: Floats  # the extreme member of a row's pair, or the p-value of a row without one
    paired: Flags
    signs: Floats | None  # of the extreme member; its mirror has the opposite sign


def obstacle(pvalues: Floats) -> str | None:
    """Why masking cannot be valid on these p-values, as a sentence, or None."""
    if lump := clearest_lump(pvalues, up_to=EXTREME):
        value, rows = lump
        return (
            f"Masking needs continuous p-values, but {rows:,} of these lie together at "
            f"{value:.3g}, as those of rank tests, exact tests and counts do."
        )
    if ones := ones_in_place_of_mirrors(pvalues):
        return (
            f"Masking counts false discoveries by the p-values below 1, but {ones:,} of these are "
            "exactly 1 and too few lie below it, as with exact tests of small counts."
        )
    return None


def gap_in_proof(pvalues: Floats) -> str | None:
    """Why the proof may not cover p-values that `obstacle` lets pass, as a sentence, or None."""
    if not (ones := int(lump_at_one(pvalues).sum())):
        return None
    return (
        f"{ones:,} p-values are exactly 1, as with discrete tests whose possible values differ by "
        "row, and the proof of masking does not cover those."
    )


def untied(pvalues: Floats, signs: Floats | None, ranks: Integers) -> tuple[Floats, Floats | None]:
    """The p-values and signs with rounding undone and a lump at 1 spread out, by seeded draws.

    Every row is unrounded alike, or its last digits would tell an extreme from a mirror.
    A row at 1 may be a discrete test that had a chance t <= EXTREME of giving t instead. Spread
    over (EXTREME, 1), such rows supply the mirrors of those that did.
    """
    places, sides = np.random.default_rng(0).random((2, len(ranks)))[:, ranks]
    ones = lump_at_one(pvalues)
    spread = np.where(ones, 1 - (1 - EXTREME) * places, unrounded(pvalues, places))
    return spread, None if signs is None else np.where(ones, np.copysign(1, sides - 0.5), signs)


def mask(pvalues: Floats, signs: Floats | None) -> tuple[Masked, Flags]:
    """The masked data, and which rows are mirrors."""
    folded = (MIRROR_END - pvalues) / STRETCH
    is_mirror = (folded >= 0) & (folded <= EXTREME)
    values = np.where(is_mirror, folded, pvalues)
    shown_signs = None if signs is None else np.where(is_mirror, -signs, signs)
    return Masked(values, values <= EXTREME, shown_signs), is_mirror


def mirror_of(values: Floats) -> Floats:
    return MIRROR_END - STRETCH * values


def masked_qvalues(pvalues: Floats, signs: Floats | None, design: Floats, groups: Groups) -> Floats:
    """Valid only where `obstacle` finds none. The rows' order must not depend on their p-values."""
    if not (lump_at_one(pvalues).any() or rounding_steps(pvalues).any()):
        return _continuous_qvalues(pvalues, signs, design, groups)
    ranks, twins = ranks_and_twins(pvalues, signs, design)
    qvalues = _continuous_qvalues(*untied(pvalues, signs, ranks), design, groups)
    # Only their order decides which of two equal rows got which draw, so both take the worse q.
    worst = np.zeros(len(twins))
    np.maximum.at(worst, twins, qvalues)
    return worst[twins]


def _continuous_qvalues(
    pvalues: Floats, signs: Floats | None, design: Floats, groups: Groups
) -> Floats:
    masked, is_mirror = mask(pvalues, signs)
    turns = revealing_order(masked, is_mirror, design, groups)
    extremes, mirrors = (
        np.cumsum(np.bincount(turns[rows], minlength=turns.max() + 1)[::-1])[::-1]
        for rows in (masked.paired & ~is_mirror, is_mirror)
    )
    bound = np.minimum.accumulate((1 + mirrors) / (STRETCH * np.maximum(extremes, 1e-9)))
    reserve = reserved_level(masked)
    qvalues = np.where(masked.paired & ~is_mirror, np.minimum(bound[turns] + reserve, 1), 1.0)

    small = np.flatnonzero(pvalues <= min(_RESERVE_REACH / len(pvalues), EXTREME))
    by_bh = bh_qvalues(pvalues[small], len(pvalues))
    qvalues[small] = np.where(by_bh <= reserve, np.minimum(by_bh, qvalues[small]), qvalues[small])
    return qvalues


def revealing_order(masked: Masked, is_mirror: Flags, design: Floats, groups: Groups) -> Integers:
    """The turn on which each paired row is revealed. Rows that look alike share a turn.

    The order reads `is_mirror` only for rows that have been revealed.
    """
    model = WorkingModel(masked.values, mirror_of, masked.paired, masked.signs, design, groups)
    hidden = np.flatnonzero(masked.paired)
    turns, paired = np.zeros(len(is_mirror), dtype=np.int64), len(hidden)
    last = masked.values <= 1 / len(is_mirror)  # rows that might survive Bonferroni
    for share in _SCHEDULE:
        tick("Revealing masked rows")
        if not len(hidden):
            break
        model.refit()
        smallness = -np.log(masked.values[hidden] + 1e-300)
        promise = np.where(
            last[hidden], 1e4 + smallness, model.log_odds(hidden) + _SMALLNESS_WEIGHT * smallness
        )
        batch = promise <= np.quantile(
            promise, 1 - min(share * paired / len(hidden), 1), method="lower"
        )
        if share and (early := batch & ~last[hidden]).any():
            batch = early
        revealed, hidden = hidden[batch], hidden[~batch]
        turns[revealed] = turns.max() + 1 + np.unique(promise[batch], return_inverse=True)[1]
        model.reveal(revealed, is_mirror[revealed])
    return turns


def reserved_level(masked: Masked) -> float:
    """How much of the level goes to BH: all of it when signals are few, almost none when many.

    The guarantee needs that moving any p-value to within BH's reach never raises this.
    """
    rows = len(masked.values)
    reach = min(_RESERVE_REACH / rows, EXTREME)
    cuts = np.geomspace(reach, EXTREME, 12)
    counts = np.searchsorted(np.sort(masked.values[masked.paired]), cuts, side="right")
    # The null's density, at most, from beyond the mirror: signals lower it, a pile-up raises it.
    beyond = np.sum((masked.values > MIRROR_END) & (masked.values < 1))
    density = (np.sqrt(beyond) + 1) ** 2 / (1 - MIRROR_END)
    expected = cuts * (min(density, rows) + STRETCH * density)
    evident = max(float(np.max(counts - expected - 3 * np.sqrt(expected))), _RESERVE_SIGNALS)
    return max((_RESERVE_SIGNALS / evident) ** 2, _LEAST_RESERVE)
