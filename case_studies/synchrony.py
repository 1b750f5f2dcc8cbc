"""Which pairs of neurons in the visual cortex fire together? (The paper's main example.)"""

import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import covtwogroups as ctg
from case_studies._output import RESULTS, Folder, Output, Source, SourceOption, colors, page
from data_loaders import load_synchrony

FORMULA = "z ~ bs(Dist, df=3) + bs(TuningCor, df=3)"
LEVEL = 0.1


def synchrony(source: SourceOption = Source.auto, out: Folder = RESULTS) -> None:
    """Find synchronous pairs of neurons, by the paper's four methods and the default."""
    data = load_synchrony(source=source.value)
    pairs, output = data.table, Output("synchrony", data, out)

    covariates = pairs[["Dist", "TuningCor"]]
    test = ctg.independence_test(pairs["z"], covariates / covariates.std())
    output.section(
        "Does z depend on distance and tuning correlation?",
        {"n dCov^2, covariates scaled to sd 1": f"{test.statistic:.1f}", "p-value": test.pvalue},
        note=f"{test.permutations} permutations cannot give a p-value "
        f"below {1 / (test.permutations + 1):g}.",
    )

    fits = fit_every_way(pairs)
    default = fits["default"]
    output.section(
        "Efron's empirical null",
        {"mean": f"{default.null.mean:.3f}", "variance": f"{default.null.sd**2:.3f}"},
        published={"mean": "0.61", "variance": "0.66"},
    )
    output.section(
        f"Discoveries at level {LEVEL}",
        comparison(fits, pairs),
        published={"joint": "970", "fdrreg": "755"},
        note_on_real_data="The joint fit that the paper's authors saved makes 1,020 discoveries, "
        "at a log-likelihood of -9824.3.",
    )
    shared = overlap(fits)
    output.section("Discoveries that two methods share", shared)
    only = pd.Series(shared.to_numpy().diagonal(), shared.index) - shared["joint"]["fdrreg"]
    output.section(
        "Where the joint fit and FDRreg differ",
        {"joint alone": only["joint"], "fdrreg alone": only["fdrreg"]},
        published={"joint alone": "220", "fdrreg alone": "5"},
    )
    output.section("Checks of the default fit", str(default.check()))
    local = ctg.TwoGroups(FORMULA, pairs, null=ctg.nulls.Empirical(varies_with="s(Dist)")).fit()
    questions = {"one null": default, "null by distance": local}
    output.section(
        "Two questions",
        by_question(questions, pairs),
        note="With one null, a discovery is more synchronous than a typical pair. With a null for "
        "each distance, it is more synchronous than a typical pair that is as far apart.",
    )
    output.section("Checks with a null for each distance", str(local.check()))
    output.figures(
        overview=default.plot(LEVEL),
        null=draw_nulls(questions),
        densities=draw_densities(fits),
        prior=draw_priors({name: fits[name] for name in ("default", "joint", "fdrreg")}),
        array=draw_array(pairs, default.reject(LEVEL), fits["no covariates"].reject(LEVEL)),
    )


def fit_every_way(pairs: pd.DataFrame) -> dict[str, ctg.Fit]:
    model = ctg.TwoGroups(FORMULA, pairs, null="empirical")
    return {
        "default": model.fit(),
        "joint": model.fit("joint"),
        "marginal1": model.fit("marginal1"),
        "marginal2": model.fit("marginal2"),
        "fdrreg": model.fit("fdrreg", ridge=1),  # the ridge that Scott et al. use on these data
        "no covariates": ctg.TwoGroups("z ~ 1", pairs, null="empirical").fit(),
    }


def by_question(fits: dict[str, ctg.Fit], pairs: pd.DataFrame) -> pd.DataFrame:
    """Each fit's null for the nearest and the furthest pair, and its discoveries."""
    ends, rows = pairs.loc[[pairs["Dist"].idxmin(), pairs["Dist"].idxmax()]], {}
    found = pd.DataFrame({name: fit.reject(LEVEL) for name, fit in fits.items()})
    for name, fit in fits.items():
        predicted = fit.predict(ends)
        means = predicted.get("null_mean", [fit.null.mean] * 2)
        sds = predicted.get("null_sd", [fit.null.sd] * 2)
        near, far = (f"N({mean:.2f}, {sd:.2f}^2)" for mean, sd in zip(means, sds, strict=True))
        rows[name] = {
            "discoveries": found[name].sum(),
            "on both lists": found.all(axis=1).sum(),
            "null, nearest": near,
            "null, furthest": far,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def comparison(fits: dict[str, ctg.Fit], pairs: pd.DataFrame) -> pd.DataFrame:
    rows = {
        name: {
            "log-likelihood": round(fit.loglik, 1),
            "mean prior": round(fit.prior.mean(), 3),
            "with z < 0": (fit.reject(LEVEL) & (pairs["z"] < 0)).sum(),
            "discoveries": fit.reject(LEVEL).sum(),
        }
        for name, fit in fits.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def overlap(fits: dict[str, ctg.Fit]) -> pd.DataFrame:
    found = pd.DataFrame({name: fit.reject(LEVEL) for name, fit in fits.items()}).astype(int)
    return found.T @ found


def draw_densities(fits: dict[str, ctg.Fit]) -> Figure:
    figure = page(3, 2)
    figure.suptitle("How does each method split the histogram?")
    for ax, (name, fit) in zip(figure.axes, fits.items(), strict=True):
        ctg.plots.histogram(fit, ax=ax).title.set_text(name)
    return figure


def draw_nulls(fits: dict[str, ctg.Fit]) -> Figure:
    figure = page(len(fits))
    figure.suptitle("Which pairs does a discovery stand out from?")
    for ax, (name, fit) in zip(figure.axes, fits.items(), strict=True):
        ctg.plots.null(fit, "Dist", level=LEVEL, ax=ax).title.set_text(name)
    return figure


def draw_priors(fits: dict[str, ctg.Fit]) -> Figure:
    figure = page(len(fits))
    figure.suptitle("Where is synchrony common?")
    for ax, (name, fit) in zip(figure.axes, fits.items(), strict=False):  # colour bars add axes
        ctg.plots.prior_surface(fit, "Dist", "TuningCor", ax=ax).title.set_text(name)
    return figure


def draw_array(pairs: pd.DataFrame, found: "pd.Series[bool]", plain: "pd.Series[bool]") -> Figure:
    """A line joins the electrodes of each pair. `plain` are the discoveries without covariates."""
    figure = page(3)
    figure.suptitle("Which pairs do the covariates add, and which do they drop?")
    ends = pairs[["Loc1.x", "Loc1.y", "Loc2.x", "Loc2.y"]].to_numpy().reshape(-1, 2, 2)
    panels = {
        "Found either way": (found & plain, colors.DISCOVERY),
        "Only with covariates": (found & ~plain, colors.DISCOVERY),
        "Only without them": (plain & ~found, colors.OTHER_ROWS),
    }
    for ax, (name, (chosen, color)) in zip(figure.axes, panels.items(), strict=True):
        ax.add_collection(LineCollection(list(ends[chosen]), colors=color, alpha=0.35))
        ax.plot(*ends.reshape(-1, 2).T, "o", color=colors.MIXTURE, markersize=3)
        ax.set(title=f"{name}: {chosen.sum():,}", aspect="equal")
        ax.set(xlabel="Electrode column", ylabel="Electrode row")
    return figure
