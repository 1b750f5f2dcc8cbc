"""What the explorers have in common, and the protocol behind which they differ."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

from covtwogroups._live.scene import Scene
from covtwogroups._widgets import sources
from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.recipes import Recipe
from covtwogroups._widgets.sources import File, Source

R = TypeVar("R")
T = TypeVar("T")


@dataclass(frozen=True)
class Png:
    content: bytes
    alt: str


#: HTML, an image, or a message, whose remedy becomes a button.
Block = str | Png | Message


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


class Reader(Protocol):
    """From what the user gives to a source."""

    FORMATS: str

    @property
    def READING_FIELDS(self) -> tuple[Field, ...]: ...

    def from_argument(self, data: object, variable: str | None) -> Source: ...

    def from_file(self, file: File, reading: Choices) -> Source: ...


class Form(Protocol):
    """From a table to a call."""

    INVITATION: str

    def example(self) -> tuple[Source, Choices]: ...

    def propose(self, source: Source) -> Choices: ...

    def recognised(self, source: Source, choices: Choices) -> bool:
        """Whether these proposed choices are sure enough to be fitted without a click."""

    def line(self, choices: Choices) -> str:
        """The model in a few words."""

    def adopt(self, result: Any, variable: str | None) -> Outcome[Any]:
        """The outcome for a result that was made elsewhere."""

    def revise(self, source: Source, choices: Choices, name: str) -> Choices:
        """Bring the other choices into line with the one that has just changed.

        `name` is empty when a result is adopted, and "fit" when the choices are about to be fitted.
        """

    def fields(self, source: Source, choices: Choices) -> list[Field]: ...

    def recipe(self, source: Source, choices: Choices) -> Recipe: ...


class Display(Protocol):
    """From a result to what is shown. The view holds the choices that need no new fit.

    The slider of the live view sets ``view["level"]``.
    """

    @property
    def PAGES(self) -> Mapping[str, Page[Any]]:
        """The first stands in for the live view wherever that cannot be shown."""

    @property
    def EXPORTS(self) -> Mapping[str, Export[Any]]: ...

    def first_view(self, outcome: Outcome[Any], earlier: Choices) -> Choices: ...

    def view_fields(self, outcome: Outcome[Any], view: Choices) -> list[Field]: ...

    def scene(self, outcome: Outcome[Any], view: Choices) -> Scene | None:
        """What the live view draws. It is not made again when a `static` field changes."""

    def verdict(self, outcome: Outcome[Any], view: Choices) -> list[Message]:
        """What must be read with the count, worst first. It stands above every tab."""

    def headline(self, outcome: Outcome[Any], view: Choices) -> str:
        """The count as HTML, for when the live view is not on show."""

    def detail(self, outcome: Outcome[Any], view: Choices, row: int | None) -> list[Block]:
        """What appears beside the live view for the row that was last clicked, if any."""

    def results(self, outcome: Outcome[Any], view: Choices) -> pd.DataFrame:
        """The scene's rows, in its order, with their results."""

    def code(self, outcome: Outcome[Any], view: Choices) -> str:
        """The statements that follow those of the source. They leave that table in `results`."""


@dataclass(frozen=True)
class Task:
    """The form, the display and the reader are each a module."""

    result_type: type
    form: Form
    display: Display
    reader: Reader = sources
