"""The checks of the data that a fit runs."""

import ast
import re
from collections.abc import Iterator
from copy import deepcopy
from numbers import Real

import numpy as np
import pandas as pd
from scipy import special

from covtwogroups._diagnostics.estimated_errors import check_estimated_error, check_rough_errors
from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.null_checks import check_central_matching, check_null
from covtwogroups._diagnostics.pvalue_checks import check_pvalues
from covtwogroups._diagnostics.scale_checks import check_lumps, check_scale
from covtwogroups._diagnostics.strata import Covariate, Scored
from covtwogroups._formula.names import quoted
from covtwogroups._formula.parsing import Factor, Formula
from covtwogroups._model.prepared import Prepared, checked_rows
from covtwogroups._model.response import is_signed, thinned
from covtwogroups._numerics.lumps import surplus
from covtwogroups._tables import find_column, numeric_column
from covtwogroups._typing import Flags, Floats
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._moving import as_moving

# As in se, lfcSE, beta_se, SEM, stderr, std.error and "Standard Error".
_NAME_OF_ERROR = re.compile(r"(?i:(^|[\W_])(sem?|st(d|andard)[\W_]*err(or)?)($|[\W_]))|[a-z]SE$")


def data_findings(prepared: Prepared, prior: Floats, lfdr: Floats) -> Iterator[Finding]:
    problem, options = prepared.problem.held, prepared.options
    if is_signed(options) and (mistake := check_scale(*thinned(problem.values, problem.errors))):
        yield mistake  # it is the cause of whatever the other checks would find
        return
    extra = surplus(problem.values)
    rows = _scored(prepared, prior, lfdr, ~extra)
    if options.statistic == "t" and (mistake := _error_as_covariate(prepared, rows)):
        yield mistake
    elif problem.signals.for_pvalues:
        listed, composite = options.total is not None, options.min_effect is not None
        name = prepared.response
        yield from check_pvalues(problem.values, name, rows, listed=listed, composite=composite)
    else:
        yield from check_lumps(problem.values, problem.scores, extra)
        yield from check_null(rows)
        if options.statistic == "t" and options.se is not None:
            yield from filter(None, [check_rough_errors(_typical_df(prepared), lfdr)])
        if rows.empirical and rows.empirical.method == "central" and not as_moving(prepared.null):
            yield from check_central_matching(problem.scores[~extra])


def _scored(prepared: Prepared, prior: Floats, lfdr: Floats, wanted: Flags) -> Scored:
    problem, options, every = prepared.problem.held, prepared.options, checked_rows(len(prior))
    kept, folded, blocks = wanted[every], problem.signals.for_pvalues, None
    at = np.arange(len(prior))[every][kept]
    covariates = {
        _name(factor): Covariate(
            _name(factor),
            prepared.checked_inputs[factor.label][kept],
            "levels" in design.states[factor.label],
            {"formula": _without(factor, prepared.formula)} if design is prepared.design else {},
        )
        for design in filter(None, (prepared.null_design, prepared.design))
        for factor in design.formula.factors
    }
    if options.blocks is not None:
        labels = prepared.frame[find_column(prepared.frame, options.blocks)]
        blocks = pd.factorize(labels.iloc[prepared.order[at]])[0]
    return Scored(
        np.abs(special.ndtri(problem.values[at] / 2)) if folded else problem.scores[at],
        prior[at],
        lfdr[at],
        list(covariates.values()),
        None if problem.errors is None else problem.errors[at],
        folded,
        any_signal=options.signal == "normal",
        from_t=options.statistic == "t" and not folded,
        blocks=blocks,
        empirical=options.null if isinstance(options.null, Empirical) else None,
    )


def _name(factor: Factor) -> str:
    """What the factor transforms, as a formula would have it."""

    class Quoted(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.Name:
            return ast.Name(quoted(node.id) if node.id in factor.columns else node.id)

    return ast.unparse(Quoted().visit(deepcopy(factor.expression)))


def _without(factor: Factor, formula: Formula) -> str:
    """The formula less every term that reads all of this factor's columns."""

    def spelt(part: Factor) -> str:
        return quoted(part.label) if part.piece.is_column else part.label

    unwanted = set(factor.columns)
    terms = (t for t in formula.terms if not unwanted <= {c for part in t for c in part.columns})
    right = " + ".join(":".join(map(spelt, term)) for term in terms)
    return f"{spelt(formula.response)} ~ {right or 1}"


def _error_as_covariate(prepared: Prepared, rows: Scored) -> Finding | None:
    """The error is the column of se=, the response's divisor, or one named as errors are."""
    response, frame = prepared.formula.response, prepared.frame
    names = [] if prepared.options.se is None else [prepared.options.se]
    names.extend(name for name in prepared.formula.covariates if _NAME_OF_ERROR.search(name))
    for node in ast.walk(response.expression):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            named = (part.id for part in ast.walk(node.right) if isinstance(part, ast.Name))
            names.extend(name for name in named if name in response.columns)
    of_error = {find_column(frame, name) for name in names}
    for factor in prepared.formula.factors:
        (own,) = (c for c in rows.covariates if c.name == _name(factor))
        if of_error & {find_column(frame, name) for name in factor.columns}:
            others = [c for c in rows.covariates if c is not own]
            return check_estimated_error(
                own, _typical_df(prepared), _errors(factor, own, rows), others
            )
    return None


def _errors(factor: Factor, covariate: Covariate, rows: Scored) -> Floats | None:
    """The errors themselves, if they are at hand."""
    bare = isinstance(factor.expression, ast.Name) and not covariate.categorical
    return covariate.values if bare and covariate.values.min() > 0 else rows.errors


def _typical_df(prepared: Prepared) -> float:
    """Their harmonic mean, since the harm goes as 1 / df."""
    name = prepared.options.df
    if isinstance(name, Real):
        return float(name)
    frames = prepared.table.rows([find_column(prepared.frame, name)])
    inverses = frames.map(lambda frame: 1 / numeric_column(frame, name))
    total, count = np.sum(inverses.collect(lambda v: (np.nansum(v), np.isfinite(v).sum())), axis=0)
    return float(count / total) if total else np.inf
