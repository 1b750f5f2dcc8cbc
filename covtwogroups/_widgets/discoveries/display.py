"""What the explorer shows of a fit."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import pandas as pd

from covtwogroups._errors import counted
from covtwogroups._live.fit import fit_scene
from covtwogroups._live.scene import Scene
from covtwogroups._model.fit import Fit
from covtwogroups._results.description import count_discoveries
from covtwogroups._results.verdict import unsaid, verdict_on
from covtwogroups._tables import write_table
from covtwogroups._widgets import markup, tables
from covtwogroups._widgets.discoveries import wording
from covtwogroups._widgets.discoveries.comparison import compare
from covtwogroups._widgets.discoveries.remedies import worded
from covtwogroups._widgets.fields import Choices, Field, explained, named
from covtwogroups._widgets.messages import Message, Remedy
from covtwogroups._widgets.recipes import literal
from covtwogroups._widgets.task import Block, Export, Outcome, Page

_NO_COVARIATES = Message(
    "note",
    "This fit uses no covariates. One that says where signals are likelier can find more.",
    remedy=Remedy("Choose covariates…", asks="covariates"),
)


def first_view(outcome: Outcome[Fit], earlier: Choices) -> Choices:
    """The level carries over from the last fit, and so does the rule if the user chose it."""
    default, names = outcome.result.results.model.default_rule, _covariates(outcome)
    against = earlier.get("covariate")
    return {
        "level": earlier.get("level", 0.1),
        "rule": earlier["rule"] if earlier.get("default_rule") == default else default,
        "default_rule": default,
        "covariate": against if against in names else next(iter(names), None),
    }


def view_fields(outcome: Outcome[Fit], view: Choices) -> list[Field]:
    levels = tuple((f"{level:g}", level) for level in sorted({*wording.LEVELS, view["level"]}))
    names = _covariates(outcome)
    against = Field("covariate", "Plot against", "one", wording.AGAINST, named(names), static=True)
    return [
        Field("level", "Level", "slider", wording.LEVEL, levels, wide=True, static=True),
        explained("rule", "Rule", wording.RULES, view),
        *([against] if len(names) > 1 else []),
    ]


def scene(outcome: Outcome[Fit], view: Choices) -> Scene:
    return fit_scene(outcome.result, view["level"], view["rule"])


def verdict(outcome: Outcome[Fit], view: Choices) -> list[Message]:
    """The objections or the promise, then every warning once. Mere notes are left to Checks."""
    results, rule, choices = outcome.result.results, view["rule"], outcome.choices
    judged = verdict_on(results, view["level"], rule)
    caveats = {name: answer.caveat for name, answer in results.answers.items() if answer.caveat}
    shown = [f for f in judged.findings if f.serious or f == caveats.get(rule)]
    warned = [*(message.text for message in outcome.warnings), *results.warnings]
    texts = unsaid(warned, [*judged.objections, *shown, *caveats.values()])
    return [
        *(worded(finding, choices, view, objects=True) for finding in judged.objections),
        *([Message("promise", judged.promise)] if judged.promise else []),
        *(worded(finding, choices, view) for finding in shown),
        *(Message("warning", text) for text in texts),
        *([] if results.model.given.formula.covariates or judged.objections else [_NO_COVARIATES]),
    ]


def headline(outcome: Outcome[Fit], view: Choices) -> str:
    results, level, rule = outcome.result.results, view["level"], view["rule"]
    found, by_bh = (count_discoveries(results, level, name) for name in (rule, "bh"))
    rows, unusable = f"{results.model.rows:,}", sum(results.model.set_aside.values())
    rows += f" usable rows ({unusable:,} set aside)" if unusable else " rows"
    context = (
        f"at level {level:g}, among {rows}, by the {results.answer(rule).rule} rule. "
        f"Benjamini-Hochberg (BH) finds {by_bh:,}."
    )
    return markup.headline(counted(found, "discovery", "discoveries"), context)


def detail(outcome: Outcome[Fit], view: Choices, row: int | None) -> list[Block]:
    return []


def results(outcome: Outcome[Fit], view: Choices) -> pd.DataFrame:
    table: pd.DataFrame = outcome.result.to_frame(view["level"], view["rule"])
    return table


def code(outcome: Outcome[Fit], view: Choices) -> str:
    return (
        f"fit = {outcome.recipe.code}\n"
        f"results = fit.to_frame({view['level']}, rule={literal(view['rule'])})\n"
        'discoveries = results[results["discovery"]]'
    )


def _summary(outcome: Outcome[Fit], view: Choices) -> Iterator[list[Block]]:
    yield [outcome.result.summary(view["level"], view["rule"])._repr_html_()]


def _covariates(outcome: Outcome[Fit]) -> list[str]:
    results = outcome.result.results
    return [str(name) for name in results.sample.labels(results.model.given.formula.covariates)]


def _drawn(name: str) -> Page[Fit]:
    """The page of that name in `figures`, which is imported when it is first opened."""
    return lambda *shown: getattr(import_module(".figures", __package__), name)(*shown)


def _write_all(outcome: Outcome[Fit], view: Choices, path: Path) -> None:
    write_table(results(outcome, view), path)


def _write_discoveries(outcome: Outcome[Fit], view: Choices, path: Path) -> None:
    table = results(outcome, view)
    found = table[table["discovery"].to_numpy()].sort_values(["qvalue", "lfdr"])
    write_table(tables.with_index(found), path)


PAGES: dict[str, Page[Fit]] = {
    "Discoveries": _drawn("discoveries"),
    "Figures": _drawn("figures"),
    "Checks": _drawn("checks"),
    "Compare": compare,
    "Summary": _summary,
}
EXPORTS: dict[str, Export[Fit]] = {
    "all": Export("Every row, with its results", tables.FORMATS, "results.csv", _write_all),
    "found": Export(
        "The discoveries, best first", tables.FORMATS, "discoveries.csv", _write_discoveries
    ),
    "report": Export(
        "A report",
        "One web page with the figures, the checks and a methods paragraph.",
        "report.html",
        lambda outcome, view, path: outcome.result.report(path, view["level"], view["rule"]),
    ),
    "fit": Export(
        "The fit itself",
        "With its table. ctg.load opens it again.",
        "fit.ctg",
        lambda outcome, view, path: outcome.result.save(path),
    ),
}
