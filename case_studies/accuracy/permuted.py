"""Real expression values under random labels, so that no gene differs unless it is made to.

The genes are correlated, and their values are not normal: the first is outside every rule's proof,
and the second makes the t test's p-values approximate.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from case_studies.accuracy.discrete import rank_pvalues
from case_studies.accuracy.scenarios import Scenario, both_ways, flat, rising
from covtwogroups._simulation import draw
from covtwogroups._typing import Floats
from data_loaders import load_prostate


@dataclass(frozen=True)
class Permuted(Scenario):
    """Two groups of men drawn at random. The covariates are a gene's variance and mean in both."""

    men: int = 5  # in each group

    def sample(self, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng([seed, *self.key.encode()])
        matrix = expression()
        values = matrix[:, generator.choice(matrix.shape[1], 2 * self.men, replace=False)]
        spread, level = matrix.std(axis=1), matrix.mean(axis=1)
        prior = self.prior(*stats.rankdata([spread, level], axis=1) / len(matrix))
        table = pd.DataFrame(draw(prior, self.signal, generator))
        shift = table["true_effect"].to_numpy() * spread * np.sqrt(2 / self.men)
        values[:, : self.men] += shift[:, None]
        if self.test == "rank":
            p = rank_pvalues(values)
        else:
            p = stats.ttest_ind(*np.split(values, 2, axis=1), axis=1).pvalue
        return table.assign(
            y=p, p=p, x1=values.var(axis=1), x2=values.mean(axis=1), true_lfdr=np.nan
        )


@cache
def expression() -> Floats:
    """Genes by men. Raises an InputError if the real data are absent."""
    return load_prostate().table.to_numpy()


_NO_SIGNAL = Permuted("permuted", "", flat(0.0), both_ways(3), rows=6_033, statistic="p")

PERMUTED: list[Scenario] = [
    replace(_NO_SIGNAL, name=f"{test} test, {men} against {men}{name}", test=test, men=men, prior=f)
    for name, f in {"": flat(0.0), ", signals planted": rising(-4, -1)}.items()
    for test in ("rank", "t")
    for men in (5, 10)
]
