"""Put backticks around columns that a formula names without them, such as P-value."""

import keyword
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from covtwogroups._errors import InputError

_WORD = re.compile(r"[^\W\d][\w.]*")


def with_backticks(
    text: str,
    columns: Iterable[object],
    is_valid: Callable[[str], bool],
    agree: Callable[[str, str], bool],
) -> str:
    """A column's whole name means that column, unless the text makes sense without it too.

    `is_valid` tells whether a formula can be read, and names only columns that exist.
    `agree` tells whether two formulas give the same numbers, as when a column g-r is g less r.
    """
    labels = [str(label) for label in columns]
    folded, known = text.casefold(), {label.casefold() for label in labels}
    present = [name for name in labels if name.casefold() in folded and _needs_backticks(name)]
    places = sorted(_places(text, present), key=lambda place: (place[0] - place[1], place))
    chosen = _apart(places)
    for place in list(chosen):
        written = text[slice(*place)]
        rivals = [other for other in places if other != place and _overlap(other, place)]
        words = {word.casefold() for word in _WORD.findall(written) if word != written}
        if not rivals and not words & known:
            continue
        kept = _apart(other for other in places if other != place)
        if not is_valid(_quoting(text, kept)):
            continue
        # A match in another letter case gives way, and so does one that would change nothing.
        without = _quoting(text, (other for other in chosen if other != place))
        if written not in labels or (not rivals and agree(_quoting(text, chosen), without)):
            chosen.remove(place)
            continue
        outside = (
            other for other in _words(text, place) if text[slice(*other)].casefold() in known
        )
        raise InputError(
            f"{written!r} is the name of a column, and can also be read in terms of other columns. "
            f"For the column write {_quoting(text, chosen)!r:.200}, and otherwise "
            f"{_quoting(text, _apart([*kept, *outside]))!r:.200}."
        )
    return _quoting(text, chosen)


def _needs_backticks(name: str) -> bool:
    """Numbers and bare signs keep their meaning in a formula, whatever a column is called."""
    readable = all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split("."))
    if readable and unicodedata.is_normalized("NFKC", name):
        return False
    is_number = re.fullmatch(r"[\d.]+[eE][-+]?\d+", name)
    return any(map(str.isalpha, name)) and "`" not in name and not is_number


def _places(text: str, names: Iterable[str]) -> set[tuple[int, int]]:
    """Where each name stands whole, outside backticks, and is not called as a function."""
    outside = re.sub("`[^`]*`", lambda quote: "`" * len(quote[0]), text)
    return {
        found.span(1)
        for name in names
        for found in re.finditer(rf"(?<![\w.])(?=({re.escape(name)})(?![\w.(]))", outside, re.I)
    }


def _words(text: str, place: tuple[int, int]) -> Iterator[tuple[int, int]]:
    return (word.span() for word in _WORD.finditer(text, *place) if text[word.end() :][:1] != "(")


def _apart(places: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Each place that overlaps none before it."""
    kept: list[tuple[int, int]] = []
    for place in places:
        if not any(_overlap(place, other) for other in kept):
            kept.append(place)
    return kept


def _overlap(first: tuple[int, int], second: tuple[int, int]) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def _quoting(text: str, places: Iterable[tuple[int, int]]) -> str:
    for start, end in sorted(places, reverse=True):
        text = f"{text[:start]}`{text[start:end]}`{text[end:]}"
    return text
