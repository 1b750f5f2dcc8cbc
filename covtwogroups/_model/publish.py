"""An analysis behind the `Results` protocol: all that presentation and saving see of a fit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from numpy.typing import NDArray

from covtwogroups._components import Observations
from covtwogroups._diagnostics.findings import Findings
from covtwogroups._errors import warn
from covtwogroups._estimators import METHODS
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.response import LEAST_PVALUE
from covtwogroups._model.sampling import Drawn, draw
from covtwogroups._model.tables import effect_posterior, effects_of
from covtwogroups._numerics.threads import single_threaded_blas
from covtwogroups._progress import shown
from covtwogroups._results.result import (
    Answer,
    Baseline,
    EffectMixture,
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
        self._baseline: Analysis | None = None

    @cached_property
    def model(self) -> Result:
        analysis, prepared = self._analysis, self._analysis.prepared
        options, signal = prepared.options, analysis.estimate.signal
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
            rows=prepared.problem.size,
            in_memory=analysis.local,
            set_aside=dict(prepared.set_aside),
            prior=analysis.prior_range,
            loglik=analysis.loglik,
            converged=analysis.estimate.converged,
            default_rule=analysis.default_rule,
        )

    @cached_property
    def _drawn(self) -> Drawn:
        with working():
            return draw(self._analysis)

    @cached_property
    def sample(self) -> Sample:
        table, positions, (problem, prior, lfdr, _), weights = self._drawn
        return Sample(
            table=table,
            positions=_read_only(positions),
            values=_read_only(problem.values),
            errors=None if problem.errors is None else _read_only(problem.errors),
            scores=None if problem.signals.for_pvalues else _read_only(problem.scores),
            pvalue_floor=LEAST_PVALUE,
            prior=_read_only(prior),
            lfdr=_read_only(lfdr),
            weights=None if weights is None else _read_only(weights),
            stretch=None if problem.stretch is None else _read_only(problem.stretch),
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
            if not self._analysis.local:
                return Answer(_read_only(self._analysis.qvalues(rule)(self._drawn.fitted)), rule)
            answer = self._analysis.answer(rule)
        if answer.caveat and not quiet and rule not in self._cautioned:
            warn(answer.caveat.message)
            self._cautioned.add(rule)
        return replace(answer, qvalues=_read_only(answer.qvalues))

    def discoveries(self, levels: Sequence[float] | Floats, rule: str) -> Integers:
        with working():
            return self._analysis.discoveries(levels, self.model.rule(rule))

    def without_covariates(self, levels: Floats, rule: str) -> Baseline:
        method = self._analysis.prepared.options.default_method
        with working():
            if self._baseline is None:
                plain = self._analysis.prepared.without_covariates()
                self._baseline = Analysis.of(plain, METHODS[method](plain.problem), method)
            found = self._baseline.discoveries(levels, rule)
        return Baseline(found, method, self._baseline.estimate.converged)

    def log_densities(self, values: Floats, errors: Floats | None) -> tuple[Floats, Floats]:
        null, signal = self._analysis.prepared.problem.signals.null, self._analysis.estimate.signal
        return null.log_density(Observations(values, errors)), signal._log_density(values, errors)

    def posterior_effects(self, rows: Integers, confidence: float) -> Floats:
        posterior = effect_posterior(self._analysis, confidence)
        with working():
            return effects_of(self._drawn.fitted, posterior, rows)

    def parameters(self) -> dict[str, Any]:
        estimate = self._analysis.estimate
        return {
            "null": self._analysis.prepared.null._state(),
            "prior": estimate.prior.state(),
            "signal": estimate.signal._state(),
            "covariance": estimate.covariance,
        }


def _read_only(values: Array) -> Array:
    view = values.view()
    view.setflags(write=False)
    return view
