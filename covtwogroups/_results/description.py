"""A fit's summary: its headline and its facts."""

from collections.abc import Iterator

from covtwogroups._errors import counted
from covtwogroups._priors.base import is_constant
from covtwogroups._results.result import Result, Results
from covtwogroups._results.summary import Summary, Verdict
from covtwogroups._results.verdict import UNRELIABLE, verdict_on
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._moving import as_moving

STATISTICS = {"z": "z-scores", "t": "t statistics", "p": "p-values"}

_FEW_ROWS = 1_000


def summarize(results: Results, level: float, rule: str | None) -> Summary:
    rule, used = results.model.rule(rule), results.answer(rule).rule
    found, by_bh = (count_discoveries(results, level, name) for name in (rule, "bh"))
    verdict, named = verdict_on(results, level, rule), rule
    if used != rule:
        named = f"{used}, in place of {rule}"
    facts = [*describe(results.model), ("Rule", named)]
    return Summary.of(headline(found, by_bh, level, verdict), facts, verdict)


def count_discoveries(results: Results, level: float, rule: str | None) -> int:
    return int(results.discoveries([level], results.model.rule(rule))[0])


def headline(found: int, by_bh: int, level: float, verdict: Verdict) -> str:
    discoveries = counted(found, "discovery", "discoveries")
    if verdict.objections:
        return f"{discoveries} at level {level:g}, {UNRELIABLE} (BH finds {by_bh:,})"
    return f"{discoveries} at level {level:g} (Benjamini-Hochberg, BH, finds {by_bh:,})"


def describe(model: Result) -> Iterator[tuple[str, str]]:
    given = model.given
    kind = STATISTICS[given.statistic] if given.se is None else f"values with errors in {given.se}"
    reasons = (f"{count:,} set aside for {reason}" for reason, count in model.set_aside.items())
    yield "Formula", given.formula.text
    yield "Rows", "; ".join([f"{model.rows:,} {kind}", *reasons])
    if conversions := given.formula.conversions:
        yield "Units", "; ".join(f"{c.column} from {c.stated} to {c.used}" for c in conversions)
    if given.total is not None:
        yield "Tests", f"{given.total:,}; the prior is that of a row which is listed"
    if given.blocks is not None:
        yield (
            "Blocks",
            f"{given.blocks}; the rule allows for them, but the prior and lfdr do not",
        )
    if given.min_effect is None:
        yield "Null", _null(model)
    else:
        yield "Null", f"|effect| <= {given.min_effect:g}; the model is of this test's p-values"
    yield "Signal", repr(model.signal)
    yield "Prior", _prior(model)
    yield "Method", given.method + ("" if model.converged else " (did not converge)")
    yield "Log-likelihood", f"{model.loglik:.1f}"


def _null(model: Result) -> str:
    null, given = model.null, model.given.null
    if not isinstance(given, Empirical):
        return repr(null)
    if as_moving(null):
        terms, meaning = given.varies_with, "a discovery stands out among rows that are alike in"
        return f"{null!r}, empirical, varying with {terms}; {meaning} these terms"
    steady = f"; the data show no drift with {given.varies_with}" if given.varies_with else ""
    return f"{null!r}, empirical ({given.method}){steady}"


def _prior(model: Result) -> str:
    mean, least, greatest = model.prior
    if is_constant(model.prior):
        return f"constant, {mean:.3g}"
    text = f"{model.given.prior}, mean {mean:.3g}, from {least:.2g} to {greatest:.2g}"
    if model.rows < _FEW_ROWS:
        text += f"; {model.rows} rows can show only a strong effect of the covariates"
    return text
