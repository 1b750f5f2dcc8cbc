"""Which genes differ in prostate cancer, and by how much? (The paper's section on effect size.)"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, stats

import covtwogroups as ctg
from case_studies._output import RESULTS, Folder, Output, Source, SourceOption, page
from data_loaders import load_prostate

LEVEL = 0.1
EFRONS_LFDR = 0.2
FORMULAS = ["z ~ 1", "z ~ s(mean)", "z ~ s(variance)", "z ~ s(mean) + s(variance)"]
SHUFFLES = 10


def prostate(source: SourceOption = Source.auto, out: Folder = RESULTS) -> None:
    """Estimate the effect of prostate cancer on each of 6,033 genes."""
    data = load_prostate(source=source.value)
    output, genes = Output("prostate", data, out), score(data.table, data.groups)

    pooled = ctg.two_sample_z(data.table, data.groups, method="pooled")["z"]
    z = pd.DataFrame({"Welch, 100 df": genes["z"], "pooled": pooled})
    largest = genes["z"].abs().nlargest(5).index
    top = largest[0]
    output.section(
        f"The z-scores of {genes.attrs['contrast']}",
        pd.DataFrame({f"gene {top}": z.loc[top].round(3), f"BH at {LEVEL}": z.apply(by_bh).sum()}),
        note_on_real_data="Efron and Hastie publish Welch's values, with 5.292 for gene 610. The "
        "paper describes the pooled ones.",
    )

    model = ctg.TwoGroups("z ~ 1", genes)
    fit, mle = model.fit(), model.fit("joint")
    z_per_sd = (1 / data.groups.value_counts()).sum() ** -0.5
    output.section(
        "The distribution of effects, in within-group sds: shares of all genes",
        pd.DataFrame({"default": shares(fit, z_per_sd), "joint": shares(mle, z_per_sd)}),
        note=f"An effect of one sd moves z by {z_per_sd:.2f}. The log-likelihoods are "
        f"{fit.loglik:.2f} (default) and {mle.loglik:.2f} (joint). The data cannot tell a tiny "
        "effect from none. The default takes the reading with few signals.",
    )
    output.section(
        "The five largest z-scores, and their posterior effects on the same scale",
        genes[["z"]].join(fit.effects()).loc[largest].round(3),
    )

    ours, efrons = fit.lfdr <= EFRONS_LFDR, efron_lfdr(genes["z"]) <= EFRONS_LFDR
    wider = ctg.TwoGroups("z ~ 1", genes, null="empirical").fit()
    output.section(
        f"Genes with lfdr <= {EFRONS_LFDR}",
        {
            "Efron's method": efrons.sum(),
            "default": ours.sum(),
            "both": (ours & efrons).sum(),
            f"default, empirical null (sd {wider.null.sd:.2f})": (wider.lfdr <= EFRONS_LFDR).sum(),
        },
        published={"Efron's method": "51"},
    )
    output.section(
        f"Does a gene's overall mean or variance help? Discoveries at level {LEVEL}",
        try_covariates(data.table, data.groups),
        note="The weighted rule does not rely on the model, so it is a second opinion on a gain. "
        f"The last column is the mean count over {SHUFFLES} shuffles of the men's labels, which "
        "leave the covariates as they are and nothing to find. A real effect adds to a gene's "
        "overall variance, so a gain from that covariate is arithmetic and not biology.",
    )
    output.figures(effects=draw_effects(fit), covariates=draw_covariates(genes))


def score(expression: pd.DataFrame, groups: "pd.Series[str]") -> pd.DataFrame:
    """Efron's z-scores, and two covariates that are computed without the labels."""
    genes = ctg.two_sample_z(expression, groups, df=100, reference="healthy")
    return genes.assign(mean=expression.mean(axis=1), variance=expression.var(axis=1))


def by_bh(z: "pd.Series[float]") -> "pd.Series[bool]":
    return pd.Series(stats.false_discovery_control(2 * stats.norm.sf(z.abs())) <= LEVEL, z.index)


def shares(fit: ctg.Fit, z_per_sd: float) -> "pd.Series[str]":
    """The null is an atom at 0. Single atoms mean little, so they are pooled in wide ranges."""
    effects = np.append(fit.signal.atoms / z_per_sd, 0)
    weights = np.append(fit.prior.mean() * fit.signal.weights, 1 - fit.prior.mean())
    ranges = {
        "below -0.3": effects < -0.3,
        "-0.3 to 0.3": np.abs(effects) <= 0.3,
        "   exactly 0": effects == 0,
        "above 0.3": effects > 0.3,
    }
    return pd.Series({name: f"{weights[inside].sum():.1%}" for name, inside in ranges.items()})


def efron_lfdr(z: "pd.Series[float]") -> "pd.Series[float]":
    """Lindsey's method: the log of the histogram is a polynomial of degree 7, fitted as Poisson."""
    counts, edges = np.histogram(z, bins=120)
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(counts)), 7)
    poisson = optimize.minimize(
        lambda beta: np.exp(powers @ beta).sum() - counts @ powers @ beta,
        np.linalg.lstsq(powers, np.log(counts + 0.5))[0],
        jac=lambda beta: (np.exp(powers @ beta) - counts) @ powers,
        hess=lambda beta: powers.T * np.exp(powers @ beta) @ powers,
        method="trust-exact",
        tol=1e-3,
    )
    if not poisson.success:
        raise RuntimeError(f"Lindsey's method did not converge: {poisson.message}")
    log_density = np.interp(z, (edges[1:] + edges[:-1]) / 2, powers @ poisson.x)
    log_ratio = pd.Series(stats.norm.logpdf(z) - log_density, z.index)
    # The null's share is whatever makes the lfdr 1 in the middle half of the histogram.
    return (log_ratio - log_ratio[z.between(*z.quantile([0.25, 0.75]))].mean()).map(np.exp)


def try_covariates(expression: pd.DataFrame, groups: "pd.Series[str]") -> pd.DataFrame:
    generator, genes = np.random.default_rng(0), score(expression, groups)
    shuffled = [
        score(expression, pd.Series(generator.permutation(groups), groups.index))
        for _ in range(SHUFFLES)
    ]
    rows = {}
    for formula in FORMULAS:
        fit = ctg.TwoGroups(formula, genes).fit()
        by_chance = [ctg.TwoGroups(formula, table).fit().reject(LEVEL).sum() for table in shuffled]
        rows[formula] = {
            "log-likelihood": round(fit.loglik, 1),
            "lfdr rule": fit.reject(LEVEL).sum(),
            "weighted rule": fit.reject(LEVEL, "weighted").sum(),
            "lfdr rule, shuffled": np.mean(by_chance),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def draw_effects(fit: ctg.Fit) -> Figure:
    figure = page(3)
    ctg.plots.histogram(fit, ax=figure.axes[0])
    ctg.plots.effects(fit, ax=figure.axes[1])
    ctg.plots.shrinkage(fit, level=LEVEL, ax=figure.axes[2])
    return figure


def draw_covariates(genes: pd.DataFrame) -> Figure:
    figure = page(2, 2)
    for place, covariate in enumerate(["mean", "variance"]):
        fit = ctg.TwoGroups(f"z ~ s({covariate})", genes).fit()
        ctg.plots.strata(fit, ax=figure.axes[place])
        ctg.plots.prior(fit, ax=figure.axes[place + 2])
    return figure
