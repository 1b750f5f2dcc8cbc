"""How often do the intervals of `fit.effects()` hold the true effect?"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit
from typer import Option

import covtwogroups as ctg
from case_studies._replicates import run_replicates

LEVEL = 0.1
LARGEST = 5
SURE_OF_SIGN = 0.05


@dataclass(frozen=True)
class Setting:
    """The prior's logit rises by 4 along one covariate. Effects are in units of the median se."""

    effects: Callable[[Generator, int], NDArray[np.float64]]
    rows: int = 5_000
    lowest_logit: float = -4.0
    se_spread: float = 0.0  # the sd of log(se)
    df: int | None = None  # that se is estimated on
    signal: str = "mixture"


def _normal(mean: float, sd: float) -> Callable[[Generator, int], NDArray[np.float64]]:
    return lambda generator, rows: generator.normal(mean, sd, rows)


SETTINGS = {
    "N(0, 3^2)": Setting(_normal(0, 3)),
    "N(0, 3^2), n = 500": Setting(_normal(0, 3), rows=500),
    "N(0, 3^2), 1% signals": Setting(_normal(0, 3), lowest_logit=-7.2),
    "N(0, 3^2), unequal se": Setting(_normal(0, 3), se_spread=0.5),
    "N(0, 3^2), se on 10 df": Setting(_normal(0, 3), se_spread=0.5, df=10),
    "N(0, 1.5^2), 50% signals": Setting(_normal(0, 1.5), lowest_logit=-2),
    "N(2, 1)": Setting(_normal(2, 1)),
    "N(2, 1), normal signal": Setting(_normal(2, 1), signal="normal"),
    "all 3": Setting(_normal(3, 0)),
    "t on 3 df": Setting(lambda generator, rows: generator.standard_t(3, rows)),
}


def effects(
    replicates: Annotated[int, Option(min=2, help="Data sets for each setting.")] = 40,
    jobs: Annotated[int, Option(min=1, help="Processes to use.")] = 1,
    out: Annotated[Path, Option(help="Where results are kept.")] = Path("results/effects"),
) -> None:
    """Measure the coverage of the effects' 95% intervals, among the discoveries too."""
    tasks = [{"setting": name, "seed": seed} for name in SETTINGS for seed in range(replicates)]
    totals = run_replicates(tally, tasks, out, jobs)
    print(f"SIMULATED data: {replicates} data sets for each distribution of the signals' effects.")
    for heading, table in summarize(totals).items():
        print(f"\n{heading}\n{table.round(2).to_string()}")


def simulate(setting: Setting, seed: int) -> pd.DataFrame:
    generator, rows = np.random.default_rng(seed), setting.rows
    x = generator.random(rows)
    is_signal = generator.random(rows) < expit(setting.lowest_logit + 4 * x)
    effect = is_signal * setting.effects(generator, rows)
    se = generator.lognormal(0, setting.se_spread, rows)
    estimate = generator.normal(effect, se)
    if setting.df:
        se = se * np.sqrt(generator.chisquare(setting.df, rows) / setting.df)
    return pd.DataFrame({"x": x, "estimate": estimate, "se": se, "effect": effect})


def tally(setting: str, seed: int) -> list[dict[str, Any]]:
    """Sums over one data set, for each group of its rows."""
    chosen = SETTINGS[setting]
    table = simulate(chosen, seed)
    options: dict[str, Any] = {"statistic": "t", "df": chosen.df} if chosen.df else {}
    se = "se" if chosen.se_spread else None
    fit = ctg.TwoGroups("estimate ~ s(x)", table, se=se, signal=chosen.signal, **options).fit()
    found, truth = fit.effects(), table["effect"]
    by_row = pd.DataFrame(
        {
            "rows": 1,
            "covered": truth.between(found["low"], found["high"]),
            "squared error": (found["mean"] - truth) ** 2,
            "raw squared error": (table["estimate"] - truth) ** 2,
            "variance": found["sd"] ** 2,
            "wrong sign": found["mean"] * truth <= 0,
            "lfsr": found["lfsr"],
        }
    )
    groups = {
        "all rows": truth.notna(),
        "discoveries": fit.reject(LEVEL),
        "largest": (table["estimate"] / table["se"]).abs().rank(ascending=False) <= LARGEST,
        "true signals": truth != 0,
        "sure of sign": found["lfsr"] <= SURE_OF_SIGN,
    }
    return [{"group": name, **dict(by_row[rows].sum())} for name, rows in groups.items()]


def summarize(totals: pd.DataFrame) -> dict[str, Any]:
    """Rows are pooled over the data sets, and standard errors treat a data set as one draw."""
    groups = totals.drop(columns="seed").groupby(["group", "setting"], sort=False)
    sums = groups.sum()
    means = sums.div(sums["rows"], axis=0)
    share = groups["covered"].transform("sum") / groups["rows"].transform("sum")
    residuals = (totals["covered"] - share * totals["rows"]) ** 2
    error = residuals.groupby([totals["group"], totals["setting"]]).sum() ** 0.5 / sums["rows"]
    coverage = means["covered"].map("{:.1%}".format) + error.map(lambda e: f" ({100 * e:.1f})")
    sizes = means[["raw squared error", "squared error", "variance"]] ** 0.5
    sizes.columns = pd.Index(["error of estimate", "error of mean", "sd"])
    shown = ["all rows", "discoveries", "largest", "true signals"]
    return {
        f"Coverage of 95% intervals (standard error). 'largest' is the top {LARGEST} by |z|.": (
            coverage.unstack("group")
            .loc[totals["setting"].unique(), shown]
            .rename_axis(columns=None)
        ),
        "Root mean squares among the discoveries": sizes.loc["discoveries", :],
        f"Root mean squares among the {LARGEST} largest": sizes.loc["largest", :],
        f"Rows with lfsr <= {SURE_OF_SIGN}, in %": (
            100 * means.loc["sure of sign", ["lfsr", "wrong sign"]]
        ),
    }
