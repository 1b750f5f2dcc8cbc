"""Does a null that follows the covariates hold the FDR, and what does it cost?"""

import warnings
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
FORMULA = "z ~ s(x)"
_TUNING_SEEDS = 1_000  # the first seed on which constants are chosen

Floats = NDArray[np.float64]
Curve = Callable[[pd.DataFrame], Any]
Draw = Callable[[Generator, Floats], Floats]


def _either_sign(generator: Generator, x: Floats) -> Floats:
    return generator.choice(np.array([-3.2, 3.2]), len(x))


def _normal(mean: float, sd: float) -> Draw:
    return lambda generator, x: generator.normal(mean, sd, len(x))


def _uneven(generator: Generator, x: Floats) -> Floats:
    """Nearly normal: each row's sd is off by about 15%."""
    return generator.normal(size=len(x)) * generator.lognormal(-(0.15**2), 0.15, len(x))


def _skewed(generator: Generator, x: Floats) -> Floats:
    """Nearly normal, with a skewness of 0.3."""
    shape = (2 / 0.3) ** 2
    return np.asarray((generator.gamma(shape, size=len(x)) - shape) / shape**0.5)


def _line(table: pd.DataFrame) -> Any:
    return 1.2 * (table.x - 0.5)


def _common(table: pd.DataFrame) -> Any:
    return expit(-4 + 4 * table.x)


@dataclass(frozen=True)
class Setting:
    """z = mean + sd (effect + noise), with x and u uniform and g one of eight labels."""

    mean: Curve = lambda t: 0.0
    sd: Curve = lambda t: 1.0
    prior: Curve = lambda t: expit(-4 + 2.5 * t.x)
    effects: Draw = _either_sign
    noise: Draw = lambda generator, x: generator.normal(size=len(x))
    terms: str = "s(x)"
    rows: int = 10_000


TUNING = {
    "mean 1.2 (x - 0.5)": Setting(mean=_line),
    "sd 0.8 + 0.7 x": Setting(sd=lambda t: 0.8 + 0.7 * t.x),
    "mean 0.6 sin(2 pi x)": Setting(mean=lambda t: 0.6 * np.sin(2 * np.pi * t.x)),
    "mean 0.3 (x - 0.5)": Setting(mean=lambda t: 0.3 * (t.x - 0.5)),
    "mean 1.2 (x - 0.5); effects +2.5, up to 50%": Setting(
        mean=_line, prior=_common, effects=_normal(2.5, 0)
    ),
    "mean 1.2 (x - 0.5); effects N(0, 3^2), up to 50%": Setting(
        mean=_line, prior=_common, effects=_normal(0, 3)
    ),
    "mean 1.2 (x - 0.5); 2,000 rows": Setting(mean=_line, rows=2_000),
    "mean 1.2 (x - 0.5); 2,000 rows, all null": Setting(mean=_line, prior=lambda t: 0, rows=2_000),
    "mean 1.2 (x - 0.5); uneven sds": Setting(mean=_line, noise=_uneven),
    "mean 1.2 (x - 0.5); skewed noise": Setting(mean=_line, noise=_skewed),
    "no drift": Setting(),
    "no drift; s(x) + s(u) + C(g)": Setting(terms="s(x) + s(u) + C(g)"),
    "no drift; effects +2.5, up to 50%": Setting(prior=_common, effects=_normal(2.5, 0)),
    "no drift; effects N(2, 1), up to 50%": Setting(prior=_common, effects=_normal(2, 1)),
}
#: No constant was chosen on these.
HELD_OUT = {
    "mean 1.3 exp(-4 x), sd 0.7 + 0.4 exp(-3 x)": Setting(
        mean=lambda t: 1.3 * np.exp(-4 * t.x), sd=lambda t: 0.7 + 0.4 * np.exp(-3 * t.x)
    ),
    "sd 0.8 + 2.4 (x - 0.5)^2": Setting(sd=lambda t: 0.8 + 2.4 * (t.x - 0.5) ** 2),
    "a bump in the mean": Setting(mean=lambda t: np.exp(-(((t.x - 0.4) / 0.15) ** 2))),
    "mean by u, sd by g": Setting(
        mean=lambda t: np.cos(3 * t.u) / 2, sd=lambda t: 0.8 + t.g / 12, terms="s(u) + C(g)"
    ),
    "mean -1.2 (x - 0.5); effects N(3, 1), up to 50%": Setting(
        mean=lambda t: -_line(t), prior=_common, effects=_normal(3, 1)
    ),
    "sd 0.8 + 0.7 x; effects N(0, 3^2)": Setting(
        sd=lambda t: 0.8 + 0.7 * t.x, effects=_normal(0, 3)
    ),
    "mean 1.2 (x - 0.5); 1,000 rows": Setting(mean=_line, rows=1_000),
    "no drift; effects 2 + 3 x": Setting(prior=_common, effects=lambda _, x: 2 + 3 * x),
    "no drift; effects N(0, 2^2), up to 50%": Setting(prior=_common, effects=_normal(0, 2)),
    "no drift; effects +1.5, up to 50%": Setting(prior=_common, effects=_normal(1.5, 0)),
}
SETTINGS = TUNING | HELD_OUT


def drift(
    replicates: Annotated[int, Option(min=2, help="Data sets for each setting.")] = 20,
    tuning: Annotated[bool, Option(help="Use the settings and seeds for tuning.")] = False,
    jobs: Annotated[int, Option(min=1, help="Processes to use.")] = 1,
    out: Annotated[Path, Option(help="Where results are kept.")] = Path("results/drift"),
) -> None:
    """Measure the FDR and the power of Empirical(varies_with=...), with and without drift."""
    seeds = [seed + tuning * _TUNING_SEEDS for seed in range(replicates)]
    tasks = [{"setting": s, "seed": k} for k in seeds for s in (TUNING if tuning else SETTINGS)]
    print(f"SIMULATED data: {replicates} data sets for each setting, at level {LEVEL}.\n")
    print(summarize(run_replicates(score, tasks, out, jobs)).to_string())


def simulate(setting: Setting, seed: int) -> pd.DataFrame:
    generator, rows = np.random.default_rng(seed), setting.rows
    x, u = generator.random((2, rows))
    table = pd.DataFrame({"x": x, "u": u, "g": generator.integers(8, size=rows)})
    is_signal = generator.random(rows) < setting.prior(table)
    known = is_signal * setting.effects(generator, x) + setting.noise(generator, x)
    z = setting.mean(table) + setting.sd(table) * known
    return table.assign(z=z, known=known, is_signal=is_signal)


def score(setting: str, seed: int) -> list[dict[str, Any]]:
    """One data set under each null. A null that is refused has no figures."""
    table = simulate(SETTINGS[setting], seed)
    analyses = {
        "known": (table.assign(z=table["known"]), None),
        "constant": (table, ctg.nulls.Empirical()),
        "moving": (table, ctg.nulls.Empirical(varies_with=SETTINGS[setting].terms)),
    }
    return [{"null": name, **_measured(*analysis)} for name, analysis in analyses.items()]


def _measured(table: pd.DataFrame, null: ctg.nulls.Empirical | None) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore", category=ctg.FitWarning):
            fit = ctg.TwoGroups(FORMULA, table, null=null).fit()
    except ctg.InputError:
        return {"refused": 1}
    found, truth = fit.reject(LEVEL), table["is_signal"]
    return {
        "refused": 0,
        "fdp": (found & ~truth).sum() / max(found.sum(), 1),
        "power": (found & truth).sum() / max(truth.sum(), 1),
        "moves": int(getattr(fit.null, "moves", False)),
    }


def summarize(scores: pd.DataFrame) -> pd.DataFrame:
    """A cell is FDR / power. Each null is scored on the data sets that it did not refuse."""
    by_null = {name: rows.groupby("setting", sort=False) for name, rows in scores.groupby("null")}
    known, constant, moving = (by_null[name] for name in ("known", "constant", "moving"))

    def cell(rows: Any) -> Any:
        fdr, error, power = rows["fdp"].mean(), rows["fdp"].sem(), rows["power"].mean()
        return (
            fdr.map("{:.3f}".format)
            + (1_000 * error).map("({:.0f})".format)
            + power.map(" / {:.3f}".format)
        )

    def share(values: Any) -> Any:
        return values.map("{:.0%}".format, na_action="ignore").fillna("")

    power = moving["power"].mean()
    return pd.DataFrame(
        {
            "known": cell(known),
            "constant": cell(constant),
            "moving": cell(moving),
            "power of known": share(power / known["power"].mean()),
            "of constant": share(power / constant["power"].mean()),
            "moves": share(moving["moves"].mean()),
            "refused": moving["refused"].sum(),
            "constant refused": constant["refused"].sum(),
        }
    ).rename_axis(None)
