"""Data with a known truth. Constants are chosen on `TUNING`; accuracy is reported on `REPORT`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import covtwogroups as ctg
from case_studies.accuracy.discrete import TESTS
from covtwogroups._simulation import LOGITS, SIGNALS, Components, draw
from covtwogroups._typing import Floats

Shape = Callable[[Floats, Floats], Floats]

_DF = 8  # of t statistics
_BLOCK = 50  # rows that are correlated with one another


@dataclass(frozen=True)
class Scenario:
    group: str
    name: str
    prior: Shape
    signal: Components
    rows: int = 10_000
    covariates: int = 2
    statistic: str = "z"  # or "t", "p", or "se" for estimates with errors
    term: str = "s({})"
    correlation: float = 0.0
    noise_df: float = np.inf  # the model is never told of this, or of the correlation
    test: str = ""  # a discrete test, whose size is x2, in place of the normal one
    discrete: Shape = lambda x1, x2: np.ones(len(x1))  # each row's chance of getting that test

    @property
    def key(self) -> str:
        return f"{self.group} | {self.name} | {self.statistic} | {self.rows}"

    @property
    def has_true_lfdr(self) -> bool:
        return not (self.test or self.correlation or np.isfinite(self.noise_df))

    def sample(self, seed: int) -> pd.DataFrame:
        """The response is ``y``, and ``p`` is its two-sided p-value."""
        generator = np.random.default_rng([seed, *self.key.encode()])
        covariates = generator.random((self.covariates, self.rows))
        prior = self.prior(covariates[0], covariates[1])
        table = pd.DataFrame(draw(prior, self.signal, generator))
        table[[f"x{place + 1}" for place in range(self.covariates)]] = covariates.T
        effect = table["true_effect"].to_numpy()
        noise = self._disturbed(table["z"].to_numpy() - effect, generator)
        se = np.exp(generator.normal(0, 0.4, self.rows)) if self.statistic == "se" else 1.0
        if self.statistic == "t":
            y = (effect + noise) / np.sqrt(generator.chisquare(_DF, self.rows) / _DF)
            p = 2 * stats.t.sf(np.abs(y), _DF)
        else:
            y = effect + se * noise
            p = 2 * special.ndtr(-np.abs(y / se))
        if self.test:
            is_discrete = generator.random(self.rows) < self.discrete(covariates[0], covariates[1])
            p = np.where(is_discrete, TESTS[self.test](effect, covariates[1], generator), p)
        if not self.has_true_lfdr:
            table["true_lfdr"] = np.nan
        elif self.statistic != "z":
            odds = prior * self._likelihood_ratio(y, se)
            table["true_lfdr"] = (1 - prior) / (1 - prior + odds)
        return table.assign(y=p if self.statistic == "p" else y, se=se, p=p)

    def model(self, table: pd.DataFrame) -> ctg.TwoGroups:
        terms = " + ".join(self.term.format(f"x{place + 1}") for place in range(self.covariates))
        options: dict[str, dict[str, Any]] = {
            "t": {"statistic": "t", "df": _DF},
            "p": {"statistic": "p"},
            "se": {"se": "se"},
        }
        return ctg.TwoGroups(f"y ~ {terms}", table, **options.get(self.statistic, {}))

    def _likelihood_ratio(self, y: Floats, se: Floats | float) -> Floats:
        """Of signal to null, for what the model is shown: a p-value hides the sign of y."""
        weights, means, variances = np.array(self.signal, dtype=float).T[:, :, None]
        sd = np.sqrt(variances - 1 + se**2)
        if self.statistic == "t":
            ratios = stats.nct.pdf(y, _DF, means / sd, scale=sd) / stats.t.pdf(y, _DF)
        else:
            sides = (y, -y) if self.statistic == "p" else (y,)
            logs = [stats.norm.logpdf(z, means, sd) - stats.norm.logpdf(z, 0, se) for z in sides]
            ratios = np.exp(np.minimum(logs, 300)).mean(axis=0)
        return np.asarray(np.sum(weights * ratios, axis=0))

    def _disturbed(self, noise: Floats, generator: np.random.Generator) -> Floats:
        shared = np.repeat(generator.standard_normal(1 + self.rows // _BLOCK), _BLOCK)[: self.rows]
        noise = np.sqrt(1 - self.correlation) * noise + np.sqrt(self.correlation) * shared
        if np.isfinite(self.noise_df):
            noise = noise / np.sqrt(generator.chisquare(self.noise_df, self.rows) / self.noise_df)
        return np.asarray(noise)


def flat(share: float) -> Shape:
    return lambda x1, x2: np.full(len(x1), share)


def logistic(logit: Shape) -> Shape:
    return lambda x1, x2: np.asarray(special.expit(logit(x1, x2)))


def rising(low: float, high: float) -> Shape:
    return logistic(lambda x1, x2: low + (high - low) * x1)


def stepped(low: float, high: float, at: float) -> Shape:
    return lambda x1, x2: np.where(x1 < at, low, high)


def periodic(low: float, high: float, cycles: float) -> Shape:
    return lambda x1, x2: low + (high - low) * np.sin(np.pi * cycles * x1) ** 2


def levelling(ceiling: float, slope: float, at: float) -> Shape:
    return lambda x1, x2: ceiling * special.expit(slope * (x1 - at))


def band(low: float, high: float, at: float, width: float) -> Shape:
    return lambda x1, x2: np.where(np.abs(x1 - at) < width / 2, high, low)


def one_way(mean: float, variance: float = 1.0) -> Components:
    return [(1.0, mean, variance)]


def both_ways(mean: float, variance: float = 1.0) -> Components:
    return [(0.5, -mean, variance), (0.5, mean, variance)]


def paper_settings(term: str = "bs({}, df=3)") -> list[Scenario]:
    return [
        Scenario("paper", f"{shape}({density})", logistic(logit), signal, term=term)
        for shape, logit in LOGITS.items()
        for density, signal in SIGNALS.items()
    ]


def _sized(sizes: Iterable[int], *scenarios: Scenario) -> list[Scenario]:
    return [replace(scenario, rows=rows) for rows in sizes for scenario in scenarios]


def _recast(*scenarios: Scenario) -> list[Scenario]:
    return [
        replace(scenario, group="other statistics", statistic=statistic)
        for statistic in ("t", "se", "p")
        for scenario in scenarios
    ]


def _discrete(scenario: Scenario, group: str) -> list[Scenario]:
    """Each test in every row; then some in a minority, which x2 does or does not mark."""
    whole = replace(scenario, group=group, statistic="p", rows=5_000)
    minorities: dict[str, Shape] = {
        "a third, at random": flat(1 / 3),
        "a third, marked": lambda x1, x2: 1.0 * (x2 < 1 / 3),
        "5%, marked": lambda x1, x2: 1.0 * (x2 < 0.05),
    }
    return [
        *(replace(whole, name=test, test=test) for test in TESTS),
        *(
            replace(whole, name=f"{test} in {name}", test=test, discrete=share, rows=6_000)
            for test in ("rank", "Poisson")
            for name, share in minorities.items()
        ),
    ]


def drawn_at_random(count: int) -> list[Scenario]:
    """Priors and signals from a family on which no constant was chosen."""
    return [_drawn(number) for number in range(count)]


def _drawn(number: int) -> Scenario:
    """A random Fourier surface, squashed between a floor and a ceiling; one to three normals."""
    generator = np.random.default_rng(number)
    frequencies = generator.normal(0, generator.uniform(1, 10) * np.array([1, 0.2]), (6, 2))
    phases = generator.uniform(0, 2 * np.pi, (6, 1))
    steepness, offset = np.exp(generator.uniform(0, 2.5)), generator.uniform(0, 1)
    floor, ceiling = 0.05 * generator.random() ** 2, generator.uniform(0.1, 0.95)

    def prior(x1: Floats, x2: Floats) -> Floats:
        surface = np.cos(frequencies @ np.array([x1, x2]) + phases).sum(axis=0)
        standard = (surface - surface.mean()) / surface.std()
        return np.asarray(
            floor + (ceiling - floor) * special.expit(steepness * (standard - offset))
        )

    weights = generator.dirichlet(np.full(generator.integers(1, 4), 2.0))
    signal = [
        (weight, generator.choice([-1, 1]) * generator.uniform(1, 4), generator.uniform(1, 3))
        for weight in weights
    ]
    rows = int(generator.choice([500, 2_000, 10_000]))
    return Scenario("drawn at random", f"draw {number}", prior, signal, rows)


_SIZES = (200, 1_000, 10_000)
_NOISE = Scenario("noise", "pure noise", flat(0.0), one_way(0))
_RISING = Scenario("informative", "2% to 62%, at ±2.5", rising(-4, 0.5), both_ways(2.5))
_USELESS = Scenario("useless", "10% at ±2.5", flat(0.1), both_ways(2.5))
_UNTOLD = replace(_RISING, group="broken assumptions")

TUNING = [
    *paper_settings("s({})"),
    *_sized((150, 600, 5_000), _NOISE),
    *_sized(
        (150, 600, 5_000),
        Scenario("useless", "12% at 2.3", flat(0.12), one_way(2.3)),
        Scenario("useless", "8% at ±2.8", flat(0.08), both_ways(2.8)),
        Scenario("useless", "15% at ±2", flat(0.15), both_ways(2, 1.5)),
        Scenario("useless", "25% wide", flat(0.25), one_way(0, 7)),
        Scenario("useless", "3% at ±4", flat(0.03), both_ways(4)),
        Scenario("useless", "65% at 2.5", flat(0.65), one_way(2.5)),
    ),
    *_sized(
        (150, 600),
        Scenario("informative", "rising, ±2.7", rising(-3.5, 0), both_ways(2.7)),
        Scenario("informative", "steep, 2.2", rising(-5, 2), one_way(2.2)),
        Scenario("informative", "gentle, wide", rising(-3, -0.5), one_way(0, 8)),
    ),
    *_sized(
        (1_500, 8_000),
        Scenario("hard", "0.2% at ±4.5", flat(0.002), both_ways(4.5)),
        Scenario("hard", "40% at 1.2", flat(0.4), one_way(1.2)),
        Scenario("hard", "60% at ±1.3", flat(0.6), both_ways(1.3)),
        Scenario("hard", "step to 80%, 2.5", stepped(0.05, 0.8, 0.6), one_way(2.5)),
        Scenario("hard", "step to 30%, ±2", stepped(0.01, 0.3, 0.7), both_ways(2)),
        Scenario("hard", "step to 60%, 1.5", stepped(0.02, 0.6, 0.5), one_way(1.5)),
        Scenario("hard", "three waves, ±2.5", periodic(0.0, 0.5, 3), both_ways(2.5)),
        Scenario("hard", "one of eight", rising(-4, 0), both_ways(2.3), covariates=8),
        Scenario("hard", "step from 0 to 60%, 2.2", stepped(0.0, 0.6, 0.75), one_way(2.2)),
        Scenario("hard", "band of 70%, ±2.5", band(0.002, 0.7, 0.37, 0.07), both_ways(2.5)),
        Scenario("hard", "thin band of 50%, 3", band(0.0, 0.5, 0.62, 0.03), one_way(3)),
        Scenario("hard", "plateau of 60%, ±2", levelling(0.6, 15, 0.6), both_ways(2)),
        Scenario("hard", "plateau of 70%, spread", levelling(0.7, 20, 0.7), both_ways(2.5, 2)),
        Scenario("hard", "plateau of 50%, weak", levelling(0.5, 25, 0.6), one_way(1.2, 1.3)),
        Scenario("hard", "plateau of 45%, wide", levelling(0.45, 25, 0.5), one_way(0.5, 6)),
        Scenario("hard", "plateau of 60%, ±1.8", levelling(0.6, 20, 0.6), both_ways(1.8, 1.5)),
        Scenario("hard", "step to 60%, 1", stepped(0.02, 0.6, 0.5), one_way(1)),
        Scenario("hard", "cubic, ±2.8", lambda x1, x2: 0.85 * x1**3, both_ways(2.8)),
    ),
    *_sized(
        (800, 5_000),
        Scenario("other statistics", "12% at ±2.8", flat(0.12), both_ways(2.8), statistic="t"),
        Scenario("other statistics", "rising, 3", rising(-3.5, 0), one_way(3), statistic="t"),
    ),
]

REPORT = [
    *paper_settings(),
    *_sized(_SIZES, _NOISE),
    *_sized(
        _SIZES,
        _USELESS,
        Scenario("useless", "10% at 2.5", flat(0.1), one_way(2.5)),
        Scenario("useless", "20% from (i)", flat(0.2), SIGNALS["i"]),
    ),
    *_sized(
        _SIZES[:2],
        _RISING,
        Scenario("informative", "A(iv)", logistic(LOGITS["A"]), SIGNALS["iv"]),
        Scenario("informative", "D(i)", logistic(LOGITS["D"]), SIGNALS["i"]),
    ),
    Scenario("hard", "sparse: 0.1% at ±5", flat(0.001), both_ways(5)),
    Scenario("hard", "sparse: 0.5% at 4", flat(0.005), one_way(4)),
    Scenario("hard", "dense: 50% at 1", flat(0.5), one_way(1)),
    Scenario("hard", "dense: 50% at ±1.5", flat(0.5), both_ways(1.5)),
    Scenario("hard", "step: 2% to 40%, at ±2.5", stepped(0.02, 0.4, 0.5), both_ways(2.5)),
    Scenario("hard", "step: 0 to 70%, at 2", stepped(0.0, 0.7, 0.8), one_way(2)),
    Scenario("hard", "two waves: 2% to 40%, at 2.5", periodic(0.02, 0.4, 2), one_way(2.5)),
    Scenario("hard", "five waves: 0 to 60%, at ±2", periodic(0.0, 0.6, 5), both_ways(2)),
    *_sized(
        _SIZES[1:],
        Scenario("hard", "square: 0 to 90%, at ±3", lambda x1, x2: 0.9 * x1**2, both_ways(3)),
        Scenario("hard", "band: 0.1% to 80%, at ±2.5", band(0.001, 0.8, 0.5, 0.05), both_ways(2.5)),
        Scenario("hard", "band: 0.5% to 60%, at 2", band(0.005, 0.6, 0.3, 0.1), one_way(2)),
    ),
    Scenario("hard", "weak step: 1% to 50%, at 1.1", stepped(0.01, 0.5, 0.6), one_way(1.1)),
    replace(_RISING, group="hard", name="one covariate of ten matters", covariates=10),
    *(
        Scenario("hard", f"many weak: 0 to 95%, at {z}", rising(-15, 3), one_way(z), statistic="p")
        for z in (1.25, 1.5)
    ),
    *drawn_at_random(24),
    *_discrete(_NOISE, "discrete noise"),
    *_discrete(replace(_RISING, signal=both_ways(3)), "discrete"),
    *_recast(*_sized((1_000,), _NOISE, _USELESS), _RISING),
    *(replace(_UNTOLD, name=f"correlation {r}", correlation=r) for r in (0.3, 0.8)),
    replace(_NOISE, group=_UNTOLD.group, name="pure noise, correlation 0.3", correlation=0.3),
    *(replace(_UNTOLD, name=f"t tails, {df} df", noise_df=df) for df in (30, 10, 5)),
]

_LINEAR = Scenario("coverage", "linear logit, at ±2.5", rising(-4, 0.5), both_ways(2.5), term="{}")

COVERAGE = [
    *_sized((1_000, 10_000), _LINEAR),
    *(
        replace(scenario, group=_LINEAR.group, term="{}" if scenario.name[0] in "BD" else "s({})")
        for scenario in paper_settings()
        if scenario.name in ("A(iv)", "B(i)", "B(iii)", "C(ii)", "D(i)")
    ),
    replace(_USELESS, group=_LINEAR.group, name="useless covariates", term="{}"),
]
