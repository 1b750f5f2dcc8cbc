"""The Export tab: what to write, where, and what came of it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from covtwogroups._errors import InputError
from covtwogroups._tables.atomic import check_target
from covtwogroups._widgets import markup
from covtwogroups._widgets.fields import Choices, Field, explained
from covtwogroups._widgets.lanes import Lane
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.sources import typed_path
from covtwogroups._widgets.task import Export, Outcome

_WHERE = "On the computer that runs the notebook, from the notebook's folder."


class Exporter:
    def __init__(self, exports: Mapping[str, Export[Any]], lane: Lane) -> None:
        self._exports, self._lane = exports, lane
        what, export = next(iter(exports.items()))
        self.choices: Choices = {"what": what, "path": export.filename}
        self.messages: list[Message] = []
        self.download = ""
        self.replacing: Path | None = None  # a file that the next save may overwrite

    @property
    def fields(self) -> list[Field]:
        exports = {name: (export.label, export.help) for name, export in self._exports.items()}
        return [
            replace(explained("what", "What", exports, self.choices), wide=True),
            Field("path", "File", "text", _WHERE, wide=True),
        ]

    def choose(self, name: str, value: str) -> None:
        self.choices = {**self.choices, name: value}
        if name == "what":
            self.choices = {"what": value, "path": self._exports[value].filename}
        self.forget()

    def forget(self) -> None:
        """The last file no longer holds what is on show."""
        self.messages, self.download, self.replacing = [], "", None

    def save(self, outcome: Outcome[Any], view: Choices) -> None:
        export, name = self._exports[self.choices["what"]], typed_path(self.choices["path"])
        replacing = self.replacing

        def write() -> tuple[Path, str | None]:
            if not name:
                raise InputError(f"Type a name for the file, such as {export.filename}.")
            path = check_target(name, protect=outcome.source.table.attrs.get("source"))
            if path.exists() and path != replacing:
                return path, None
            export.write(outcome, view, path)
            return path, markup.download(path)

        self._lane.start("Saving", write, self._saved)

    def _saved(self, saved: tuple[Path, str | None] | None, said: list[Message]) -> None:
        self.messages, self.download, self.replacing = said, "", None
        match saved:
            case (path, None):
                self.replacing = path
                said.append(Message("warning", f"{path} exists. Replace it, or change the name."))
            case (path, str(link)):
                self.download = link
                said.append(Message("done", f"Saved {path}"))
