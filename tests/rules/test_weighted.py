"""Each step of docs/proof.md, and then what the rule is for: power."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._rules import weighted
from covtwogroups._rules.weight_model import WeightModel, bin_edges, shrinkage_blocks

GROUPS = Groups(np.array([0, 1, 2, 3]), np.ones(4))


def screen(rows, seed, prior=lambda x: special.expit(6 * x - 4), effect=2.5):
    generator = np.random.default_rng(seed)
    x, other = generator.random((2, rows))
    is_signal = generator.random(rows) < prior(x)
    z = generator.standard_normal(rows) + effect * is_signal
    columns = {"x": x, "other": other, "z": z, "is_signal": is_signal}
    return pd.DataFrame(columns).assign(p=2 * stats.norm.sf(np.abs(z)))


def rows_of(table, signed):
    x, heavy = stats.zscore(table["x"]), stats.zscore(table["other"] ** -0.5)
    design = np.array([np.ones(len(table)), x, stats.zscore(x**2), heavy])
    tails = (table["z"].to_numpy() < 0) * int(signed)
    return weighted.Tests(table["p"].to_numpy().copy(), tails, design)


def learn(tests, signed):
    return weighted.Weights.learn(lambda f: [f(tests)], len(tests.pvalues), signed, GROUPS)


def regions(pvalues, tail_of_row, tails):
    """Regions by tails by rows: 1{in the region} / its least null probability, from the manual."""
    found = [[np.ones(len(pvalues)), (pvalues > 0.5) * 2.0, (pvalues > 0.75) * 4.0]] * tails
    other_tail = [((tail_of_row != s) | (pvalues == 1)) * 2.0 for s in range(2)]
    last = other_tail if tails == 2 else [(pvalues > 0.9) * 10.0]
    return np.swapaxes([[*first, more] for first, more in zip(found, last, strict=True)], 0, 1)


def refitted_charges(tests, tails):
    """The manual's learner, run from scratch with no bounds: tails by rows."""
    (pvalues, tail_of_row, design), rows = tests, len(tests.pvalues)
    edges = bin_edges(rows)
    below = [[np.sum((pvalues <= e) & (tail_of_row == s)) for e in edges] for s in range(tails)]
    model = WeightModel.of(np.diff(below, prepend=0), edges)
    small = [(pvalues <= model.cut) & (tail_of_row == s) for s in range(tails)]
    beta = model.coefficients((small @ design.T / rows)[..., None], shrinkage_blocks(GROUPS))
    scores, inside = model.scores(beta[..., 0] @ design)[0], regions(pvalues, tail_of_row, tails)
    estimates = (inside * (model.linearised(beta)[..., 0] @ design)).mean(axis=(1, 2))
    votes = np.maximum(weighted._NEARLY_BEST / rows**0.5 - estimates + estimates.min(), 0)
    per_score = votes / votes.sum() / (inside * scores).mean(axis=(1, 2))
    return model.equal_share + (1 - model.equal_share) * scores * np.tensordot(per_score, inside, 1)


def moved(tests, row, pvalue, tail):
    pvalues, tails = tests.pvalues.copy(), tests.tails.copy()
    pvalues[row], tails[row] = pvalue, tail
    return weighted.Tests(pvalues, tails, tests.design)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(("rows", "seed"), [(60, 0), (300, 1), (300, 2), (2_000, 3)])
def test_weights_are_just_under_the_least_expected_charges_of_a_refitted_learner(
    rows, seed, signed
):
    tests, tails = rows_of(screen(rows, seed), signed), 1 + signed
    assert refitted_charges(tests, tails).sum() / tails == pytest.approx(rows)

    weights, ratios = learn(tests, signed), []
    falling = np.unique([*bin_edges(rows), 0.4, 0.6, 0.95])[::-1]
    widths = falling - np.append(falling[1:], 0)
    for row in np.flatnonzero(tests.pvalues <= weights.cut)[:6]:
        own = tests.tails[row]
        charges = [
            [refitted_charges(moved(tests, row, p, tail), tails)[own, row] for p in falling]
            for tail in range(tails)
        ]
        least = np.mean(np.minimum.accumulate(charges, axis=1) @ widths)
        ratios.append(weights.of(tests.design[:, [row]], own)[0] / least)
    assert max(ratios) <= 1 + 1e-9
    assert min(ratios) > (0.98 if rows > 1_000 else 0.5)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_moving_any_row_below_the_cut_to_0_changes_no_weight(seed, signed):
    """The share of signals varies, so that some data sets lie at the edge between two cuts."""
    tests = rows_of(screen(500, seed, prior=lambda x: 0.025 * seed * x), signed)
    weights = learn(tests, signed)
    zeroed = tests._replace(pvalues=np.where(tests.pvalues <= weights.cut, 0, tests.pvalues))
    again = learn(zeroed, signed)
    assert again.cut == weights.cut
    assert_allclose(again.of(tests.design, 0), weights.of(tests.design, 0), rtol=1e-9)
    assert np.isinf(weights.weighted_pvalues(tests)[tests.pvalues > weights.cut]).all()


def test_null_weights_average_at_most_1_when_the_learner_is_fooled():
    """Step 2, with nulls that are uniform at one end of the covariate and all 1 at the other."""
    generator, means = np.random.default_rng(0), []
    tests = rows_of(screen(40, 0), signed=False)
    for _ in range(40):
        pvalues = np.where(tests.design[1] > 0, generator.random(40), 1.0)
        data = tests._replace(pvalues=pvalues)
        row = generator.integers(40, size=5)
        means += [learn(moved(data, i, 0, 0), False).of(data.design[:, [i]], 0)[0] for i in row]
    assert np.mean(means) <= 1 + 3 * stats.sem(means)


@pytest.mark.parametrize("formula", ["p ~ 1", "p ~ C(group)", "p ~ s(x) + C(group)"])
def test_the_order_of_the_rows_changes_nothing_and_equal_rows_fare_alike(formula):
    table = screen(2_000, 0).assign(group=lambda t: (4 * t["x"]).astype(int))
    table = table.assign(p=np.ceil(table["p"] * 200) / 200, x=table["x"].round(1))
    first, second = (
        ctg.TwoGroups(formula, rows, statistic="p").fit().qvalue.sort_index()
        for rows in (table, table.sample(frac=1, random_state=1))
    )
    assert_allclose(first, second, rtol=1e-12)
    assert first.groupby([table["p"], table["x"], table["group"]]).agg(np.ptp).max() < 1e-12


def found_by_both(table, signed=False):
    tests = rows_of(table, signed)
    signs = np.sign(table["z"].to_numpy()) if signed else None
    qvalues = weighted.weighted_qvalues(tests.pvalues, signs, tests.design, GROUPS)
    by_rule = np.array([qvalues, stats.false_discovery_control(table["p"])]) <= 0.1
    return (by_rule & table["is_signal"].to_numpy()).sum(axis=1)


@pytest.mark.parametrize(("rows", "share"), [(200, 0.9), (1_000, 0.97)])
@pytest.mark.parametrize(("prior", "effect"), [(0.02, 3.5), (0.1, 2.5)])
def test_useless_covariates_cost_little(rows, share, prior, effect):
    tables = (screen(rows, seed, lambda x: prior, effect) for seed in range(60))
    ours, by_bh = np.sum([found_by_both(table) for table in tables], axis=0)
    assert ours >= share * by_bh


def test_a_covariate_and_a_sign_each_add_power():
    table = screen(10_000, 0, effect=2)
    (unsigned, by_bh), (signed, _) = found_by_both(table), found_by_both(table, signed=True)
    assert signed > 1.15 * unsigned > 1.15 * 1.5 * by_bh


def test_a_covariate_helps_in_a_sparse_screen():
    ours, by_bh = found_by_both(screen(200_000, 0, lambda x: 0.008 * x**4, effect=3.5))
    assert ours > 1.15 * by_bh


def test_a_pile_up_near_1_leaves_exactly_the_discoveries_of_bh():
    table = screen(5_000, 0, lambda x: 0.05, effect=3.5)
    pvalues = np.where(table["other"] < 0.3, 1, table["p"])
    qvalues = weighted.weighted_qvalues(pvalues, None, np.ones((1, 5_000)), Groups(*np.eye(2, 1)))
    by_bh = stats.false_discovery_control(pvalues)
    for level in (0.01, 0.1, 0.3):
        assert_array_equal(qvalues <= level, by_bh <= level)


# The best counts in Zhang, Xia and Zou (2019).
SCREENS = [
    ("pvalues/airway", "p_val ~ s(x)", 0.1, 6_050),
    ("pvalues/pasilla", "p_val ~ s(x)", 0.1, 856),
    ("pvalues/proteomics", "p_val ~ s(x)", 0.1, 409),
    ("pvalues/microbiome_enigma_al", "p_val ~ s(ubiquity) + s(mean_abun)", 0.2, 503),
    ("pvalues/fmri_imagination", "p_val ~ C(B_label)", 0.1, 2_237),
    ("tables/condition_treated_results.csv", "pvalue ~ s(baseMean)", 0.1, None),
    ("tables/GSE2034.top.table.tsv", "`P.Value` ~ 1", 0.1, None),
    ("tables/mageck_rra.txt", "`neg|p-value` ~ 1", 0.1, None),
]


@pytest.mark.parametrize(("name", "formula", "level", "best"), SCREENS)
def test_real_screens_never_give_fewer_than_bh(name, formula, level, best, real_data):
    table = ctg.read_table(real_data(name))
    if table.shape[1] == 3 and "p_val" not in table:
        table.columns = ["p_val", "unused", "x"]
    fit = ctg.TwoGroups(formula, table, statistic="p").fit()
    by_bh = stats.false_discovery_control(table[formula.split(" ~")[0].strip("`")].dropna())
    for each in (0.01, 0.05, level):
        assert fit.reject(each).sum() >= np.sum(by_bh <= each)
    if best:
        assert fit.reject(level).sum() >= 0.93 * best
