import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats


def figure(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", ""))


@pytest.fixture
def fit(run, real_data):
    def fit(name, options):
        code, summary, complaints = run(f"fit {shlex.quote(str(real_data(name)))} {options}")
        assert code == 0, complaints
        return summary

    return fit


def test_the_synchrony_fit_reproduces_the_authors_and_is_more_likely(fit, real_data):
    summary = fit(
        "synchrony_smithkohn2008.csv",
        "--null empirical --method joint --out pairs.csv "
        "--formula 'z ~ bs(Dist, df=3) + bs(TuningCor, df=3)'",
    )
    assert figure(r"Normal\(mean=([\d.]+)", summary) == pytest.approx(0.608, abs=0.005)
    assert figure(r"sd=([\d.]+)", summary) == pytest.approx(0.814, abs=0.005)
    assert figure(r"Log-likelihood +(\S+)", summary) >= -9790
    assert "did not converge" not in summary

    pairs = pd.read_csv("pairs.csv")
    authors = pd.read_csv(real_data("reference/synchrony_authors_fit.csv"))
    assert 1_000 <= pairs["discovery"].sum() == figure(r"([\d,]+) discoveries", summary) <= 1_045
    assert len(pairs) == len(authors)
    assert np.abs(pairs["lfdr"] - authors["lfdr"]).mean() < 0.005


def test_deseq2_output_keeps_every_gene_and_gains_on_bh(fit, real_data):
    name = "tables/condition_treated_results.csv"
    summary = fit(name, "--statistic p --formula 'pvalue ~ s(baseMean)' --out genes.csv")
    genes, given = pd.read_csv("genes.csv", index_col=0), pd.read_csv(real_data(name), index_col=0)
    assert len(genes) == 14_599
    pd.testing.assert_frame_equal(genes[list(given)], given, check_names=False)
    assert genes["lfdr"].isna().equals(given["pvalue"].isna())
    assert genes["discovery"].sum() > 921
    assert "BH, finds 921" in summary
    assert "2,241 set aside" in summary


@pytest.mark.parametrize(
    ("name", "response", "terms", "rows"),
    [
        ("GSE2034.top.table.tsv", "P.Value", "s(abs(logFC / t))", 22_283),
        ("gwas_plink_result.tsv", "P", "s(SE) + OBS_CT", 9_224),
    ],
)
def test_limma_and_plink_output_run_as_they_are(fit, real_data, name, response, terms, rows):
    summary = fit(f"tables/{name}", f"--statistic p --formula '{response} ~ {terms}' --out out.tsv")
    given, written = (pd.read_csv(f, sep="\t") for f in (real_data(f"tables/{name}"), "out.tsv"))
    by_bh = np.sum(stats.false_discovery_control(given[response].dropna()) <= 0.1)
    assert len(written) == rows
    assert written["ID"].equals(given["ID"])
    assert figure(r"BH, finds ([\d,]+)", summary) == by_bh
    assert written["discovery"].sum() >= 0.9 * by_bh


def test_plinks_estimates_run_with_their_errors_and_degrees_of_freedom(fit):
    options = "--formula 'BETA ~ C(`#CHROM`)' --se SE --statistic t --df OBS_CT"
    assert "9,217 values with errors in SE" in fit("tables/gwas_plink_result.tsv", options)


def test_plinks_toy_file_is_read_and_found_too_short(run, real_data):
    file = shlex.quote(str(real_data("tables/toy_plink.assoc")))
    code, _, message = run(f"fit {file} --statistic p --formula 'P ~ 1'")
    assert code == 2
    assert "'P' has 1 usable row, and a fit needs at least 10" in message
