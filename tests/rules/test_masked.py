from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._rules import RULES, masked, working_model

LINEAR = Groups(np.array([0, 1]), np.ones(2))


def screen(rows, seed, prior=lambda x: special.expit(5 * x - 4), effect=2.5):
    generator = np.random.default_rng(seed)
    x = generator.random(rows)
    is_signal = generator.random(rows) < prior(x)
    z = generator.standard_normal(rows) + effect * is_signal
    return pd.DataFrame({"x": x, "z": z, "p": 2 * stats.norm.sf(np.abs(z)), "is_signal": is_signal})


def design_of(table):
    return np.array([np.ones(len(table)), stats.zscore(table["x"])])


def mirrored(pvalues):
    """The other member of each pair."""
    folded = (masked.MIRROR_END - pvalues) / masked.STRETCH
    return np.where(pvalues <= masked.EXTREME, masked.mirror_of(pvalues), folded)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("refits", [1, 6])
def test_swapping_hidden_rows_changes_neither_the_fit_nor_the_order(signed, refits, monkeypatch):
    """Until a swapped row is revealed, nothing may depend on the swap."""
    fits, batches = [], []

    class Watched(working_model.WorkingModel):
        def reveal(self, rows, is_mirror):
            fits.append(self._parameters)
            batches.append(rows)
            super().reveal(rows, is_mirror)

    def run(pvalues, signs):
        fits.clear()
        batches.clear()
        shown, is_mirror = masked.mask(pvalues, signs)
        turns = masked.revealing_order(shown, is_mirror, design, LINEAR)
        return list(fits), list(batches), turns, is_mirror

    # With these, folding is exact in binary, so that the fits can be compared bit for bit.
    for name, value in {"MIRROR_END": 0.96875, "STRETCH": 2.0, "WorkingModel": Watched}.items():
        monkeypatch.setattr(masked, name, value)
    table = screen(1_500, seed=0)
    design, pvalues = design_of(table), np.ceil(table["p"].to_numpy() * 2**40) / 2**40
    signs = np.sign(table["z"].to_numpy()) if signed else None
    first_fits, first_batches, first_turns, first_secret = run(pvalues, signs)

    swap = np.zeros(len(table), bool)
    swap[np.concatenate(first_batches[refits - 1 :])] = True
    swap &= np.random.default_rng(1).random(len(table)) < 0.5
    second_fits, second_batches, second_turns, second_secret = run(
        np.where(swap, mirrored(pvalues), pvalues),
        np.where(swap, -signs, signs) if signed else None,
    )

    assert swap.sum() > 100
    assert_array_equal(first_secret != second_secret, swap)
    assert_array_equal(first_fits[:refits], second_fits[:refits])
    revealed = np.concatenate(first_batches[:refits])
    assert_array_equal(revealed, np.concatenate(second_batches[:refits]))
    assert_array_equal(first_turns[revealed], second_turns[revealed])
    assert not np.array_equal(first_fits[refits], second_fits[refits])  # now it has seen the swap


def test_the_masked_qvalues_ignore_the_method_and_the_fitted_model():
    model = ctg.TwoGroups("z ~ x", screen(800, seed=2))
    by_default, by_mle = (model.fit(m).to_frame(rule="masked") for m in ("regularized", "joint"))
    assert by_default["discovery"].sum() > 50
    assert_array_equal(by_default["qvalue"], by_mle["qvalue"])


def false_shares(tables, level):
    for table in tables:
        found = (
            masked.masked_qvalues(table["p"].to_numpy(), None, design_of(table), LINEAR) <= level
        )
        yield np.sum(found & ~table["is_signal"]) / max(found.sum(), 1), found.sum()


def comb(seed):
    """The prior flips twenty times along x, which a linear model cannot follow."""
    return screen(400, seed, prior=lambda x: 0.5 * (np.sin(60 * x) > 0), effect=3)


def lumpy(seed):
    """Signals lie in a narrow band of p, and the nulls of small x pile up near 1."""
    table = screen(400, seed)
    uniform = np.random.default_rng([seed, 1]).random(len(table))
    null = uniform ** np.where(table["x"] < 0.3, 0.3, 1)
    return table.assign(p=np.where(table["is_signal"], 0.004 + 0.004 * uniform, null))


@pytest.mark.parametrize("make", [comb, lumpy])
def test_the_level_holds_under_a_badly_wrong_model(make):
    shares, counts = np.array(list(false_shares(map(make, range(50)), 0.2))).T
    assert shares.mean() < 0.2 + 2 * stats.sem(shares)
    assert counts.mean() > 50


def test_pure_noise_rarely_gives_a_discovery():
    noise = (screen(100, seed, effect=0).assign(is_signal=False) for seed in range(100))
    with_discoveries = sum(count > 0 for _, count in false_shares(noise, 0.1))
    assert with_discoveries <= stats.binom.ppf(0.99, 100, 0.1)


@pytest.mark.parametrize("hits", [1, 3, 9, 17, 40])
@pytest.mark.parametrize("level", [0.01, 0.1])
def test_hits_that_only_just_survive_bonferroni_are_found(hits, level):
    table = screen(3_000, seed=hits, effect=0)
    table.loc[: hits - 1, "p"] = np.linspace(0.9, 0.99, hits) * level / len(table)
    assert ctg.TwoGroups("p ~ x", table, statistic="p").fit().reject(level, "masked")[:hits].all()


def test_moving_a_pvalue_within_reach_of_bh_never_raises_its_reserve():
    """The guarantee for the union of the two rules rests on this."""
    table = screen(300, seed=3, effect=3)
    pvalues = table["p"].to_numpy()

    def reserve(pvalues):
        return masked.reserved_level(masked.mask(pvalues, None)[0])

    moved = [reserve(np.where(table.index == row, 4.9 / 300, pvalues)) for row in table.index]
    assert min(moved) < max(moved) <= reserve(pvalues)


def test_rounding_to_hundredths_costs_few_discoveries():
    table = screen(2_000, seed=4, effect=3)
    exact, rounded = (
        ctg.TwoGroups("p ~ x", table.assign(p=p), statistic="p").fit().reject(rule="masked").sum()
        for p in (table["p"], np.ceil(100 * table["p"]) / 100)
    )
    assert 0.85 * exact < rounded < 1.05 * exact


def printed(pvalues, digits):
    return np.array([float(f"{p:.{digits}g}") for p in pvalues])


ROUNDINGS = {
    "up": lambda p: np.ceil(100 * p) / 100,
    "to nearest": lambda p: p.round(2),
    "to two digits": lambda p: printed(p, 2),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_the_last_digits_of_a_masked_value_do_not_tell_a_mirror(rounding, monkeypatch):
    shown = []

    class Watched(working_model.WorkingModel):
        def __init__(self, values, *others):
            shown.append(values)
            super().__init__(values, *others)

    monkeypatch.setattr(masked, "WorkingModel", Watched)
    table = screen(4_000, seed=7, effect=0)
    pvalues = ROUNDINGS[rounding](table["p"].to_numpy())
    masked.masked_qvalues(pvalues, None, design_of(table), LINEAR)
    within_step = (100 * shown[0] + 1e-9) % 1
    extremes, mirrors = within_step[pvalues < 0.19], within_step[abs(pvalues - 0.67) < 0.29]
    assert stats.ks_2samp(extremes, mirrors).pvalue > 0.001


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rounded_pvalues_get_the_same_qvalues_in_any_order(rounding):
    table = screen(1_500, seed=8, effect=3)
    table = table.assign(x=table["x"].round(1), p=ROUNDINGS[rounding](table["p"].to_numpy()))
    pvalues, design = table["p"].to_numpy(), design_of(table)
    order = np.random.default_rng(0).permutation(len(table))
    qvalues = masked.masked_qvalues(pvalues, None, design, LINEAR)
    shuffled = masked.masked_qvalues(pvalues[order], None, design[:, order], LINEAR)
    assert np.sum(qvalues <= 0.1) > 100
    assert_array_equal(shuffled, qvalues[order])
    assert table.assign(q=qvalues).groupby(["x", "p"])["q"].nunique().max() == 1


HARMLESS = ROUNDINGS | {
    "continuous": lambda p: p,
    "single precision": lambda p: p.astype(np.float32).astype(float),
    "three digits": lambda p: printed(p, 3),
    "three digits, single precision": lambda p: printed(p, 3).astype(np.float32).astype(float),
    "six digits": lambda p: printed(p, 6),
    "1,000 permutations": lambda p: np.ceil(1_001 * p) / 1_001,
    "z to two decimals": lambda p: 2 * stats.norm.sf(stats.norm.isf(p / 2).round(2)),
    "a floor": lambda p: np.maximum(p, 1e-4),
    "a few repeated rows": lambda p: np.concatenate([p, p[:20], p[:5]]),
    **{
        f"a lump at {value}": lambda p, value=value: np.append(p, np.full(len(p) // 2, value))
        for value in (0.0, 0.8, 0.99, 1.0)
    },
}


@pytest.mark.parametrize("change", HARMLESS)
def test_harmless_ties_are_no_obstacle(change):
    for rows, effect in [(30, 3), (500, 0), (5_000, 0), (20_000, 3)]:
        pvalues = screen(rows, seed=rows, effect=effect)["p"].to_numpy()
        assert masked.obstacle(HARMLESS[change](pvalues)) is None


def test_a_lump_of_equal_pvalues_inside_the_mirror_does_not_pass_for_signal():
    table = screen(3_000, seed=5, effect=3)
    lumped = table.assign(p=table["p"].mask(table["x"] < 0.1, masked.mirror_of(0.005)))
    plain, found = (
        ctg.TwoGroups("p ~ s(x)", rows, statistic="p").fit().reject(rule="masked").sum()
        for rows in (table, lumped)
    )
    assert found > 0.9 * plain


def test_the_qvalues_the_table_and_the_summary_follow_the_rule():
    fit = ctg.TwoGroups("p ~ x", screen(2_000, seed=6), statistic="p").fit()
    assert_array_equal(fit.qvalue <= 0.1, fit.reject(0.1))
    assert fit.reject(0.1, "masked").sum() != fit.reject(0.1, "lfdr").sum()
    for rule in ("masked", "lfdr"):
        frame, found = fit.to_frame(0.1, rule), fit.reject(0.1, rule)
        assert_array_equal(frame["qvalue"] <= 0.1, found)
        assert str(fit.summary(0.1, rule)).startswith(f"{found.sum():,} discoveries")


# The best counts in Zhang, Xia and Zou (2019), which exceed those of BH and IHW in each set.
PUBLISHED = [
    ("airway", "p_val ~ s(x)", 0.1, 6_050, 4_883),
    ("pasilla", "p_val ~ s(x)", 0.1, 856, 765),
    ("proteomics", "p_val ~ s(x)", 0.1, 409, 245),
    ("fmri_imagination", "p_val ~ C(B_label) + s(ix) + s(iy) + s(iz)", 0.1, 2_237, 2_151),
]


@pytest.mark.parametrize(("name", "formula", "level", "best", "by_ihw"), PUBLISHED)
def test_real_screens_give_about_the_best_published_count(
    name, formula, level, best, by_ihw, real_data
):
    table = ctg.read_table(real_data(f"pvalues/{name}"))
    if "p_val" not in table:
        table.columns = ["p_val", "unused", "x"]
    found = ctg.TwoGroups(formula, table, statistic="p").fit().reject(level, "masked").sum()
    assert found >= max(0.97 * best, by_ihw)


def test_the_microbiome_screen_of_rank_tests_is_declined(real_data):
    pvalues = ctg.read_table(real_data("pvalues/microbiome_enigma_al"))["p_val"].to_numpy()
    assert "42 of these lie together at 0.16" in masked.obstacle(pvalues)


def test_rounding_errors_barely_move_the_discoveries(real_data, monkeypatch):
    """Here the estimated FDR stays near the level for long, which magnifies any unsteadiness."""
    monkeypatch.setitem(RULES, "masked", replace(RULES["masked"], obstacle=None))
    name, formula, level = "microbiome_enigma_al", "p_val ~ s(ubiquity) + s(mean_abun)", 0.2
    table = ctg.read_table(real_data(f"pvalues/{name}"))
    nudged = (table.assign(p_val=table["p_val"] * (1 - k * 1e-15)) for k in range(5))
    counts = [
        ctg.TwoGroups(formula, t, statistic="p").fit().reject(level, "masked").sum() for t in nudged
    ]
    assert np.ptp(counts) <= 0.02 * np.mean(counts)
