"""Saved fits. docs/saving.md states the format, and every later version must go on reading it.

A file holds what a fit is and what it found, never how it was found: loading runs no estimator, no
rule and no formula parser. To change a key or its meaning, raise FORMAT's version and convert
older manifests on reading.
"""

from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

from covtwogroups._diagnostics.findings import Finding, Findings
from covtwogroups._errors import InputError
from covtwogroups._formula.design import Design
from covtwogroups._formula.parsing import ColumnUnit, Factor, Formula, parse_factor
from covtwogroups._formula.terms import Piece
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.waves import Smooth
from covtwogroups._results import archive
from covtwogroups._results.archive import Format, Manifest
from covtwogroups._results.result import Answer, Result, Results, Specification
from covtwogroups._rules import RULES
from covtwogroups._tables.atomic import PathLike
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._choice import restore_null
from covtwogroups.nulls._moving import MovingNormal

FORMAT = Format("fit", 2)
MEMBERSHIP = Format("membership", 1)  # written and read by astro

_OPTIONAL = ("blocks", "min_effect", "total")  # options that format 1 did not have
# The findings of format 1 that are `about_model`.
_ABOUT_MODEL = (
    "not_converged",
    "covariates_useless",
    "prior_unidentified",
    "prior_weak",
    "prior_rests_on_link",
)


@dataclass(frozen=True)
class SavedFit:
    """What a file holds. Arrays by row are in the table's order, with NaN for rows set aside."""

    version: int
    given: Specification
    design: Design
    null: Null
    parameters: dict[str, Any]  # the `prior`, `signal` and `covariance` of `Results.parameters`
    converged: bool
    loglik: float
    prior: Floats
    lfdr: Floats
    default_rule: str
    answers: dict[str, Answer]
    findings: Findings
    warnings: list[str]


def save(results: Results, path: PathLike) -> None:
    if results.sample.weights is not None:
        raise InputError(
            "A saved fit holds its whole table, and this one's is not in memory. Keep its results "
            "with fit.to_frame().to_parquet(path)."
        )
    archive.write(path, FORMAT, results.sample.table, lambda: _manifest(results))


def _manifest(results: Results) -> Manifest:
    model, sample = results.model, results.sample
    # A rule that learns from the covariates is slow and may improve, so what it has said is kept.
    learnt = [rule for rule in results.answers if RULES[rule].reads == "covariates"]
    rules = sorted({"lfdr", model.default_rule, *learnt})
    answers = {rule: results.answer(rule, quiet=True) for rule in rules}
    by_row = {"prior": sample.prior, "lfdr": sample.lfdr}
    by_row |= {f"{rule}_qvalue": answer.qvalues for rule, answer in answers.items()}
    return {
        "formula": _formula_entry(model.given.formula),
        "options": _options_entry(model.given),
        "method": model.given.method,
        "settings": dict(model.given.settings),
        "design": _design_entry(model.design),
        **results.parameters(),
        "null_terms": _null_terms_entry(model),
        "converged": model.converged,
        "loglik": model.loglik,
        "results": {name: sample.on_table(values) for name, values in by_row.items()},
        "default_rule": model.default_rule,
        "rules": {
            rule: {"answered_by": answer.rule, "caveat": answer.caveat and _noted(answer.caveat)}
            for rule, answer in answers.items()
        },
        "findings": [_noted(finding) for finding in results.findings],
        "warnings": results.warnings,
    }


def saved_fit(manifest: Manifest) -> SavedFit:
    """Read a manifest of any version so far."""
    if manifest["format_version"] == 1:
        manifest = _from_format_1(manifest)
    null, by_row = _null(manifest), manifest["results"]
    given = _specification(manifest, null)
    answers = {
        rule: Answer(
            by_row[f"{rule}_qvalue"],
            entry["answered_by"],
            _finding(entry["caveat"]) if entry["caveat"] else None,
        )
        for rule, entry in manifest["rules"].items()
    }
    named = {*answers, *(answer.rule for answer in answers.values())}
    if manifest["default_rule"] not in answers or named - RULES.keys():
        raise ValueError("its rules are unknown")
    return SavedFit(
        version=manifest["format_version"],
        given=given,
        design=_design(manifest["design"], given.formula),
        null=null,
        parameters={key: manifest[key] for key in ("prior", "signal", "covariance")},
        converged=bool(manifest["converged"]),
        loglik=float(manifest["loglik"]),
        prior=by_row["prior"],
        lfdr=by_row["lfdr"],
        default_rule=manifest["default_rule"],
        answers=answers,
        findings=Findings(map(_finding, manifest["findings"])),
        warnings=[*map(str, manifest["warnings"])],
    )


def _from_format_1(manifest: Manifest) -> Manifest:
    """The same fit in the keys of format 2."""
    return manifest | {
        "default_rule": "masked" if manifest["options"]["statistic"] == "p" else "lfdr",
        "rules": {rule: {"answered_by": rule, "caveat": None} for rule in ("lfdr", "masked")},
        "findings": [f | {"about_model": f["name"] in _ABOUT_MODEL} for f in manifest["findings"]],
        "warnings": [],
    }


def _noted(finding: Finding) -> Manifest:
    def plain(value: Any) -> Any:
        return asdict(value) if isinstance(value, Empirical) else None if value is ... else value

    return vars(finding) | {"options": {key: plain(v) for key, v in finding.options.items()}}


def _finding(entry: Manifest) -> Finding:
    def value(plain: Any) -> Any:
        return Empirical(**plain) if isinstance(plain, dict) else ... if plain is None else plain

    name, evidence, remedy = (str(entry[key]) for key in ("name", "evidence", "remedy"))
    serious, about_model = bool(entry["serious"]), bool(entry["about_model"])
    options = {key: value(plain) for key, plain in entry.get("options", {}).items()}
    return Finding(name, evidence, remedy, serious, about_model, options)


def _formula_entry(formula: Formula) -> Manifest:
    def entry(factor: Factor) -> Manifest:
        units = {"units": factor.units, "error_unit": factor.error_unit}
        written = {"column" if factor.piece.is_column else "expression": factor.piece.text}
        return written | {key: value for key, value in units.items() if value}

    terms = [[entry(factor) for factor in term] for term in formula.terms]
    return {"text": formula.text, "response": entry(formula.response), "terms": terms}


def _formula(entry: Manifest) -> Formula:
    def factor(saved: Manifest) -> Factor:
        is_column, errors = "column" in saved, saved.get("error_unit")
        return replace(
            parse_factor(Piece(str(saved["column" if is_column else "expression"]), is_column)),
            units=tuple(ColumnUnit(*map(str, unit)) for unit in saved.get("units", ())),
            error_unit=ColumnUnit(*map(str, errors)) if errors else None,
        )

    terms = tuple(tuple(map(factor, term)) for term in entry["terms"])
    return Formula(str(entry["text"]), factor(entry["response"]), terms)


def _options_entry(options: Specification) -> Manifest:
    null, df = options.null, options.df
    source = "theoretical" if null is None else "given"
    return {
        "statistic": options.statistic,
        "null": null.method if isinstance(null, Empirical) else source,
        "prior": options.prior,
        "signal": options.signal,
        "se": options.se,
        **{key: getattr(options, key) for key in _OPTIONAL},
        "df": str(float(df)) if isinstance(df, Real) else None,  # JSON has no infinity
        "df_column": None if isinstance(df, Real) else df,
    }


def _null_terms_entry(model: Result) -> Manifest | None:
    null, given = model.null, model.given.null
    if not (isinstance(null, MovingNormal) and isinstance(given, Empirical)):
        return None
    formula, design = _formula_entry(null.design.formula), _design_entry(null.design)
    return {"text": given.varies_with, "formula": formula, "design": design}


def _null(manifest: Manifest) -> Null:
    if not (terms := manifest.get("null_terms")):
        return restore_null(manifest["null"])
    design = _design(terms["design"], _formula(terms["formula"]))
    return restore_null(manifest["null"] | {"design": design})


def _specification(manifest: Manifest, null: Null) -> Specification:
    entry, fixed = manifest["options"], {"theoretical": None, "given": null}
    source, terms = entry["null"], (manifest.get("null_terms") or {}).get("text")
    return Specification(
        formula=_formula(manifest["formula"]),
        null=fixed[source] if source in fixed else Empirical(source, varies_with=terms),
        df=entry["df_column"] if entry["df"] is None else float(entry["df"]),
        method=str(manifest["method"]),
        settings=dict(manifest["settings"]),
        **{key: entry[key] for key in ("statistic", "prior", "signal", "se")},
        **{key: entry.get(key) for key in _OPTIONAL},
    )


def _design_entry(design: Design) -> Manifest:
    return {
        "factors": [{"label": label, **state} for label, state in design.states.items()],
        "centre": design.centre,
        "transform": design.transform,
        "groups": design.groups.labels,
        "roughness": design.groups.roughness,
        "smooths": [{"axes": s.axes, "order": s.order} for s in design.groups.smooths],
    }


def _design(entry: Manifest, formula: Formula) -> Design:
    states = {state.pop("label"): state for state in entry["factors"]}
    smooths = tuple(Smooth(**smooth) for smooth in entry.get("smooths", ()))
    groups = Groups(entry["groups"], entry["roughness"], smooths)
    return Design(formula, states, entry["centre"], entry["transform"], groups)
