"""One simulated study, reported in each of the ways that a model accepts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import covtwogroups as ctg

METHODS = ["regularized", "joint", "marginal1", "marginal2", "fdrreg"]
DF = 20


def study(rows=1_500, seed=0):
    """A fifth of the rows are signals near z = 3, most of them at large x. `w` is useless."""
    rng = np.random.default_rng(seed)
    x, w = rng.random((2, rows))
    is_signal = rng.random(rows) < special.expit(5 * x - 4.3)
    z = rng.standard_normal(rows) + is_signal * rng.normal(3, 0.5, rows)
    columns = {"x": x, "w": w, "se": rng.uniform(0.5, 2, rows), "is_signal": is_signal}
    return with_z(pd.DataFrame(columns | {"group": rng.choice(list("abc"), rows)}), z)


def with_z(table, z):
    """The table with these z-scores, and the p, t and estimate that say the same."""
    tail = stats.norm.sf(np.abs(z))
    t = np.sign(z) * stats.t.isf(tail, DF)
    return table.assign(z=z, p=2 * tail, t=t, estimate=z * table["se"])


@dataclass(frozen=True)
class Case:
    """A response column, the options that describe it, and a method."""

    response: str
    options: dict = field(default_factory=dict)
    method: str | None = None

    def model(self, table, terms="x"):
        return ctg.TwoGroups(f"{self.response} ~ {terms}", table, **self.options)

    def fit(self, table, terms="x"):
        return self.model(table, terms).fit(self.method)


P, T, SE = {"statistic": "p"}, {"statistic": "t", "df": DF}, {"se": "se"}
#: Each statistic under the default method.
STATISTICS = {"z": Case("z"), "p": Case("p", P), "t": Case("t", T), "se": Case("estimate", SE)}
#: Those, each other method on z, the MLE of the other signals, and a monotone prior.
CASES = {
    **STATISTICS,
    **{f"z-{method}": Case("z", {}, method) for method in METHODS[1:]},
    "p-joint": Case("p", P, "joint"),
    "se-joint": Case("estimate", SE, "joint"),
    "normal": Case("z", {"signal": "normal"}),
    "increasing": Case("z", {"prior": "increasing"}),
}


def each(cases, without=()):
    chosen = {name: case for name, case in cases.items() if name not in without}
    return pytest.mark.parametrize("case", chosen.values(), ids=chosen)


def results(fit):
    return fit.to_frame()[["prior", "lfdr", "qvalue", "discovery"]]


def false_share(table, found):
    return (found & ~table["is_signal"]).sum() / max(found.sum(), 1)
