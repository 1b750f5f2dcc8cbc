"""The report's sections, in the order in which a reader needs them."""

import platform
from importlib import metadata, resources

from covtwogroups._errors import counted
from covtwogroups._report.figures import figures
from covtwogroups._report.markup import Html, facts, tag
from covtwogroups._report.methods import methods
from covtwogroups._report.top import top_rows
from covtwogroups._results.fit import Fit
from covtwogroups._version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "matplotlib")
# The browser refuses any script or request, should one ever slip into the page.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(fit: Fit, level: float, rule: str) -> str:
    sections = {
        "Summary": [_summary(fit, level, rule)],
        "Checks": [Html(fit.check()._repr_html_())],
        "Figures": [figures(fit, level, rule)],
        "Top discoveries": top_rows(fit, level, rule),
        "Methods": [
            tag("p", "A paragraph to adapt for a paper.", class_="aside"),
            tag("p", methods(fit, level, rule)),
        ],
        "Settings": [facts(_settings(fit, level, rule))],
        "Versions": [tag("p", "Those that wrote this page.", class_="aside"), facts(_versions())],
    }
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    title = f"Two-groups analysis of {fit._prepared.formula.text}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Html(resources.files(__package__).joinpath("style.css").read_text("utf-8"))),
    )
    body = tag(
        "body",
        tag("h1", title),
        tag("nav", *(tag("a", name, href=f"#{anchor}") for name, anchor in anchors.items())),
        *_alert(fit),
        *(tag("section", tag("h2", k), *parts, id=anchors[k]) for k, parts in sections.items()),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _summary(fit: Fit, level: float, rule: str) -> Html:
    """Without its findings, which the next section gives in full."""
    summary = fit.summary(level, rule)._repr_html_()
    return Html(summary.replace(fit._analysis.headline_findings._repr_html_(), ""))


def _alert(fit: Fit) -> list[Html]:
    serious = sum(finding.serious for finding in fit.check())
    text = f"The checks raise {counted(serious, 'warning')}: the FDR may be above the level."
    return [tag("p", text, class_="alert")] if serious else []


def _settings(fit: Fit, level: float, rule: str) -> dict[str, str]:
    """Every argument that shaped the result, with the defaults filled in."""
    options = fit._prepared.options
    given = {
        "formula": fit._prepared.formula.text,
        "statistic": options.statistic,
        "null": options.null or fit.null,
        "prior": options.prior,
        "signal": options.signal,
        "se": options.se,
        "df": options.df,
        "method": fit.method,
        **fit._settings,
        "level": level,
        "rule": rule,
    }
    return {name: str(value) for name, value in given.items() if value is not None}


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"covtwogroups": __version__, "Python": platform.python_version(), **libraries}
