"""An analysis behind the `Results` protocol: all that presentation and saving see of a fit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from covtwogroups._diagnostics.effects import posterior_effects
from covtwogroups._diagnostics.findings import Findings
from covtwogroups._errors import warn
from covtwogroups._estimators import METHODS
from covtwogroups._formula.design import Design
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.prepared import prepare
from covtwogroups._model.response import LEAST_PVALUE
from covtwogroups._numerics.threads import single_threaded_blas
from covtwogroups._progress import shown
from covtwogroups._results.result import (
    Answer,
    Baseline,
    EffectMixture,
    PriorRange,
    Result,
    Sample,
    Specification,
)
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls import Normal

Array = TypeVar("Array", bound=NDArray[Any])


@contextmanager
def working() -> Iterator[None]:
    with shown(), single_threaded_blas():
        yield


class Published:
    """Implements `Results`, whose members say what each of these means."""

    def __init__(self, analysis: Analysis, settings: dict[str, Any]) -> None:
        self._analysis, self._settings = analysis, settings
        self._cautioned: set[str] = set()  # rules whose caveat has been issued as a warning
        self._baselines: dict[str, tuple[Floats, bool]] = {}  # q-values and convergence, by rule

    @cached_property
    def model(self) -> Result:
        analysis, prepared = self._analysis, self._analysis.prepared
        options, signal, prior = prepared.options, analysis.estimate.signal, analysis.prior
        effects = signal._effects(prepared.null, options.se is not None)
        shifts = isinstance(prepared.null, Normal) and not options.measured
        given = Specification(
            prepared.formula, **vars(options), method=analysis.method, settings=dict(self._settings)
        )
        return Result(
            given=given,
            design=prepared.design,
            null=prepared.null,
            signal=signal,
            measured=options.measured,
            effects=EffectMixture(*effects) if effects and shifts else None,
            rows=len(prior),
            set_aside=dict(prepared.set_aside),
            prior=PriorRange(float(prior.mean()), float(prior.min()), float(prior.max())),
            loglik=analysis.loglik,
            converged=analysis.estimate.converged,
            default_rule=analysis.default_rule,
        )

    @cached_property
    def sample(self) -> Sample:
        prepared, problem = self._analysis.prepared, self._analysis.prepared.problem
        return Sample(
            table=prepared.frame.copy(deep=False),
            positions=_read_only(prepared.order),
            values=_read_only(problem.values),
            errors=None if problem.errors is None else _read_only(problem.errors),
            scores=None if problem.signals.for_pvalues else _read_only(problem.scores),
            pvalue_floor=LEAST_PVALUE,
            prior=_read_only(self._analysis.prior),
            lfdr=_read_only(self._analysis.lfdr),
        )

    @property
    def findings(self) -> Findings:
        with working():
            return Findings(self._analysis.headline_findings)

    @property
    def warnings(self) -> Sequence[str]:
        return tuple(self._analysis.warnings)

    @property
    def answers(self) -> Mapping[str, Answer]:
        return {rule: self.answer(rule, quiet=True) for rule in list(self._analysis.answers)}

    def answer(self, rule: str | None, *, quiet: bool = False) -> Answer:
        rule = self.model.rule(rule)
        with working():
            answer = self._analysis.answer(rule)
        if answer.caveat and not quiet and rule not in self._cautioned:
            warn(answer.caveat.message)
            self._cautioned.add(rule)
        return replace(answer, qvalues=_read_only(answer.qvalues))

    def discoveries(self, levels: Sequence[float] | Floats, rule: str) -> Integers:
        return count_at(levels, self.answer(rule, quiet=True).qvalues)

    def without_covariates(self, levels: Floats, rule: str) -> Baseline:
        prepared = self._analysis.prepared
        method = prepared.options.default_method
        if rule not in self._baselines:
            formula = replace(prepared.formula, terms=())
            table = prepared.frame.iloc[np.sort(prepared.order)]
            with working():
                # Given the design and the null, it does not repeat the warnings about these rows.
                learnt = Design.learn(formula, {}, {}, len(table))[0], prepared.null
                plain = prepare(table, formula, replace(prepared.options, prior="logit"), learnt)
                estimate = METHODS[method](plain.problem)
                qvalues = Analysis.of(plain, estimate, method).qvalues(rule)
            self._baselines[rule] = qvalues, estimate.converged
        qvalues, converged = self._baselines[rule]
        return Baseline(count_at(levels, qvalues), method, converged)

    def log_densities(self, values: Floats, errors: Floats | None) -> tuple[Floats, Floats]:
        null, signal = self._analysis.prepared.problem.null, self._analysis.estimate.signal
        return null.log_density(values, errors), signal._log_density(values, errors)

    def posterior_effects(self, rows: Integers, confidence: float) -> Floats:
        null, effects, sample = self.model.null, self.model.effects, self.sample
        assert effects is not None
        scale = np.ones(len(sample.values)) if sample.errors is None else sample.errors
        offsets, noise = sample.values - null.mean * scale, null.sd * scale
        with working():
            return posterior_effects(offsets, noise, sample.lfdr, effects, confidence, rows)

    def parameters(self) -> dict[str, Any]:
        estimate = self._analysis.estimate
        return {
            "null": self._analysis.prepared.null._state(),
            "prior": estimate.prior.state(),
            "signal": estimate.signal._state(),
            "covariance": estimate.covariance,
        }


def count_at(levels: Sequence[float] | Floats, qvalues: Floats) -> Integers:
    """How many q-values are at most each of these rising levels. Counts of parts add up."""
    first_passed = np.searchsorted(levels, qvalues[qvalues <= levels[-1]])
    return np.bincount(first_passed, minlength=len(levels)).cumsum()


def _read_only(values: Array) -> Array:
    view = values.view()
    view.setflags(write=False)
    return view
