"""The rows that the checks read, and their covariates cut into strata."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import stats

from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.nulls import Empirical

_ROWS_A_STRATUM, _FEWEST_STRATA, _MOST_STRATA = 60, 4, 10
_MOST_LEVELS, _ROWS_A_LEVEL = 24, 15  # rarer categories are pooled
_WAVES = 6  # half periods of the roughest curve that a null may follow


@dataclass(frozen=True)
class Covariate:
    """One number for each row: a numeric covariate's value, or the position of a category."""

    name: str
    values: Floats
    categorical: bool = False
    leaving_out: Mapping[str, str] = field(default_factory=dict)  # the options that do so

    @property
    def term(self) -> str:
        """How a formula lets something follow it."""
        return f"{'C' if self.categorical else 's'}({self.name})"

    @cached_property
    def ranks(self) -> Floats:
        """In (0, 1). Ties share one."""
        return np.asarray((stats.rankdata(self.values) - 0.5) / len(self.values))

    @cached_property
    def strata(self) -> Integers:
        """Each row's stratum, from 0 up: its category, or one of several ranges of equal size."""
        if self.categorical:
            _, codes, sizes = np.unique(self.values, return_inverse=True, return_counts=True)
            place = np.argsort(np.argsort(-sizes, kind="stable"))
            common = (place < _MOST_LEVELS) & (sizes >= _ROWS_A_LEVEL)
            return renumbered(np.where(common, place, -1)[codes])
        count = np.clip(len(self.values) // _ROWS_A_STRATUM, _FEWEST_STRATA, _MOST_STRATA)
        return renumbered((count * self.ranks).astype(int))

    @cached_property
    def shapes(self) -> Floats:
        """Strata by shapes of a drift: a constant, then categories or ever smaller waves."""
        count = int(self.strata.max()) + 1
        if self.categorical:
            return np.column_stack([np.ones(count), np.eye(count)])
        waves = np.arange(min(count, _WAVES + 1))
        return np.cos(np.pi * np.outer(self.means(self.ranks), waves)) / np.maximum(waves, 1)

    def means(self, values: Floats | Flags) -> Floats:
        """The mean of the rows' `values` in each stratum."""
        return np.bincount(self.strata, values) / np.bincount(self.strata)


@dataclass(frozen=True)
class Scored:
    """Some fitted rows, in an order that their contents alone decide."""

    scores: Floats  # standard normal in null rows; for p-values, the sizes of such scores
    prior: Floats
    lfdr: Floats
    covariates: Sequence[Covariate] = ()
    errors: Floats | None = None
    folded: bool = False  # the scores come from p-values
    any_signal: bool = False  # signals need not be an effect plus the null's noise
    from_t: bool = False  # the scores come from t statistics
    blocks: Integers | None = None  # rows with one label may be dependent
    empirical: Empirical | None = None  # how the null was estimated, if it was

    @cached_property
    def design_effect(self) -> float:
        """How many rows of the blocks are worth one independent row, as in a cluster sample."""
        if self.blocks is None:
            return 1.0
        clipped, effects = np.clip(self.scores, -2, 2), [1.0]
        for values in (clipped - clipped.mean(), clipped**2 - np.mean(clipped**2)):
            effects.append(np.sum(np.bincount(self.blocks, values) ** 2) / (values @ values or 1))
        return float(max(effects))

    @cached_property
    def lots(self) -> Floats:
        """Seeded uniform draws that break ties, which the rows' order would break by score."""
        return np.random.default_rng(0).random(len(self.scores))


def renumbered(labels: Integers) -> Integers:
    """The same groups in the same order, numbered from 0 with no gap."""
    shifted = labels - labels.min()
    return np.asarray((np.cumsum(np.bincount(shifted) > 0) - 1)[shifted])
