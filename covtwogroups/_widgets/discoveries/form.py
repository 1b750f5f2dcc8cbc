"""The options of `TwoGroups` as a form."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast

from covtwogroups._errors import InputError
from covtwogroups._formula.names import quoted
from covtwogroups._formula.parsing import Factor, parse_formula
from covtwogroups._model.fit import Fit
from covtwogroups._model.model import TwoGroups
from covtwogroups._model.options import Options
from covtwogroups._signals import SIGNALS
from covtwogroups._simulation import simulate
from covtwogroups._tables import find_column
from covtwogroups._widgets.discoveries import proposal, wording
from covtwogroups._widgets.fields import Choices, Field, explained, named
from covtwogroups._widgets.recipes import Recipe, known
from covtwogroups._widgets.sources import Source, from_result
from covtwogroups._widgets.task import Outcome
from covtwogroups.nulls import Empirical, Normal

INVITATION = "One row for each test: its z-score, p-value or t statistic, and what else you know."

_MOST_CATEGORIES = 100  # a column of labels with more is a column of names
_INHERITED = ("blocks", "min_effect", "total")  # options of a given fit that have no control
_EMPIRICAL = ("empirical", "mle")


def example() -> tuple[Source, Choices]:
    code = 'table = ctg.simulate()[["x1", "x2", "z"]]'
    source = Source.of("Simulated example", simulate()[["x1", "x2", "z"]], code)
    return source, revise(source, {**propose(source), "covariates": ("x1", "x2")}, "covariates")


def propose(source: Source) -> Choices:
    """No covariate is proposed: only the user knows which are not derived from the response."""
    if not source.numeric:
        names = ", ".join(repr(column.name) for column in source.columns[:5])
        raise InputError(
            f"{source.name} has no column of numbers (it begins with {names}). "
            "It needs a z-score, a p-value or a t statistic in each row."
        )
    choices: Choices = {
        "response": proposal.response(source),
        "covariates": (),
        "formula": "",
        "null": "theoretical",
        "varies_with": "",
        "prior": "logit",
        "signal": "mixture",
        "method": "regularized",
        "given_null": None,
        "settings": {},
        "inherited": {},
    }
    return revise(source, choices, "response")


def adopt(result: Fit, variable: str | None) -> Outcome[Fit]:
    options, name = result.results.model.given, variable or "your_fit"
    source = from_result(result.results.sample.table)
    null, given, varies_with = "theoretical", None, ""
    if isinstance(options.null, Empirical):
        null = "mle" if options.null.method == "mle" else "empirical"
        varies_with = options.null.varies_with or ""
    elif isinstance(options.null, Normal):
        normal = known("ctg.nulls.Normal", Normal)
        null, given = "given", normal.call(options.null.mean, options.null.sd)
    elif options.null is not None:
        null, given = "given", known(f"{name}.null", options.null)
    settings = {k: v for k, v in options.settings.items() if v != "another fit"}
    choices = {
        **_read_formula(source, options.formula.text),
        "formula": options.formula.text,
        "statistic": options.statistic,
        "se": None if options.se is None else str(find_column(source.table, options.se)),
        "df": "" if options.df is None else str(options.df),
        "null": null,
        "varies_with": varies_with,
        "prior": options.prior,
        "signal": options.signal,
        "method": result.method,
        "given_null": given,
        "settings": settings,
        "inherited": {k: v for k in _INHERITED if (v := getattr(options, k)) is not None},
    }
    # A fit that began at another one cannot be spelt out.
    made = recipe(source, choices) if settings == options.settings else known(name, result)
    return Outcome(source, choices, made, result)


def revise(source: Source, choices: Choices, name: str) -> Choices:
    revised = dict(choices)
    if name == "formula":
        with suppress(InputError):  # Fit will say what is wrong with it
            revised |= _read_formula(source, choices["formula"])
    if name == "response" or revised["response"] not in (None, choices["response"]):
        revised |= proposal.kind(source, revised["response"])
    if name == "response":
        revised["inherited"] = {}
        revised["covariates"] = tuple(c for c in choices["covariates"] if c != choices["response"])
    if name in ("response", "covariates"):
        revised["formula"] = _write_formula(source, revised, keep_response=name != "response")
    for option, allowed in (("null", _nulls(revised)), ("signal", _signals(revised))):
        if revised[option] not in allowed:
            revised[option] = next(iter(allowed))
    if name == "signal" or revised["signal"] != choices["signal"]:
        revised["method"] = _default_method(revised)
    if revised["method"] != choices["method"] or name == "method":
        revised["settings"] = {}
    return revised


def fields(source: Source, choices: Choices) -> list[Field]:
    response, statistic = choices["response"], choices["statistic"]
    usable = [
        column.name
        for column in source.columns
        if column.name != response
        and column.distinct > 1
        and (column.numeric or column.distinct <= _MOST_CATEGORIES)
    ]
    remark = proposal.remark(source, response)
    se = Field("se", "Standard errors", "one", wording.SE, named(source.numeric, "none"))
    varies_with = Field("varies_with", "Null varies with", "text", wording.VARIES_WITH)
    return [
        Field("response", "Response", "one", remark, named(source.numeric, "choose…")),
        explained("statistic", "It holds", wording.STATISTICS, choices),
        Field("covariates", "Covariates", "several", wording.COVARIATES, named(usable), wide=True),
        explained("null", "Null", _nulls(choices), choices),
        *([varies_with] if choices["null"] in _EMPIRICAL else []),
        explained("prior", "Prior", wording.PRIORS, choices),
        explained("signal", "Signal", _signals(choices), choices),
        explained("method", "Method", wording.METHODS, choices),
        Field("formula", "Formula", "text", wording.FORMULA, wide=True),
        *([] if statistic == "p" else [se]),
        *([Field("df", "Degrees of freedom", "text", wording.DF)] if statistic == "t" else []),
    ]


def recipe(source: Source, choices: Choices) -> Recipe:
    method, settings = choices["method"], choices["settings"]
    unsaid = method == _default_method(choices) and not settings
    return model(source, choices).attribute("fit").call(*([] if unsaid else [method]), **settings)


def model(source: Source, choices: Choices) -> Recipe:
    """Options that are at their defaults are left out."""
    if not choices["formula"].strip():
        raise InputError("Choose the response: the column of z-scores, p-values or t statistics.")
    statistic, options = choices["statistic"], dict[str, Any](choices["inherited"])
    if statistic != "z":
        options["statistic"] = statistic
    if choices["null"] != "theoretical":
        options["null"] = _null(choices)
    if choices["prior"] != "logit":
        options["prior"] = choices["prior"]
    if choices["signal"] != next(iter(_signals(choices))) and "min_effect" not in options:
        options["signal"] = choices["signal"]
    if choices["se"] is not None and statistic != "p":
        options["se"] = choices["se"]
    if statistic == "t":
        options["df"] = _degrees_of_freedom(source, choices["df"].strip())
    return known("ctg.TwoGroups", TwoGroups).call(choices["formula"], source.recipe, **options)


def _null(choices: Choices) -> Recipe | str:
    name, terms = choices["null"], choices["varies_with"].strip()
    if name not in _EMPIRICAL:
        return cast(Recipe, choices["given_null"])
    if name == "empirical" and not terms:
        return "empirical"
    method, options = ["mle"] * (name == "mle"), {"varies_with": terms} if terms else {}
    return known("ctg.nulls.Empirical", Empirical).call(*method, **options)


def _degrees_of_freedom(source: Source, text: str) -> str | float:
    if not text:
        raise InputError("t statistics need their degrees of freedom: a number or a column's name.")
    with suppress(ValueError):
        return text if text in source.numeric else float(text)
    return text


def _default_method(choices: Choices) -> str:
    bare = Options(choices["statistic"], None, choices["prior"], choices["signal"], None, None)
    return bare.default_method


def _nulls(choices: Choices) -> Mapping[str, tuple[str, str]]:
    nulls = wording.PVALUE_NULLS if choices["statistic"] == "p" else wording.NULLS
    return nulls | ({"given": wording.GIVEN_NULL} if choices["given_null"] else {})


def _signals(choices: Choices) -> Mapping[str, tuple[str, str]]:
    pvalues = choices["statistic"] == "p"
    return {k: words for k, words in wording.SIGNALS.items() if SIGNALS[k].for_pvalues == pvalues}


def _read_formula(source: Source, text: str) -> dict[str, Any]:
    """A response that is an expression, such as beta / se, is no one column."""
    formula = parse_formula(text, source.table)
    covariates = dict.fromkeys(str(find_column(source.table, c)) for c in formula.covariates)
    response = None
    if isinstance(formula.response.expression, ast.Name):
        response = str(find_column(source.table, formula.response.expression.id))
    return {
        "response": response if response in source.numeric else None,
        "covariates": tuple(covariates),
    }


def _write_formula(source: Source, choices: Choices, *, keep_response: bool) -> str:
    """Terms that the user typed stay for as long as their columns are chosen."""
    left = "" if choices["response"] is None else quoted(choices["response"])
    terms, covered = [], set()
    with suppress(InputError):
        earlier = parse_formula(choices["formula"], source.table)
        left = left or (_spelt(earlier.response) if keep_response else "")
        for term in earlier.terms:
            used = {str(find_column(source.table, c)) for factor in term for c in factor.columns}
            if used <= set(choices["covariates"]):
                terms.append(":".join(map(_spelt, term)))
                covered |= used
    for name in choices["covariates"]:
        if name not in covered:
            terms.append(f"{'C' if source.column(name).categorical else 's'}({quoted(name)})")
    return left and f"{left} ~ {' + '.join(terms) or 1}"


def _spelt(factor: Factor) -> str:
    """A label has lost the backticks around a name, and the braces around arithmetic."""
    if factor.transform or isinstance(factor.expression, ast.Call):
        return factor.label
    return quoted(factor.label) if factor.columns == (factor.label,) else f"I({factor.label})"
