"""A form as plain data, which `controls` turns into widgets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from covtwogroups._errors import InputError

#: What the user has chosen, by the name of each field.
Choices = Mapping[str, Any]
#: Pairs of a label and the value that it stands for.
Options = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    kind: Literal["one", "several", "text", "slider"]
    help: str = ""
    options: Options = ()
    wide: bool = False
    advanced: bool = False  # of the model: it is shown only on request
    static: bool = False  # of the view: the live view has a control of its own for it


def named(names: Iterable[str], none: str | None = None) -> Options:
    """Options that are their own labels, after one for None if that has a label."""
    options = tuple((name, name) for name in names)
    return options if none is None else ((none, None), *options)


def explained(
    name: str, label: str, options: Mapping[Any, tuple[str, str]], choices: Choices
) -> Field:
    """A choice among values that each have a label and a line of help."""
    labelled = tuple((text, value) for value, (text, _) in options.items())
    return Field(name, label, "one", options[choices[name]][1], labelled)


def typed_number(text: str, label: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{label} needs a number such as 2.5, and has {text!r}.") from None
