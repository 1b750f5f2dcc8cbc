"""The report's sections, in the order in which a reader needs them."""

import platform
from collections.abc import Mapping, Sequence
from importlib import metadata, resources

from markupsafe import Markup

from covtwogroups._diagnostics.findings import Findings
from covtwogroups._live import embedded
from covtwogroups._live.assets import report_script_hash
from covtwogroups._live.fit import fit_scene
from covtwogroups._markup import facts, tag
from covtwogroups._report.figures import figures
from covtwogroups._report.methods import methods
from covtwogroups._report.top import top_rows
from covtwogroups._results.description import summarize
from covtwogroups._results.result import FitLike, Result
from covtwogroups._results.summary import Verdict
from covtwogroups._version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "matplotlib")
# The browser refuses any request, and any script but ours, should one ever slip into the page.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {}"


def page(fit: FitLike, level: float, rule: str) -> str:
    # The figures and the checks come first, so that the summary has any warning that they raise.
    drawn, checked = figures(fit, level, rule), fit.check()
    summary = summarize(fit.results, level, rule)
    sections = {
        "Summary": [summary.html(with_remarks=False)],
        "Checks": _checks(summary.verdict, checked),
        "Explore": [embedded(fit_scene(fit, level, rule))],
        "Figures": [drawn],
        "Top discoveries": top_rows(fit, level, rule),
        "Methods": [
            tag("p", "A paragraph to adapt for a paper.", class_="aside"),
            tag("p", methods(fit, level, rule)),
        ],
        "Settings": [facts(_settings(fit.results.model, level, rule).items())],
    }
    return document(f"Two-groups analysis of {fit.results.model.given.formula.text}", sections)


def document(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    """A whole page of these sections, and a last one with the versions."""
    note = tag("p", "Those that wrote this page.", class_="aside")
    sections = {**sections, "Versions": [note, facts(_versions().items())]}
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    policy = _POLICY.format(report_script_hash())
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=policy, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Markup(resources.files(__package__).joinpath("style.css").read_text("utf-8"))),
    )
    body = tag(
        "body",
        tag("h1", title),
        tag("nav", *(tag("a", name, href=f"#{anchor}") for name, anchor in anchors.items())),
        *(tag("section", tag("h2", k), *parts, id=anchors[k]) for k, parts in sections.items()),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _checks(verdict: Verdict, checked: Findings) -> list[Markup]:
    """Everything that the verdict has not said."""
    objections, remarks = verdict.objections, verdict.remarks
    rest = Findings([*remarks, *(f for f in checked if f not in [*objections, *remarks])])
    if not objections:
        return [rest.html()]
    above = tag("p", "What undermines the discoveries is in the summary, above.")
    return [above, rest.html()] if rest else [above]


def _settings(model: Result, level: float, rule: str) -> dict[str, str]:
    """Every argument that shaped the result, with the defaults filled in."""
    options = model.given
    given = {
        "formula": options.formula.text,
        "statistic": options.statistic,
        "null": options.null or model.null,
        "prior": options.prior,
        "signal": options.signal,
        "se": options.se,
        "df": options.df,
        "blocks": options.blocks,
        "min_effect": options.min_effect,
        "total": options.total,
        "method": options.method,
        **options.settings,
        "level": level,
        "rule": rule,
    }
    return {name: str(value) for name, value in given.items() if value is not None}


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"covtwogroups": __version__, "Python": platform.python_version(), **libraries}
