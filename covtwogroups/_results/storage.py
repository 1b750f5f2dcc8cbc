"""Saved fits. docs/saving.md states the format, and every later version must go on reading it.

A file holds what a fit is and what it found, never how it was found: loading runs no estimator, no
rule and no formula parser. To change a key or its meaning, raise FORMAT_VERSION and convert older
manifests on reading.
"""

from dataclasses import asdict
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from covtwogroups._diagnostics.findings import Finding, Findings
from covtwogroups._errors import InputError
from covtwogroups._estimators.problem import Estimate
from covtwogroups._formula.design import Design
from covtwogroups._formula.parsing import Factor, Formula
from covtwogroups._formula.terms import Piece
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import prepare, smoothed
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._priors import restore_prior
from covtwogroups._results import format1
from covtwogroups._results.answers import Answer
from covtwogroups._results.archive import Manifest, read_archive, read_heading, write_archive
from covtwogroups._rules import RULES
from covtwogroups._signals import restore_signal
from covtwogroups._tables import atomic_write, frame_from_bytes, frame_to_bytes
from covtwogroups._tables.atomic import PathLike
from covtwogroups._version import __version__
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._choice import restore_null

FORMAT, FORMAT_VERSION = "covtwogroups fit", 2
_AGREEMENT = 1e-6  # of the saved lfdr with the saved model's; platforms differ by far less


def save(analysis: Analysis, settings: dict[str, Any], path: PathLike) -> None:
    frame = analysis.prepared.frame
    with atomic_write(path, protect=frame.attrs.get("source")) as temporary:
        table = frame_to_bytes(frame)
        write_archive(temporary, _manifest(analysis, settings), table)


def load(path: PathLike) -> tuple[Analysis, dict[str, Any]]:
    name, file = repr(str(path)), Path(path).expanduser()
    try:
        heading = read_heading(file)
        if heading["format"] != FORMAT or not heading["format_version"] >= 1:
            raise ValueError("it has another format")
        if heading["format_version"] <= FORMAT_VERSION:
            manifest, table = read_archive(file)
            first = heading["format_version"] == 1
            analysis = _analysis(format1.converted(manifest) if first else manifest, table)
            if first:
                format1.review(analysis)
            return analysis, dict(manifest["settings"])
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot open {name}: {error.strerror}.") from None
    except MemoryError:
        raise InputError(f"{name} needs more memory than is free, or is damaged.") from None
    except Exception as error:  # damage can surface as any exception
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(
            f"{name} is damaged, or is not a fit that covtwogroups saved ({cause:.300}). "
            "Use another copy. To open a table, use ctg.read_table."
        ) from error
    raise InputError(
        f"{name} has format {heading['format_version']}, from the newer covtwogroups "
        f"{heading.get('written_by')}. This version reads up to format {FORMAT_VERSION}: "
        "upgrade it."
    )


def _manifest(analysis: Analysis, settings: dict[str, Any]) -> Manifest:
    prepared, estimate = analysis.prepared, analysis.estimate
    # A rule that learns from the covariates is slow and may improve, so what it has said is kept.
    learnt = [rule for rule in analysis.answers if RULES[rule].reads == "covariates"]
    rules = sorted({"lfdr", analysis.default_rule, *learnt})
    answers = {rule: analysis.answer(rule) for rule in rules}
    results = {"prior": analysis.prior, "lfdr": analysis.lfdr}
    results |= {f"{rule}_qvalue": answer.qvalues for rule, answer in answers.items()}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "formula": _formula_entry(prepared.formula),
        "options": _options_entry(prepared.options),
        "method": analysis.method,
        "settings": settings,
        "design": _design_entry(prepared.design),
        "null": prepared.null._state(),
        "prior": estimate.prior.state(),
        "signal": estimate.signal._state(),
        "covariance": estimate.covariance,
        "converged": estimate.converged,
        "loglik": analysis.loglik,
        "results": {name: prepared.on_table(values) for name, values in results.items()},
        "default_rule": analysis.default_rule,
        "rules": {
            rule: {"answered_by": answer.rule, "caveat": answer.caveat and asdict(answer.caveat)}
            for rule, answer in answers.items()
        },
        "findings": [asdict(finding) for finding in analysis.headline_findings],
        "warnings": analysis.warnings,
    }


def _analysis(manifest: Manifest, table: bytes) -> Analysis:
    null, formula = restore_null(manifest["null"]), _formula(manifest["formula"])
    options = _options(manifest["options"], null)
    design = _design(manifest["design"], smoothed(formula, options))
    prepared = prepare(frame_from_bytes(table), formula, options, (design, null))
    prior, signal = restore_prior(manifest["prior"]), restore_signal(manifest["signal"])
    estimate = Estimate(prior, signal, bool(manifest["converged"]), manifest["covariance"])

    results = {name: values[prepared.order] for name, values in manifest["results"].items()}
    if not all(np.all((values >= 0) & (values <= 1)) for values in results.values()):
        raise ValueError("its results are not probabilities")
    # Otherwise `predict` and `effects` would speak of another model than the saved results do.
    if not np.allclose(prepared.problem.evaluate(estimate)[0], results["lfdr"], atol=_AGREEMENT):
        raise ValueError("its results do not follow from its model")

    method, loglik = str(manifest["method"]), float(manifest["loglik"])
    answers = {
        rule: Answer(
            results[f"{rule}_qvalue"],
            entry["answered_by"],
            _finding(entry["caveat"]) if entry["caveat"] else None,
        )
        for rule, entry in manifest["rules"].items()
    }
    default, warnings = manifest["default_rule"], [*map(str, manifest["warnings"])]
    if default not in answers or {*answers, *(a.rule for a in answers.values())} - RULES.keys():
        raise ValueError("its rules are unknown")
    fitted = results["prior"], results["lfdr"], loglik
    analysis = Analysis(prepared, estimate, method, *fitted, default, warnings, answers)
    analysis.headline_findings = Findings(map(_finding, manifest["findings"]))
    return analysis


def _finding(entry: Manifest) -> Finding:
    name, evidence, remedy = (str(entry[key]) for key in ("name", "evidence", "remedy"))
    return Finding(name, evidence, remedy, bool(entry["serious"]), bool(entry["about_model"]))


def _formula_entry(formula: Formula) -> Manifest:
    def entry(factor: Factor) -> Manifest:
        return {"column" if factor.piece.is_column else "expression": factor.piece.text}

    terms = [[entry(factor) for factor in term] for term in formula.terms]
    return {"text": formula.text, "response": entry(formula.response), "terms": terms}


def _formula(entry: Manifest) -> Formula:
    def piece(factor: Manifest) -> Piece:
        is_column = "column" in factor
        return Piece(str(factor["column" if is_column else "expression"]), is_column)

    terms = [[piece(factor) for factor in term] for term in entry["terms"]]
    return Formula.of(str(entry["text"]), piece(entry["response"]), terms)


def _options_entry(options: Options) -> Manifest:
    null, df = options.null, options.df
    source = "theoretical" if null is None else "given"
    return {
        "statistic": options.statistic,
        "null": null.method if isinstance(null, Empirical) else source,
        "prior": options.prior,
        "signal": options.signal,
        "se": options.se,
        "df": str(float(df)) if isinstance(df, Real) else None,  # JSON has no infinity
        "df_column": None if isinstance(df, Real) else df,
    }


def _options(entry: Manifest, null: Null) -> Options:
    fixed, source = {"theoretical": None, "given": null}, entry["null"]
    given = fixed[source] if source in fixed else Empirical(source)
    df = entry["df_column"] if entry["df"] is None else float(entry["df"])
    return Options.checked(
        entry["statistic"], given, entry["prior"], entry["signal"], entry["se"], df
    )


def _design_entry(design: Design) -> Manifest:
    return {
        "factors": [{"label": label, **state} for label, state in design.states.items()],
        "centre": design.centre,
        "transform": design.transform,
        "groups": design.groups.labels,
        "roughness": design.groups.roughness,
    }


def _design(entry: Manifest, formula: Formula) -> Design:
    states = {state.pop("label"): state for state in entry["factors"]}
    groups = Groups(entry["groups"], entry["roughness"])
    return Design(formula, states, entry["centre"], entry["transform"], groups)
