"""A fit as one HTML page that needs no other file, no script and no network."""

from covtwogroups._report.page import page
from covtwogroups._results.fit import Fit
from covtwogroups._rules import check_share
from covtwogroups._tables.atomic import PathLike, atomic_write


def write_report(fit: Fit, path: PathLike, level: float = 0.1, rule: str | None = None) -> None:
    level, rule = check_share("level", level), fit._rule(rule)
    # Entered first, so that a path that cannot be written is refused before the long work.
    with atomic_write(path) as temporary:
        temporary.write_text(page(fit, level, rule), encoding="utf-8", errors="replace")
