"""What a check has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from textwrap import fill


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
    """

    name: str
    evidence: str
    remedy: str
    serious: bool
    about_model: bool = False

    @property
    def message(self) -> str:
        """The evidence, then the remedy."""
        return f"{self.evidence} {self.remedy}".rstrip()

    @property
    def _label(self) -> str:
        return "Warning" if self.serious else "Note"

    def __str__(self) -> str:
        return f"{self._label}: {self.message}"


class Findings(list[Finding]):
    """A list that reads well in a terminal and in a notebook."""

    def __repr__(self) -> str:
        return "\n".join(fill(str(f), 88, subsequent_indent="  ") for f in self) or "No findings."

    def _repr_html_(self) -> str:
        items = "".join(
            f"<li><b>{f._label}:</b> {escape(f.evidence)} <i>{escape(f.remedy)}</i></li>"
            for f in self
        )
        return f'<ul style="max-width:50em">{items}</ul>' if self else "<p>No findings.</p>"


def worst_first(findings: Iterable[Finding | None]) -> Findings:
    """A failure to converge leads, since it may be the cause of the others."""
    found = filter(None, findings)
    return Findings(sorted(found, key=lambda f: (f.name != "not_converged", not f.serious)))
