"""The FDR and the power with `blocks=`, `min_effect=` and `total=`."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import covtwogroups as ctg

Setting = tuple[str, pd.DataFrame, str, dict[str, Any]]

_LEVEL = 0.1


def patches(seed: int, correlation: float, signals: bool, rows: int = 4_000) -> pd.DataFrame:
    """Forty stretches of x, each with noise of its own in common."""
    generator = np.random.default_rng([seed, 1])
    x = generator.random(rows)
    block, is_signal = (40 * x).astype(int), generator.random(rows) < signals * 0.4 * x**2
    shared, own = generator.standard_normal(40)[block], generator.standard_normal(rows)
    z = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own + 3 * is_signal
    return pd.DataFrame({"x": x, "block": block, "z": z, "is_signal": is_signal})


def estimates(seed: int, df: float = np.inf, rows: int = 4_000) -> pd.DataFrame:
    """Null effects are 0 or, for a third of them, at the edge of 0.5. Signals lie beyond it."""
    generator = np.random.default_rng([seed, 2])
    x, sd = generator.random(rows), generator.uniform(0.1, 0.3, rows)
    is_signal = generator.random(rows) < 0.4 * x**2
    null = 0.5 * (generator.random(rows) < 1 / 3)
    effect = np.where(is_signal, 0.5 + generator.exponential(0.7, rows), null)
    b = effect * generator.choice([-1, 1], rows) + sd * generator.standard_normal(rows)
    se = sd if np.isinf(df) else sd * np.sqrt(generator.chisquare(df, rows) / df)
    return pd.DataFrame({"x": x, "b": b, "se": se, "is_signal": is_signal})


def top_list(seed: int, total: int = 50_000, listed: int = 2_000) -> pd.DataFrame:
    generator = np.random.default_rng([seed, 3])
    x = generator.random(total)
    is_signal = generator.random(total) < 0.04 * x**3
    p = 2 * special.ndtr(-np.abs(generator.standard_normal(total) + 3 * is_signal))
    return pd.DataFrame({"x": x, "p": p, "is_signal": is_signal}).nsmallest(listed, "p")


def settings(seed: int) -> Iterator[Setting]:
    for correlation, signals in (0.3, False), (0.3, True), (0.7, True):
        name = f"correlation {correlation}, {'signals' if signals else 'noise'}"
        table = patches(seed, correlation, signals)
        yield name, table, "z ~ s(x)", {}
        yield f"{name}, `blocks=`", table, "z ~ s(x)", {"blocks": "block"}
    beyond = {"se": "se", "min_effect": 0.5}
    yield "`min_effect=`", estimates(seed), "b ~ s(x)", beyond
    on_5_df = beyond | {"statistic": "t", "df": 5}
    yield "`min_effect=`, t on 5 df", estimates(seed, 5), "b ~ s(x)", on_5_df
    yield "`total=`", top_list(seed), "p ~ s(x)", {"statistic": "p", "total": 50_000}


def options(replicates: int = 200) -> None:
    """The FDR and the power with blocks=, min_effect= and total=."""
    found = []
    warnings.simplefilter("ignore", ctg.FitWarning)
    for seed in range(replicates):
        for name, table, formula, given in settings(seed):
            fit, truth = ctg.TwoGroups(formula, table, **given).fit(), table["is_signal"]
            for rule in ("lfdr", "weighted", "bh"):
                hits = fit.reject(_LEVEL, rule)
                false, true = (hits & ~truth).sum(), (hits & truth).sum()
                found.append((name, rule, false / max(hits.sum(), 1), true / max(truth.sum(), 1)))
    results = pd.DataFrame(found, columns=["setting", "rule", "FDR", "power"])
    print("| setting | lfdr | weighted | BH |\n|---|---|---|---|")
    for setting, rows in results.groupby("setting", sort=False):
        cells = (
            f"{r['FDR'].mean():.3f}({1000 * stats.sem(r['FDR']):.0f}) / {r['power'].mean():.3f}"
            for _, r in rows.groupby("rule", sort=False)
        )
        print(f"| {setting} | {' | '.join(cells)} |")
