"""Tables that are sound, and tables with one known fault. Each also says which rows are signals."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import ndimage, special, stats

import covtwogroups as ctg
from case_studies.accuracy.discrete import TESTS
from covtwogroups._simulation import LOGITS, SIGNALS, draw
from covtwogroups._typing import Floats

#: From a table of `x1`, `x2`, `effect` and standard normal `noise` to further columns, `y` first.
Columns = Callable[[pd.DataFrame, Generator], Mapping[str, Any]]

SIZES = (400, 2_000, 10_000)
_BLOCK = 40  # rows


def _scores(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
    return {"y": table["effect"] + table["noise"]}


def _random_screen(rows: int, generator: Generator) -> pd.DataFrame:
    """A prior that rises from about 1% to between 10% and 70%, and effects of about 2.5 to 4."""
    x1, x2 = generator.random((2, rows))
    low, high, power = generator.uniform([0, 0.1, 1], [0.03, 0.7, 4])
    size, spread, upward = generator.uniform([2.5, 0, 0.3], [4, 0.8, 1.3])
    effect = generator.normal(size, spread, rows) * np.sign(upward - generator.random(rows))
    is_signal = generator.random(rows) < low + (high - low) * x1**power
    return pd.DataFrame({"x1": x1, "x2": x2, "effect": effect * is_signal})


def _no_signals(rows: int, generator: Generator) -> pd.DataFrame:
    return _random_screen(rows, generator).assign(effect=0.0)


def _paper_screen(rows: int, generator: Generator) -> pd.DataFrame:
    """One of the paper's 16 settings, at random."""
    x1, x2 = generator.random((2, rows))
    logit, signal = LOGITS[generator.choice([*LOGITS])], SIGNALS[generator.choice([*SIGNALS])]
    effect = draw(special.expit(logit(x1, x2)), signal, generator)["true_effect"]
    return pd.DataFrame({"x1": x1, "x2": x2, "effect": effect})


@dataclass(frozen=True)
class Case:
    group: str
    name: str
    columns: Columns = _scores
    terms: str = "s(x1) + s(x2)"
    options: Mapping[str, Any] = field(default_factory=dict)
    screen: Callable[[int, Generator], pd.DataFrame] = _random_screen

    @property
    def key(self) -> str:
        return f"{self.group} | {self.name}"

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng([seed, rows, *self.key.encode()])
        table = self.screen(rows, generator).assign(noise=generator.standard_normal(rows))
        table = table.assign(**self.columns(table, generator))
        return table.assign(is_signal=table["effect"] != 0).dropna()

    def model(self, table: pd.DataFrame) -> ctg.TwoGroups:
        total = int(table["total"].iloc[0]) if "total" in table else None
        return ctg.TwoGroups(f"y ~ {self.terms}", table, total=total, **self.options)

    def as_pvalues(self) -> "Case":
        def columns(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
            found = self.columns(table, generator)
            return {**found, "y": _two_sided(found["y"])}

        options = {**self.options, "statistic": "p"}
        return replace(self, name=f"{self.name}, as p-values", columns=columns, options=options)


def _two_sided(scores: Any) -> Floats:
    return np.asarray(2 * special.ndtr(-np.abs(scores)))


def _with_effects(effects: Callable[[pd.DataFrame, Generator], Any]) -> Columns:
    def columns(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
        effect = effects(table, generator)
        return {"y": effect + table["noise"], "effect": effect}

    return columns


def _with_noise(noise: Callable[[pd.DataFrame, Generator], Any]) -> Columns:
    return lambda table, generator: {"y": table["effect"] + noise(table, generator)}


def _weak(table: pd.DataFrame, generator: Generator) -> Floats:
    """Effects of 1 to 1.5 in up to half of the rows, one way or both."""
    signs = generator.choice([1, generator.choice([-1, 1])], len(table))
    is_signal = generator.random(len(table)) < generator.uniform(0.2, 0.5)
    return np.asarray(generator.uniform(1, 1.5) * signs * is_signal)


def _estimates(low: float, high: float) -> Columns:
    def columns(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
        errors = low * (high / low) ** table["x2"]
        return {"y": table["effect"] * np.sqrt(low * high) + errors * table["noise"], "se": errors}

    return columns


def _t_tests(df: int, divided: bool) -> Columns:
    """Means of a few values whose true sds differ a little between rows."""

    def columns(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
        sd = np.exp(generator.normal(0, generator.uniform(0, 0.3), len(table)))
        errors = sd * np.sqrt(generator.chisquare(df, len(table)) / df)
        estimates = sd * (1.5 * table["effect"] + table["noise"])
        return {"y": estimates / errors if divided else estimates, "se": errors, "w": errors}

    return columns


def _exact_tests(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
    test = TESTS[generator.choice([*TESTS])]
    return {"y": test(table["effect"].to_numpy(), table["x2"].to_numpy(), generator)}


def _drift(of: str, along: str, centred: bool = True) -> Columns:
    """A line, a bowl, a wave or a step of random size, in the null's mean or in its log sd.

    Unless it is `centred` on the stated null, it starts there and only rises.
    """

    def noise(table: pd.DataFrame, generator: Generator) -> Any:
        x, at = table[along].to_numpy(), generator.uniform(0.2, 0.8)
        shapes = [x, (x - at) ** 2, np.sin(generator.uniform(4, 9) * (x + at)), 1.0 * (x > at)]
        shape = shapes[generator.integers(len(shapes))]
        shape = generator.choice([-1, 1]) * (shape - shape.mean()) / shape.std()
        shape = shape if centred else 0.6 * (shape - shape.min())
        if of == "mean":
            return table["noise"] + generator.uniform(0.2, 0.7) * shape
        return table["noise"] * np.exp(generator.uniform(0.1, 0.35) * shape)

    return _with_noise(noise)


def _batches(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
    batch, (shifts, log_sds) = (6 * table["x2"]).astype(int), generator.normal(size=(2, 6))
    noise = 0.4 * shifts[batch] + np.exp(0.15 * log_sds[batch]) * table["noise"]
    return {"y": table["effect"] + noise, "batch": batch}


def _image(smoothed: bool) -> Columns:
    """A disc of signal on a square grid. Its noise may be blurred over 0.7 to 3 pixels."""

    def columns(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
        side = int(np.ceil(np.sqrt(len(table))))
        blur = smoothed * generator.uniform(0.7, 3)
        noise = ndimage.gaussian_filter(generator.normal(size=(side, side)), blur, mode="wrap")
        x1, x2 = np.array(np.divmod(np.arange(len(table)), side)) / side
        across, down, radius, size = generator.uniform([0.2, 0.2, 0.1, 1.5], [0.8, 0.8, 0.25, 4])
        effect = size * (np.hypot(x1 - across, x2 - down) < radius)
        scores = effect + noise.ravel()[: len(table)] / noise.std()
        return {"y": scores, "x1": x1, "x2": x2, "effect": effect}

    return columns


def _linked(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
    """Runs of neighbours along `x2` share 30% to 80% of their noise."""
    block, share = table["x2"].rank().astype(int) // _BLOCK, generator.uniform(0.3, 0.8)
    shared = generator.standard_normal(block.max() + 1)[block]
    noise = np.sqrt(share) * shared + np.sqrt(1 - share) * table["noise"]
    return {"y": table["effect"] + noise, "block": block}


def _own_estimate(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
    scores = table["effect"] + table["noise"]
    errors = np.exp(generator.normal(0, generator.uniform(0.2, 1), len(table)))
    return {"y": scores, "x2": scores * errors}


def _top_fifth(table: pd.DataFrame, generator: Generator) -> dict[str, Any]:
    pvalues = _two_sided(table["effect"] + table["noise"])
    return {
        "y": np.where(pvalues < np.quantile(pvalues, 0.2), pvalues, np.nan),
        "total": len(table),
    }


def _reported(change: Callable[[Any], Any]) -> Columns:
    return lambda table, generator: {"y": change(table["effect"] + table["noise"])}


def _both(*cases: Case) -> Iterator[Case]:
    for case in cases:
        yield from (case, case.as_pvalues())


_P, _SE, _T = {"statistic": "p"}, {"se": "se"}, {"statistic": "t", "df": 4}
_MLE = {"null": ctg.nulls.Empirical("mle")}
_BY_ERROR = "s(x1) + s(se)"
_SHIFTED = _reported(lambda z: 0.4 + 1.2 * z)

SOUND = [
    *_both(
        Case("sound", "pure noise", screen=_no_signals),
        Case("sound", "ordinary signals"),
        Case("sound", "the paper's 16 settings", screen=_paper_screen),
        Case("sound", "many weak signals", _with_effects(_weak)),
        Case(
            "sound", "effects grow with x2", _with_effects(lambda t, _: t["effect"] * 1.5 * t["x2"])
        ),
        Case("sound", "an image with independent noise", _image(smoothed=False)),
    ),
    Case("sound", "errors from 0.03 to 3, as a covariate", _estimates(0.03, 3), _BY_ERROR, _SE),
    Case("sound", "t with 4 df", _t_tests(4, divided=True), options=_T),
    Case("sound", "t with 12 df, and se=", _t_tests(12, False), options=_T | _SE | {"df": 12}),
    Case("sound", "a shifted, wide null, estimated", _SHIFTED, options=_MLE),
    Case("sound", "one-sided p-values", _reported(stats.norm.sf), options=_P),
    Case("sound", "exact tests", _exact_tests, options=_P),
    Case("sound", "min_effect=", _estimates(0.03, 3), _BY_ERROR, _SE | {"min_effect": 0.1}),
    Case("sound", "the top fifth, with total=", _top_fifth, options=_P),
    Case("sound", "correlated runs, with blocks=", _linked, options={"blocks": "block"}),
]

FAULTY = [
    *_both(
        Case("drift", "mean, along the prior's covariate", _drift("mean", "x1")),
        Case("drift", "mean, along another", _drift("mean", "x2")),
        Case("drift", "sd, along the prior's covariate", _drift("sd", "x1")),
        Case("drift", "sd, along another", _drift("sd", "x2")),
    ),
    Case("drift", "mean, only upwards", _drift("mean", "x2", centred=False)),
    Case("drift", "sd, only upwards", _drift("sd", "x2", centred=False)),
    Case(
        "drift", "sd, only upwards, with no signals", _drift("sd", "x2", False), screen=_no_signals
    ),
    Case("drift", "both, in six batches", _batches, "s(x1) + C(batch)"),
    Case("drift", "mean, under an empirical null", _drift("mean", "x2"), options=_MLE),
    Case("drift", "sd, under an empirical null", _drift("sd", "x1"), options=_MLE),
    *_both(
        Case("wrong null", "sd 1.3", _with_noise(lambda t, _: 1.3 * t["noise"])),
    ),
    Case("wrong null", "mean 0.4", _with_noise(lambda t, _: 0.4 + t["noise"])),
    Case("wrong null", "t with 4 df, given as z", _t_tests(4, divided=True)),
    Case("wrong null", "the same, with no signals", _t_tests(4, divided=True), screen=_no_signals),
    *_both(
        Case("dependence", "a blurred image", _image(smoothed=True)),
        Case("dependence", f"correlated runs of {_BLOCK}", _linked),
    ),
    Case("invalid covariate", "a t's own error, with se=", _t_tests(4, False), _BY_ERROR, _T | _SE),
    Case("invalid covariate", "the same, undeclared and unnamed", _t_tests(4, True), "s(w)", _T),
    Case("invalid covariate", "se= alone, with 4 df", _t_tests(4, False), options=_T | _SE),
    *_both(Case("invalid covariate", "the estimate", _own_estimate)),
    *_both(Case("wrong column", "z within ±1 left out", _reported(lambda z: z.where(z.abs() > 1)))),
    Case(
        "wrong column",
        "adjusted p-values",
        _reported(lambda z: stats.false_discovery_control(_two_sided(z))),
        options=_P,
    ),
    Case("wrong column", "absolute values", _reported(np.abs)),
    Case(
        "wrong column",
        "p = 0 in a fifth of the rows",
        lambda t, _: {"y": _two_sided(t["effect"] + t["noise"]) * (t["x2"] > 0.2)},
        options=_P,
    ),
]
