"""What the two explorers have in common, and the protocol behind which they differ."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.recipes import Recipe
from covtwogroups._widgets.sources import Source

R = TypeVar("R")
T = TypeVar("T")

#: HTML, or a PNG image.
Block = str | bytes


@dataclass(eq=False)
class Outcome(Generic[R]):
    """A result, all that it was made from, and whatever has been derived from it since."""

    source: Source
    choices: Choices
    recipe: Recipe
    result: R
    warnings: tuple[Message, ...] = ()
    kept: dict[Hashable, Any] = field(default_factory=dict)

    def keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self.kept:
            self.kept[key] = compute()
        value: T = self.kept[key]
        return value


#: From an outcome and the view, yields a draft of a tab before each slow step, and then all of it.
Page = Callable[[Outcome[R], Choices], Iterator[list[Block]]]


@dataclass(frozen=True)
class Export(Generic[R]):
    label: str
    help: str
    filename: str
    write: Callable[[Outcome[R], Choices, Path], None]


class Form(Protocol):
    """From a table to a call."""

    INVITATION: str

    def example(self) -> tuple[Source, Choices]: ...

    def propose(self, source: Source) -> Choices: ...

    def adopt(self, result: Any, variable: str | None) -> Outcome[Any]:
        """The outcome for a result that was made elsewhere."""

    def revise(self, source: Source, choices: Choices, name: str) -> Choices:
        """Bring the other choices into line with the one that has just changed, if any has."""

    def fields(self, source: Source, choices: Choices) -> list[Field]: ...

    def recipe(self, source: Source, choices: Choices) -> Recipe: ...


class Display(Protocol):
    """From a result to what is shown. The view holds the choices that need no new fit."""

    @property
    def PAGES(self) -> Mapping[str, Page[Any]]: ...

    @property
    def EXPORTS(self) -> Mapping[str, Export[Any]]: ...

    def first_view(self, outcome: Outcome[Any], earlier: Choices) -> Choices: ...

    def view_fields(self, outcome: Outcome[Any], view: Choices) -> list[Field]: ...

    def headline(self, outcome: Outcome[Any], view: Choices) -> str: ...

    def code(self, outcome: Outcome[Any], view: Choices) -> str:
        """The statements that follow those of the source."""


@dataclass(frozen=True)
class Task:
    """The form and the display are each a module."""

    result_type: type
    form: Form
    display: Display
