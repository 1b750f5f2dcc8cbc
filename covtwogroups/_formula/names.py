"""Names in backticks, which are kept away from every parser so that any name works."""

import keyword
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Hidden:
    """A text with a plain placeholder for each odd name."""

    text: str
    names: dict[str, str]  # by placeholder

    @classmethod
    def of(cls, text: str) -> "Hidden":
        placeholders: dict[str, str] = {}

        def hide(match: re.Match[str]) -> str:
            name = match[1]
            if _is_plain(name):
                return f" {name} "
            return f" {placeholders.setdefault(name, f'quoted__{len(placeholders)}__')} "

        plain = re.sub("`([^`]*)`", hide, text).strip()
        return cls(plain, {key: name for name, key in placeholders.items()})

    def shown(self, text: str) -> str:
        """A part of the hidden text, with its names back."""
        return re.sub(r"quoted__\d+__", lambda key: quoted(self.names.get(key[0], key[0])), text)


def quoted(name: object) -> str:
    """A column's name as a formula must spell it."""
    return str(name) if _is_plain(str(name)) else f"`{name}`"


def _is_plain(name: str) -> bool:
    return name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
