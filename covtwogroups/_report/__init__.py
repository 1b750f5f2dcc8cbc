"""A fit as one HTML page that needs no other file and no network."""

from collections.abc import Callable
from pathlib import Path

from covtwogroups._errors import InputError
from covtwogroups._progress import shown
from covtwogroups._report.page import page
from covtwogroups._results.result import FitLike
from covtwogroups._rules import check_share
from covtwogroups._tables.atomic import PathLike, atomic_write, check_target


def write_report(fit: FitLike, path: PathLike, level: float = 0.1, rule: str | None = None) -> None:
    level, rule = check_share("level", level), fit.results.model.rule(rule)
    write_page(path, lambda: page(fit, level, rule))


def write_page(path: PathLike, make: Callable[[], str]) -> None:
    """Check the path, make the page under a line of progress, and write it whole or not at all."""
    check_report_path(path)
    with shown():
        text = make()
    with atomic_write(path) as temporary:
        # A cell that was decoded badly may hold a lone surrogate.
        temporary.write_text(text, encoding="utf-8", errors="replace")


def check_report_path(path: PathLike, *, protect: PathLike | None = None) -> None:
    """Refuse, before the long work, a path that cannot be written or that names another format."""
    check_target(path, protect=protect)
    if Path(path).suffix.lower() not in ("", ".htm", ".html"):
        raise InputError(
            f"A report is an HTML page, and '{path}' is named as something else. End the name in "
            ".html; for a PDF, print the page from a browser."
        )
