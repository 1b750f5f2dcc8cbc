"""What a fit found, as plain frozen data, and the protocol by which the rest is asked for.

Summaries, figures, reports, widgets and saved files read this and a fit's public methods, and
nothing else. So they work alike whichever estimator ran, and wherever the rows are kept.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from covtwogroups._diagnostics.findings import Finding, Findings
from covtwogroups._diagnostics.identifiability import Identifiability
from covtwogroups._errors import choose
from covtwogroups._formula.design import Design
from covtwogroups._formula.parsing import Formula
from covtwogroups._rules import RULES
from covtwogroups._tables import find_column
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._moving import MovingNormal


@dataclass(frozen=True)
class Specification:
    """The arguments of `TwoGroups` and of its `fit`, with the defaults filled in."""

    formula: Formula
    statistic: str
    null: Null | Empirical | None
    prior: str
    signal: str
    se: Hashable | None
    df: Hashable | None  # a number, or the name of a column
    method: str
    settings: Mapping[str, Any]  # the method's options
    blocks: Hashable | None = None
    min_effect: float | None = None
    total: int | None = None

    @property
    def as_pvalues(self) -> bool:
        """Whether the model saw p-values: the user's, or those of the test of `min_effect`."""
        return self.statistic == "p" or self.min_effect is not None


class PriorRange(NamedTuple):
    mean: float
    least: float
    greatest: float


class EffectMixture(NamedTuple):
    """The signals' true effects: sum_k weights[k] N(centres[k], sd^2)."""

    centres: Floats
    weights: Floats
    sd: float


@dataclass(frozen=True, eq=False)
class Result:
    """The fitted model. Its counts and totals are those of the whole table."""

    given: Specification
    design: Design
    null: Null
    signal: Any  # as `Fit.signal`
    measured: bool  # the null describes true values that errors blur, and not estimate / error
    effects: EffectMixture | None  # None for p-values, and against a background
    rows: int  # that were fitted
    in_memory: bool  # and not in the partitions of a Dask DataFrame
    set_aside: Mapping[str, int]  # the other rows, by reason
    prior: PriorRange
    loglik: float
    converged: bool
    default_rule: str

    @property
    def null_design(self) -> Design | None:
        """That of the terms in `varies_with`."""
        return self.null.design if isinstance(self.null, MovingNormal) else None

    @property
    def columns(self) -> list[Hashable]:
        """Those that the response, its errors and the covariates are read from."""
        errors = [] if self.given.se is None else [self.given.se]
        terms = self.given.formula.plus(self.null_design.formula if self.null_design else None)
        return [*terms.response.columns, *errors, *terms.covariates]

    def rule(self, name: str | None) -> str:
        """The name of a rule that exists. None stands for the default."""
        name = self.default_rule if name is None else name
        choose("rule", name, RULES)
        return name


@dataclass(frozen=True, eq=False)
class Sample:
    """The fitted rows, or a bounded sample of them. Each array has one entry for each, any order.

    Row i stands for `weights[i]` fitted rows, the inverse of its chance of being sampled. The
    weights add up to `Result.rows`, and are None if every fitted row is here.
    """

    table: pd.DataFrame  # the user's, or with weights the sampled part of it
    positions: Integers  # in `table`
    values: Floats  # as modelled: t as z, p calibrated by its null, infinities made finite
    errors: Floats | None
    scores: Floats | None  # standard normal in null rows; None for p-values
    pvalue_floor: float  # the value that stands for a p-value of 0
    prior: Floats
    lfdr: Floats
    weights: Floats | None = None
    # Under a null that moves, values and errors are adjusted to the null of an average row.
    stretch: Floats | None = None  # what that divided each value by

    def count(self, chosen: Flags | Integers | slice = slice(None)) -> float:
        """How many fitted rows the chosen ones stand for."""
        weights = np.broadcast_to(1.0, len(self.values)) if self.weights is None else self.weights
        return float(weights[chosen].sum())

    def labels(self, names: Sequence[Hashable]) -> list[Hashable]:
        """The table's own labels of the columns that a formula or an option names, each once."""
        return list(dict.fromkeys(find_column(self.table, name) for name in names))

    def on_table(self, by_row: Floats) -> Floats:
        """These rows' values in the order of `table`, with NaN for its other rows."""
        values = np.full(len(self.table), np.nan)
        values[self.positions] = by_row
        return values


@dataclass(frozen=True)
class Answer:
    """What one rule says of the sample's rows, having seen all the fitted rows."""

    qvalues: Floats
    rule: str  # that gave them, which may stand in for the one that was asked for
    caveat: Finding | None = None  # about these q-values, and no other rule's


class Baseline(NamedTuple):
    """The discoveries of `response ~ 1` on the same rows, and how that model was fitted."""

    discoveries: Integers
    method: str
    converged: bool


class Results(Protocol):
    """`Fit.results`. Each part is computed when it is first asked for, and then kept."""

    @property
    def model(self) -> Result: ...

    @property
    def sample(self) -> Sample: ...

    @property
    def findings(self) -> Findings:
        """Those of the checks that a summary runs."""

    @property
    def warnings(self) -> Sequence[str]:
        """Every FitWarning so far, of the model, the fit and what was derived from it."""

    @property
    def answers(self) -> Mapping[str, Answer]:
        """Those of the rules that have been run."""

    def answer(self, rule: str | None, *, quiet: bool = False) -> Answer:
        """Run a rule. Unless `quiet`, its caveat is issued as a warning, once."""

    def discoveries(self, levels: Sequence[float] | Floats, rule: str) -> Integers:
        """How many of all the fitted rows have a q-value at most each of these rising levels."""

    def without_covariates(self, levels: Floats, rule: str) -> Baseline:
        """The same counts for `response ~ 1`, under the same null and the default method."""

    def log_densities(self, values: Floats, errors: Floats | None) -> tuple[Floats, Floats]:
        """log f0 and log f1 of rows with these values and errors."""

    def posterior_effects(self, rows: Integers, confidence: float) -> Floats:
        """The columns of `Fit.effects`, by these rows of the sample."""

    def parameters(self) -> dict[str, Any]:
        """The fitted `null`, `prior` and `signal`, and the `covariance`, as in docs/saving.md."""


class FitLike(Protocol):
    """The public members of `Fit` that the layers below it read."""

    @property
    def results(self) -> Results: ...

    def predict(self, table: Any, *, confidence: float | None = None) -> pd.DataFrame: ...

    def effects(self, confidence: float = 0.95) -> pd.DataFrame: ...

    def identifiability(self, level: float = 0.1) -> Identifiability: ...

    def check(self) -> Findings: ...
