"""HTML in which all text is escaped unless it was built here."""

from collections.abc import Iterable, Mapping
from html import escape


class Html(str):
    """Markup, as opposed to text."""


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """An element. A trailing underscore lets an attribute be a Python keyword, as in `class_`."""
    opening = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    if name in ("img", "meta"):
        return Html(f"<{name}{opening}>")
    inside = "".join(child if isinstance(child, Html) else escape(child) for child in children)
    return Html(f"<{name}{opening}>{inside}</{name}>")


def facts(values: Mapping[str, str]) -> Html:
    rows = (tag("tr", tag("th", name, scope="row"), tag("td", v)) for name, v in values.items())
    return tag("table", *rows, class_="facts")


def grid(header: Iterable[str], rows: Iterable[Iterable[str]]) -> Html:
    """A table that scrolls sideways if it is wider than the page."""
    head = tag("thead", tag("tr", *(tag("th", name, scope="col") for name in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="grid")
