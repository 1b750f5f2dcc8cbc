"""Everything that an explorer knows and does. No widget is involved."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from covtwogroups._errors import InputError
from covtwogroups._tables.atomic import check_target
from covtwogroups._version import __version__
from covtwogroups._widgets import markup, sources
from covtwogroups._widgets.fields import Choices, Field, explained
from covtwogroups._widgets.lanes import STOPPED, Lane
from covtwogroups._widgets.messages import Message, listening
from covtwogroups._widgets.sources import File, Source
from covtwogroups._widgets.task import Block, Outcome, Task

EXPORT, PYTHON = "Export", "Python"


class Session:
    """The methods are the user's actions, and the attributes are what the panel shows.

    Attributes change with `lock` held, and then `changed` is called, on whichever thread.
    """

    def __init__(self, task: Task, *, background: bool) -> None:
        self.task, self.background = task, background
        self.lock = threading.Condition()
        self.changed: Callable[[], None] = lambda: None
        # Three lanes, so that moving the slider cancels neither a fit nor an export.
        lane = partial(Lane, self.lock, lambda: self.changed(), background=background)
        self._fitting, self._saving, self._drawing = lane(overlap=True), lane(), lane()
        self._lanes = (self._fitting, self._saving, self._drawing)

        self.file: File | None = None
        self.reading: Choices = {field.name: "" for field in sources.READING_FIELDS}
        self.source: Source | None = None
        self.source_messages: list[Message] = []

        self.choices: Choices = {}
        self.fields: list[Field] = []
        self.fit_messages: list[Message] = []
        self.outcome: Outcome[Any] | None = None

        self.view: Choices = {}
        self.view_fields: list[Field] = []
        self.tabs = [*task.display.PAGES, EXPORT, PYTHON]
        self.tab, self.headline = self.tabs[0], ""
        self.page: list[Block] = []

        what, export = next(iter(task.display.EXPORTS.items()))
        self.export: Choices = {"what": what, "path": export.filename}
        self.export_messages: list[Message] = []
        self.download = ""
        self.replacing: Path | None = None  # a file that the next save may overwrite

    # The table

    def begin(self, data: object, variable: str | None = None) -> None:
        """Take the argument of `explore`. A bad one raises, as in any other call."""
        form, outcome = self.task.form, None
        if data is None:
            return
        with listening() as said:
            if isinstance(data, self.task.result_type):
                outcome = form.adopt(data, variable)
                opened = outcome.source, form.revise(outcome.source, outcome.choices, "")
            else:
                source = sources.from_argument(data, variable)
                opened = source, form.propose(source)
        with self.lock:
            self._opened(opened, said)
            self._fitted(outcome, [])
            self.changed()

    def open_path(self, text: str) -> None:
        if path := sources.typed_path(text):
            self.open_file(File(path))
        else:
            self.tell(Message("error", "Type the path of a file first."))

    def open_file(self, file: File) -> None:
        with self.lock:
            if self.file and self.file.name != file.name:
                self.reading = dict.fromkeys(self.reading, "")
            self.file, reading = file, self.reading

        def read() -> tuple[Source, Choices]:
            source = file.read(reading)
            return source, self.task.form.propose(source)

        self._fitting.start("Reading", read, self._opened)

    def open_example(self) -> None:
        self.file = None
        self._fitting.start("Simulating", self.task.form.example, self._opened)

    def set_reading(self, name: str, value: str) -> None:
        self.reading = {**self.reading, name: value}
        if self.file:
            self.open_file(self.file)

    def doubt_upload(self, name: str, size: int) -> None:
        """If the file arrives after all, opening it clears the message."""
        text = (
            f"'{name}' is {size / 1e6:.1f} MB, and Jupyter usually drops an upload of more than "
            "10 MB. Drag the file into Jupyter's file browser, and type its path here."
        )
        self.tell(Message("error", text))

    def tell(self, message: Message) -> None:
        with self.lock:
            self.source_messages = [message]
            self.changed()

    def _opened(self, opened: tuple[Source, Choices] | None, said: list[Message]) -> None:
        self.source_messages = said
        if opened:
            self._drawing.forget()
            self.source, self.choices = opened
            self.fields = self.task.form.fields(*opened)
            self.outcome, self.fit_messages = None, []

    # The fit

    def choose(self, name: str, value: Any) -> None:
        with self.lock:
            assert self.source
            self.choices = self.task.form.revise(self.source, {**self.choices, name: value}, name)
            self.fields = self.task.form.fields(self.source, self.choices)
            self.changed()

    def fit(self) -> None:
        with self.lock:
            source, choices, view, self.fit_messages = self.source, self.choices, self.view, []
        assert source
        display = self.task.display

        def work() -> Outcome[Any]:
            recipe = self.task.form.recipe(source, choices)
            outcome = Outcome(source, choices, recipe, recipe.run())
            # The headline holds the checks, which should never appear later than the count.
            display.headline(outcome, display.first_view(outcome, view))
            return outcome

        self._fitting.start("Fitting", work, self._fitted)

    def cancel(self) -> None:
        for lane in self._lanes:
            lane.cancel()

    @property
    def progress(self) -> str:
        return next((lane.progress for lane in self._lanes if lane.progress), "")

    @property
    def outdated(self) -> bool:
        """Whether the result on show is for other options than those in the form."""
        return self.outcome is not None and self.outcome.choices != self.choices

    def wait(self, seconds: float | None = None) -> bool:
        """Block until no job runs, and say whether that came in time."""
        with self.lock:
            return self.lock.wait_for(lambda: all(lane.idle for lane in self._lanes), seconds)

    def _fitted(self, outcome: Outcome[Any] | None, said: list[Message]) -> None:
        if outcome is None:
            self.fit_messages = said
            return
        self.outcome = outcome = replace(outcome, warnings=(*outcome.warnings, *said))
        self.view = self.task.display.first_view(outcome, self.view)
        self.headline, self.page = "", [markup.WORKING]
        self._refresh("Drawing")

    # The results

    def set_view(self, name: str, value: Any) -> None:
        with self.lock:
            self.view = {**self.view, name: value}
        self._refresh("")

    def open_tab(self, tab: str) -> None:
        with self.lock:
            self.tab, self.page = tab, [markup.WORKING]
        self._refresh("")

    def script(self, outcome: Outcome[Any], view: Choices) -> str:
        parts = [f"import covtwogroups as ctg  # version {__version__}", outcome.source.code]
        return "\n\n".join([*parts, self.task.display.code(outcome, view)]) + "\n"

    def _refresh(self, title: str) -> None:
        with self.lock:
            if self.outcome is None:
                return
            self.view_fields = self.task.display.view_fields(self.outcome, self.view)
            self.export_messages, self.download, self.replacing = [], "", None
        self._drawing.start(title, self._draw, self._drawn)

    def _draw(self) -> bool:
        """Only the open tab is drawn."""
        with self.lock:
            outcome, view, tab, display = self.outcome, self.view, self.tab, self.task.display
        if outcome is None:
            return True
        headline, pages = display.headline(outcome, view), display.PAGES
        script: list[Block] = [markup.code(self.script(outcome, view))] if tab == PYTHON else []
        for draft in pages[tab](outcome, view) if tab in pages else [script]:
            # A level that the slider has passed is still shown, or a drag would show nothing.
            # The lane keeps the order, so the last to be shown is the newest.
            with self.lock:
                if outcome is self.outcome and tab == self.tab:
                    self.headline, self.page = headline, draft
                    self.changed()
        return True

    def _drawn(self, complete: bool | None, said: list[Message]) -> None:
        if said == [STOPPED]:
            said = [Message("note", "Cancelled. Move the slider or reopen this tab to go on.")]
        if not complete:  # what is on show may be for an earlier view
            self.headline, self.page = "", []
        if said := [message for message in said if escape(message.text) not in self.headline]:
            self.page = [markup.messages(said), *self.page]

    # Export

    @property
    def export_fields(self) -> list[Field]:
        exports = {name: (e.label, e.help) for name, e in self.task.display.EXPORTS.items()}
        where = "On the computer that runs the notebook, from the notebook's folder."
        return [
            replace(explained("what", "What", exports, self.export), wide=True),
            Field("path", "File", "text", where, wide=True),
        ]

    def set_export(self, name: str, value: str) -> None:
        with self.lock:
            self.export = {**self.export, name: value}
            if name == "what":
                self.export = {"what": value, "path": self.task.display.EXPORTS[value].filename}
            self.export_messages, self.download, self.replacing = [], "", None
            self.changed()

    def save(self) -> None:
        with self.lock:
            outcome, view, replacing = self.outcome, self.view, self.replacing
            export = self.task.display.EXPORTS[self.export["what"]]
            name = sources.typed_path(self.export["path"])
        assert outcome

        def write() -> tuple[Path, str | None]:
            if not name:
                raise InputError(f"Type a name for the file, such as {export.filename}.")
            path = check_target(name, protect=outcome.source.table.attrs.get("source"))
            if path.exists() and path != replacing:
                return path, None
            export.write(outcome, view, path)
            return path, markup.download(path)

        self._saving.start("Saving", write, self._saved)

    def _saved(self, saved: tuple[Path, str | None] | None, said: list[Message]) -> None:
        self.export_messages, self.download, self.replacing = said, "", None
        match saved:
            case (path, None):
                self.replacing = path
                said.append(Message("warning", f"{path} exists. Replace it, or change the name."))
            case (path, str(link)):
                self.download = link
                said.append(Message("done", f"Saved {path}"))
