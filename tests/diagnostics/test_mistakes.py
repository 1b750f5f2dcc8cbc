"""A column that is not what it is declared to be is refused or flagged, and a sound one is not."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._diagnostics.edges import chance_of_edge
from covtwogroups._diagnostics.pvalue_checks import check_pvalues
from covtwogroups._diagnostics.strata import Scored
from covtwogroups._model import response
from tests.diagnostics import columns
from tests.diagnostics.columns import scores, two_sided

pytestmark = pytest.mark.filterwarnings("ignore:.*looks filtered")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def fit(y, se=None, **options):
    errors = {} if se is None else {"se": "se"}
    return ctg.TwoGroups("y ~ 1", pd.DataFrame({"y": y, "se": se}), **errors, **options).fit()


def serious(fitted):
    return {finding.name: str(finding) for finding in fitted.check() if finding.serious}


def serious_of_pvalues(pvalues, name="p"):
    found = check_pvalues(np.sort(pvalues), name, Scored(*np.zeros((3, 0))))
    return [finding.name for finding in found if finding.serious]


def real(name):
    path = Path(os.environ.get("COVTWOGROUPS_DATA", "absent"), name)
    if not path.exists():
        pytest.skip("COVTWOGROUPS_DATA does not hold the real tables")
    return ctg.read_table(path)


@pytest.mark.parametrize("options", [{}, {"null": "empirical"}, {"statistic": "t", "df": 500}])
@pytest.mark.parametrize("kind", columns.UNSIGNED)
def test_an_unsigned_column_is_refused_as_what_it_is(kind, options, rng):
    spoil, words = columns.UNSIGNED[kind]
    with pytest.raises(ctg.InputError, match=f"Column 'y' does not hold.*{words}"):
        fit(spoil(scores(rng)), **options)


def test_placeholders_do_not_hide_that_a_column_is_unsigned(rng):
    with pytest.raises(ctg.InputError, match="never goes below 0"):
        fit(np.append(np.abs(scores(rng)), [0] * 50 + [-9999] * 5))


def test_a_short_unsigned_column_is_flagged_and_not_refused():
    assert "wrong_scale" in serious(fit(stats.halfnorm.ppf(np.linspace(0.02, 0.98, 20))))


@pytest.mark.parametrize(
    "column",
    [lambda rng: 100 * rng.random(500), lambda rng: rng.chisquare(20, 500)],
    ids=["percentages", "chi-square"],
)
def test_unsigned_values_far_from_0_are_flagged(column, rng):
    assert "unsigned values" in serious(fit(column(rng)))["null_misfit"]


@pytest.mark.parametrize("effect", [0, 1, 2, 3])
def test_the_chance_of_an_edge_is_a_valid_pvalue_whatever_the_effect(effect, rng):
    samples = rng.normal(effect, 1, (300, 12))
    small = sum(sample.min() > 0 and chance_of_edge(sample) <= 0.05 for sample in samples)
    assert small <= 0.05 * 300


def test_odds_ratios_with_errors_are_flagged(rng):
    se = rng.uniform(0.02, 0.1, 4_000)
    assert "odds ratios" in serious(fit(np.exp(se * scores(rng)), se))["wrong_scale"]


def test_absolute_estimates_with_errors_are_refused(rng):
    se = rng.uniform(0.02, 0.1, 4_000)
    with pytest.raises(ctg.InputError, match="signed estimates"):
        fit(np.abs(se * scores(rng)), se)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (np.log, "logarithms"),
        (lambda p: -np.log10(p), "-log10"),
        (lambda p: 100 * p, "percentages"),
        (stats.norm.ppf, "signed statistics"),
        (lambda p: np.where(p > 0.9, -1, p), "make them NaN"),
    ],
)
def test_what_is_not_a_pvalue_is_refused_as_what_it_is(spoil, words, rng):
    with pytest.raises(ctg.InputError, match=words):
        fit(spoil(two_sided(scores(rng))), statistic="p")


def test_a_pvalue_a_rounding_error_above_1_is_1(rng):
    p = two_sided(scores(rng, 300))
    above, at = (fit(np.append(p, last), statistic="p") for last in (1 + 2.3e-16, 1))
    assert above.lfdr.equals(at.lfdr)


def test_pvalues_all_at_one_tiny_value_are_all_found():
    assert fit(np.full(30, 1e-10), statistic="p").reject().all()


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize("kind", ["BH", "Storey", "Bonferroni", "Holm"])
def test_adjusted_pvalues_are_flagged_by_their_shape(kind, share, rng):
    adjusted = (columns.ADJUSTMENTS[kind](columns.plain(rng, 4_000, share)) for _ in range(10))
    assert sum(serious_of_pvalues(p) == ["pvalues_adjusted"] for p in adjusted) >= 8


@pytest.mark.parametrize("name", ["padj", "adj.P.Val", "FDR", "q_value", "p_BH"])
def test_a_name_is_evidence_of_adjustment_only_with_ties(name, rng):
    p = columns.plain(rng, 4_000, 0.4)
    assert serious_of_pvalues(stats.false_discovery_control(p).round(3), name)
    assert not serious_of_pvalues(p, name)
    assert not serious_of_pvalues(p.round(3), "p_unadjusted")


@pytest.mark.parametrize("kind", columns.VALID_PVALUES)
def test_valid_pvalues_raise_no_alarm(kind, rng):
    for rows, share in (200, 0), (200, 0.3), (2_000, 0), (2_000, 0.1):
        assert not serious_of_pvalues(columns.VALID_PVALUES[kind](rng, rows, share))


@pytest.mark.parametrize("method", ["central", "mle"])
@pytest.mark.parametrize("decimals", [1, 15])
def test_a_lump_of_zeros_does_not_narrow_an_empirical_null(method, decimals, rng):
    z = np.append(np.zeros(500), rng.standard_normal(9_500)).round(decimals)
    fitted = fit(z, null=ctg.nulls.Empirical(method))
    assert fitted.null.sd == pytest.approx(1, abs=0.05)
    assert not fitted.reject().any()
    assert not serious(fitted)
    assert "The value 0 fills" in str(fitted.check()).replace("-0", "0")


def test_central_matching_on_pure_noise_is_as_steady_as_a_sample_sd(rng):
    for z in rng.standard_normal((10, 5_000)):
        assert ctg.nulls.Empirical()._estimate(z, "z").sd == pytest.approx(z.std(), abs=0.01)


@pytest.mark.parametrize(("share", "value"), [(0.03, 0), (2 / 3, 0), (0.1, 1e-99)])
def test_a_lump_of_zero_pvalues_is_flagged(share, value, rng):
    p = np.where(rng.random(4_000) < share, value, two_sided(scores(rng)))
    assert f"exactly {value}," in serious(fit(p, statistic="p"))["placeholders"]


def test_a_lump_of_sentinels_is_flagged_and_a_cap_is_not(rng):
    z = scores(rng, effect=8)
    assert "value -20 " in serious(fit(np.append(z, [-20] * 40)))["placeholders"]
    assert not serious(fit(z.clip(-8, 8)))


@pytest.mark.parametrize(
    "keep",
    [lambda z: z[np.abs(z) > 0.5], lambda z: z[np.abs(z) > 1.96], lambda z: z[z > 1.5]],
    ids=["mild", "significant", "one side"],
)
def test_a_list_filtered_on_its_statistic_is_flagged(keep, rng):
    z = keep(scores(rng))
    assert "all the tests" in serious(fit(z))["filtered"]
    assert "pvalues_filtered" in serious(fit(two_sided(z), statistic="p"))


def test_the_top_rows_of_each_group_are_flagged(rng):
    z = np.concatenate([scores(rng, 1_000, share) for share in np.linspace(0, 0.1, 8)])
    assert "filtered" in str(serious(fit(columns.top_of_each_group(z))))


@pytest.mark.parametrize("given", ["estimates", "z", "p"])
def test_noise_filtered_on_its_estimate_is_flagged_and_the_filter_is_named(given, rng):
    se = rng.uniform(0.05, 0.5, 10_000)
    z = rng.standard_normal(10_000)
    z, se = z[np.abs(z * se) > 0.25], se[np.abs(z * se) > 0.25]
    if given == "p":
        fitted = fit(two_sided(z), statistic="p")
    else:
        fitted = fit(z) if given == "z" else fit(z * se, se)
    assert "filtered" in " ".join(serious(fitted).values())


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (lambda rng: rng.normal(70, 1, 1_000), {"statistic": "t", "df": 10}),
        (lambda rng: rng.normal(70, 5, 1_000), {}),
        (lambda rng: rng.normal(4, 1, 1_000), {}),
        (lambda rng: rng.normal(4 * (rng.random(2_000) < 0.9)), {}),
        (lambda rng: scores(rng, share=0.9, effect=4), {}),
        (lambda rng: scores(rng).round(1), {}),
        (lambda rng: rng.normal(2, 1, 12), {}),
        (lambda rng: scores(rng) ** 2, {"null": stats.chi2(1)}),
        (lambda rng: 100 + 5 * scores(rng), {"null": ctg.nulls.Normal(100, 5)}),
    ],
    ids=["t 70", "z 70", "z 4", "90%", "90% both ways", "rounded", "tiny", "chi2", "own units"],
)
def test_valid_scores_raise_no_alarm(column, options, rng):
    fitted = fit(column(rng), **options)
    assert not serious(fitted)
    assert fitted.reject().any()


def test_a_dask_table_is_refused_alike(rng):
    dd = pytest.importorskip("dask.dataframe")
    table = dd.from_pandas(pd.DataFrame({"y": scores(rng) ** 2}), npartitions=3)
    with pytest.raises(ctg.InputError, match=r"'y' does not hold z-scores.*chi-square"):
        ctg.TwoGroups("y ~ 1", table)


def test_a_saved_fit_of_an_unsigned_column_opens_and_is_flagged(rng, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(response, "check_values", lambda *arguments: None)
        saved = fit(np.abs(scores(rng, 500)))
    saved.save(tmp_path / "fit.ctg")
    opened = ctg.load(tmp_path / "fit.ctg")
    assert opened.reject().equals(saved.reject())
    assert "wrong_scale" in serious(opened)


@pytest.mark.parametrize(("column", "words"), [("CHISQ", "chi-square"), ("LOG10P", "-log10")])
def test_regenies_unsigned_columns_are_refused(column, words):
    with pytest.raises(ctg.InputError, match=f"'{column}'.*{words}"):
        ctg.TwoGroups(f"{column} ~ 1", real("tables/gwas.regenie"))


def test_deseq2s_adjusted_pvalues_are_flagged_under_any_name():
    padj = real("tables/condition_treated_results.csv")["padj"]
    assert "raw p-values" in serious(fit(padj, statistic="p"))["pvalues_adjusted"]


def test_scanpys_scores_are_flagged_and_get_no_guarantee():
    fitted = ctg.TwoGroups("scores ~ C(group)", real("tables/scanpy_markers.csv")).fit()
    assert "null_misfit" in serious(fitted)
    assert "Guarantee:" not in str(fitted.summary())


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("pvalues/airway", "column1"),
        ("pvalues/pasilla", "column1"),
        ("pvalues/proteomics", "p_val"),
        ("pvalues/microbiome_enigma_al", "p_val"),
        ("pvalues/fmri_imagination", "p_val"),
        ("tables/condition_treated_results.csv", "pvalue"),
        ("tables/GSE2034.top.table.tsv", "P.Value"),
        ("tables/gwas_plink_result.tsv", "P"),
        ("tables/mageck_rra.txt", "neg|p-value"),
    ],
)
def test_real_pvalues_raise_no_alarm(name, column):
    assert not serious_of_pvalues(real(name)[column].dropna().to_numpy(float), column)
