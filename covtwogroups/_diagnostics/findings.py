"""What a check has to say."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from textwrap import fill
from typing import Any

from markupsafe import Markup

from covtwogroups._markup import tag

LINE_WIDTH = 88


@dataclass(frozen=True)
class Finding:
    """One thing that is doubtful about the data or the fit.

    Attributes
    ----------
    name : str
        A stable key, such as ``"null_misfit"``.
    evidence, remedy : str
    serious : bool
        Whether the discoveries may not hold their level.
    about_model : bool
        Whether it concerns only the fitted prior and signal, which the lfdr rule rests on and the
        proved rules do not. Any other finding concerns the data or the null, and so every rule.
    options : dict
        The remedy as keywords and their new values, if it is a change of options. ``method`` is for
        `fit`, ``rule`` for `reject`, and the others for `TwoGroups`. A value that only you can
        give, such as the number of tests in ``total``, is ``...``.
    """

    name: str
    evidence: str
    remedy: str
    serious: bool
    about_model: bool = False
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def message(self) -> str:
        """The evidence, then the remedy."""
        return f"{self.evidence} {self.remedy}".rstrip()

    @property
    def label(self) -> str:
        return "Warning" if self.serious else "Note"

    def __str__(self) -> str:
        return f"{self.label}: {self.message}"


class Findings(list[Finding]):
    """A list that reads well in a terminal and in a notebook."""

    def __repr__(self) -> str:
        lines = (fill(str(finding), LINE_WIDTH, subsequent_indent="  ") for finding in self)
        return "\n".join(lines) or "No findings."

    def html(self) -> Markup:
        items = (
            tag("li", tag("b", f"{f.label}:"), f" {f.evidence} ", tag("i", f.remedy)) for f in self
        )
        return tag("ul", *items, style="max-width:50em") if self else tag("p", "No findings.")

    def _repr_html_(self) -> str:
        return str(self.html())


def worst_first(findings: Iterable[Finding | None]) -> Findings:
    """A failure to converge leads, since it may be the cause of the others."""
    found = filter(None, findings)
    return Findings(sorted(found, key=lambda f: (f.name != "not_converged", not f.serious)))
