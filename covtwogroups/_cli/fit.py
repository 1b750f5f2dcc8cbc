"""`covtwogroups fit`: a file of statistics in, its discoveries out."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from covtwogroups._errors import InputError, choose
from covtwogroups._estimators import METHODS
from covtwogroups._formula.terms import check_outline
from covtwogroups._model.model import TwoGroups
from covtwogroups._model.options import Options
from covtwogroups._rules import RULES, check_share
from covtwogroups._tables import check_writable, read_table, write_table
from covtwogroups._tables.spelling import as_typed, typed
from covtwogroups.nulls import Empirical, Normal


def fit(
    file: Annotated[
        Path, Argument(help="A table with one row for each test, in any common format.")
    ],
    formula: Annotated[str, Option(help="response ~ terms, such as 'z ~ s(x) + C(group)'.")],
    statistic: Annotated[str, Option(help="What the response holds: z, p or t.")] = "z",
    null: Annotated[
        str | None, Option(help="theoretical (the default), empirical, or MEAN,SD of a normal.")
    ] = None,
    varies_with: Annotated[
        str | None,
        Option(
            help="Terms that an empirical null's mean and sd follow, such as 's(x) + C(group)'.",
        ),
    ] = None,
    prior: Annotated[
        str, Option(help="logit, probit, cloglog, increasing or decreasing.")
    ] = "logit",
    signal: Annotated[str | None, Option(help="mixture, decreasing or normal.")] = None,
    se: Annotated[str | None, Option(help="Column of standard errors.")] = None,
    df: Annotated[str | None, Option(help="Degrees of freedom of t: a number or a column.")] = None,
    blocks: Annotated[
        str | None, Option(help="Column of labels; rows with one label may be dependent.")
    ] = None,
    min_effect: Annotated[
        float | None, Option(help="With --se, effects up to this size count as null.")
    ] = None,
    total: Annotated[
        int | None, Option(help="The number of tests, if only the smallest p-values are listed.")
    ] = None,
    method: Annotated[
        str | None, Option(help="regularized (the default), joint, marginal1, marginal2 or fdrreg.")
    ] = None,
    level: Annotated[float, Option(help="The target false discovery rate.")] = 0.1,
    rule: Annotated[
        str | None, Option(help="lfdr (the default for z and t), weighted (for p), masked or bh.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="Write the results: .csv, .tsv, .parquet, .xlsx, .fits or .ecsv.")
    ] = None,
    report: Annotated[Path | None, Option(help="Write an HTML report here.")] = None,
    header: Annotated[str | None, Option(help="The header's line number, true, or false.")] = None,
    decimal: Annotated[str | None, Option(help="The file's decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="The file's encoding.")] = None,
    sheet: Annotated[str | None, Option(help="A sheet's name, or its position from 0.")] = None,
) -> None:
    """Fit a table of test statistics and covariates, and print the summary."""
    # Whatever can be refused is refused before the long work.
    check_share("level", level)
    check_outline(formula)
    model_options: dict[str, Any] = {
        "statistic": statistic,
        "null": _null(null, varies_with),
        "prior": prior,
        "signal": signal,
        "blocks": blocks,
        "min_effect": min_effect,
        "total": total,
    }
    Options.checked(**model_options, se=se, df=df)
    if method is not None:
        choose("method", method, METHODS)
    if rule is not None:
        choose("rule", rule, RULES)
    if out:
        check_writable(out, protect=file)
    if report:
        from covtwogroups._report import check_report_path  # it loads matplotlib

        check_report_path(report, protect=file)
        if out and out.resolve() == report.resolve():
            raise InputError("--out and --report name the same file.")
    table = read_table(
        file, header=typed(header), decimal=decimal, encoding=encoding, sheet=typed(sheet)
    )
    degrees = df if df in table.columns else typed(df)
    try:
        found = TwoGroups(as_typed(formula), table, **model_options, se=se, df=degrees).fit(method)
        summary = found.summary(level, rule)
    except MemoryError:
        raise InputError(
            f"This model of {len(table):,} rows needs more memory than is free. Use fewer terms, "
            "or pass a Dask DataFrame to TwoGroups in Python."
        ) from None
    try:  # The files come first, since printing can fail: its reader may have gone.
        if out:
            write_table(found.to_frame(level, rule), out, protect=file)
        if report:
            found.report(report, level, rule)
    finally:
        print(summary)
    for path in filter(None, (out, report)):
        print(f"Wrote {path}", file=sys.stderr)


def _null(text: str | None, varies_with: str | None) -> Any:
    if varies_with is not None:
        if text not in (None, "empirical"):
            raise InputError(f"--varies-with estimates the null, so leave out --null {text}.")
        return Empirical(varies_with=varies_with)
    parts = (text or "").split(",")
    return Normal(*map(typed, parts)) if len(parts) == 2 else text
