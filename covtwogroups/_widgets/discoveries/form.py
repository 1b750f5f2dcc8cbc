"""The options of `TwoGroups` as a form."""

import ast
import inspect
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from covtwogroups._errors import InputError
from covtwogroups._formula.names import quoted
from covtwogroups._formula.parsing import Factor, parse_formula
from covtwogroups._model.fit import Fit
from covtwogroups._model.model import TwoGroups
from covtwogroups._model.options import Options
from covtwogroups._results.description import STATISTICS
from covtwogroups._signals import SIGNALS
from covtwogroups._tables import find_column
from covtwogroups._widgets.discoveries import proposal, wording
from covtwogroups._widgets.discoveries.example import simulated_genes
from covtwogroups._widgets.fields import Choices, Field, explained, named
from covtwogroups._widgets.recipes import Recipe, known
from covtwogroups._widgets.sources import Source, from_result
from covtwogroups._widgets.task import Outcome
from covtwogroups.nulls import Empirical, Normal

INVITATION = "One row for each test: its z-score, p-value or t statistic, and what else you know."

_MOST_CATEGORIES = 100  # a column of labels with more is a column of names
_EMPIRICAL = ("empirical", "mle")


def example() -> tuple[Source, Choices]:
    imports = "import numpy as np\nfrom scipy import special"
    code = f"{imports}\n\n{inspect.getsource(simulated_genes)}\ntable = simulated_genes()"
    source = Source.of("Simulated genes", simulated_genes(), code)
    return source, propose(source)


def propose(source: Source) -> Choices:
    if not source.numeric:
        names = ", ".join(repr(column.name) for column in source.columns[:5])
        raise InputError(
            f"{source.name} has no column of numbers (it begins with {names}). "
            "It needs a z-score, a p-value or a t statistic in each row."
        )
    response = proposal.response(source)
    choices: Choices = {
        "response": response,
        "covariates": proposal.covariates(source, response),
        "formula": "",
        "null": "theoretical",
        "varies_with": "",
        "prior": "logit",
        "signal": "mixture",
        "method": "regularized",
        "given_null": None,
        "settings": {},
        "blocks": None,
    }
    return revise(source, choices, "response")


def recognised(source: Source, choices: Choices) -> bool:
    complete = choices["statistic"] != "t" or bool(choices["df"])
    return complete and proposal.recognised(source) is not None


def line(choices: Choices) -> str:
    """The formula, and the options that are not at their defaults."""
    words = {
        "statistic": STATISTICS[choices["statistic"]],
        "se": f"errors in {choices['se']}",
        "df": f"df {choices['df']}",
        "null": f"{_nulls(choices)[choices['null']][0]} null",
        "prior": f"{choices['prior']} prior",
        "signal": f"{choices['signal']} signal",
        "blocks": f"blocks by {choices['blocks']}",
        "min_effect": f"effects above {choices['min_effect']}",
        "total": f"of {choices['total']} tests",
    }
    if choices["null"] in _EMPIRICAL and choices["varies_with"].strip():
        words["null"] += f" varying with {choices['varies_with']}"
    method = [] if choices["method"] == _default_method(choices) else [choices["method"]]
    parts = [choices["formula"] or "no response yet", *(words[n] for n in _in_force(choices))]
    return " \N{MIDDLE DOT} ".join([*parts, *method])


def null_choices(null: Empirical) -> Choices:
    name = "mle" if null.method == "mle" else "empirical"
    return {"null": name, "varies_with": null.varies_with or ""}


def adopt(result: Fit, variable: str | None) -> Outcome[Fit]:
    options, name = result.results.model.given, variable or "your_fit"
    source = from_result(result.results.sample.table)
    null, given, varies_with = "theoretical", None, ""
    if isinstance(options.null, Empirical):
        null, varies_with = null_choices(options.null).values()
    elif isinstance(options.null, Normal):
        normal = known("ctg.nulls.Normal", Normal)
        null, given = "given", normal.call(options.null.mean, options.null.sd)
    elif options.null is not None:
        null, given = "given", known(f"{name}.null", options.null)
    settings = {k: v for k, v in options.settings.items() if v != "another fit"}

    def column(name: Hashable | None) -> str | None:
        return None if name is None else str(find_column(source.table, name))

    choices = {
        **_read_formula(source, options.formula.text),
        "formula": options.formula.text,
        "statistic": options.statistic,
        "se": column(options.se),
        "blocks": column(options.blocks),
        "df": _typed(options.df),
        "min_effect": _typed(options.min_effect),
        "total": _typed(options.total),
        "null": null,
        "varies_with": varies_with,
        "prior": options.prior,
        "signal": options.signal if options.min_effect is None else "mixture",
        "method": result.method,
        "given_null": given,
        "settings": settings,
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
        revised |= {**proposal.kind(source, revised["response"]), "min_effect": "", "total": ""}
    if name == "response":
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
    response = choices["response"]
    usable = [
        column.name
        for column in source.columns
        if column.name != response
        and column.distinct > 1
        and (column.numeric or column.distinct <= _MOST_CATEGORIES)
    ]
    remark, anything = proposal.remark(source, response), (c.name for c in source.columns)
    basic = [
        Field("response", "Response", "one", remark, named(source.numeric, "choose…")),
        explained("statistic", "It holds", wording.STATISTICS, choices),
        Field("covariates", "Covariates", "several", wording.COVARIATES, named(usable), wide=True),
        Field("formula", "Formula", "text", wording.FORMULA, wide=True),
        Field("se", "Standard errors", "one", wording.SE, named(source.numeric, "none")),
        Field("df", "Degrees of freedom", "text", wording.DF),
    ]
    advanced = [
        explained("null", "Null", _nulls(choices), choices),
        Field("varies_with", "Null varies with", "text", wording.VARIES_WITH),
        explained("prior", "Prior", wording.PRIORS, choices),
        explained("signal", "Signal", _signals(choices), choices),
        explained("method", "Method", wording.METHODS, choices),
        Field("blocks", "Blocks", "one", wording.BLOCKS, named(anything, "none")),
        Field("min_effect", "Smallest effect", "text", wording.MIN_EFFECT),
        Field("total", "Number of tests", "text", wording.TOTAL),
    ]
    every = [*basic, *(replace(field, advanced=True) for field in advanced)]
    return [field for field in every if applies(field.name, choices)]


def recipe(source: Source, choices: Choices) -> Recipe:
    method, settings = choices["method"], choices["settings"]
    unsaid = method == _default_method(choices) and not settings
    return model(source, choices).attribute("fit").call(*([] if unsaid else [method]), **settings)


def model(source: Source, choices: Choices) -> Recipe:
    """Options that are at their defaults are left out."""
    if not choices["formula"].strip():
        raise InputError("Choose the response: the column of z-scores, p-values or t statistics.")
    readers: dict[str, Callable[[], object]] = {
        "null": lambda: _null(choices),
        "df": lambda: _degrees_of_freedom(source, choices["df"].strip()),
        "min_effect": lambda: _number(float, choices["min_effect"], "The smallest effect", 0.5),
        "total": lambda: _number(int, choices["total"], "The number of tests", 20_000),
    }
    options = {n: readers[n]() if n in readers else choices[n] for n in _in_force(choices)}
    if options["statistic"] == "z":
        del options["statistic"]
    return known("ctg.TwoGroups", TwoGroups).call(choices["formula"], source.recipe, **options)


def applies(name: str, choices: Choices) -> bool:
    """Whether an option has a meaning, given the others. One that has none is not shown or used."""
    statistic: str = choices["statistic"]
    estimates = statistic != "p" and choices["se"] is not None
    own_null = not (estimates and choices["min_effect"].strip())
    return {
        "se": statistic != "p",
        "df": statistic == "t",
        "total": statistic == "p",
        "min_effect": estimates,
        "null": own_null,
        "signal": own_null,
        "varies_with": own_null and choices["null"] in _EMPIRICAL,
    }.get(name, True)


def _in_force(choices: Choices) -> list[str]:
    """The statistic, and the other options of `TwoGroups` that apply and have been set."""
    changed = {
        "statistic": True,
        "null": choices["null"] != "theoretical",
        "prior": choices["prior"] != "logit",
        "signal": choices["signal"] != next(iter(_signals(choices))),
        "se": choices["se"] is not None,
        "df": True,
        "blocks": choices["blocks"] is not None,
        "min_effect": choices["min_effect"].strip(),
        "total": choices["total"].strip(),
    }
    return [name for name, differs in changed.items() if differs and applies(name, choices)]


def _typed(value: object) -> str:
    return "" if value is None else str(value)


def _number(kind: type[float], text: str, what: str, example: float) -> float:
    try:
        return kind(text)
    except ValueError:
        raise InputError(f"{what} must be written like {example}, not {text!r}.") from None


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
