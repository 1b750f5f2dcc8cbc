"""Everything that an explorer knows and does. No widget is involved."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covtwogroups._errors import InputError
from covtwogroups._live.scene import Scene
from covtwogroups._tables import write_table
from covtwogroups._version import __version__
from covtwogroups._widgets import markup, sources, tables
from covtwogroups._widgets.export import Exporter
from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.lanes import STOPPED, Lane
from covtwogroups._widgets.messages import Message, Remedy, listening
from covtwogroups._widgets.sources import File, Source
from covtwogroups._widgets.task import Block, Export, Outcome, Task

EXPORT, PYTHON = "Export", "Python"

_MOST_SPELT_OUT = 500  # selected rows in the script
_UNSURE = Message("note", "Check these choices, then press Fit.")


class Session:
    """The methods are the user's actions, and the attributes are what the panel shows.

    Attributes change with `lock` held, and then `changed` is called, on whichever thread.
    """

    def __init__(self, task: Task, *, background: bool, patience: float = 0) -> None:
        """The browser has `patience` seconds to draw the first scene, before figures stand in."""
        self.task, self.background, self._patience = task, background, patience
        self.lock = threading.Condition()
        self.changed: Callable[[], None] = lambda: None
        # Three lanes, so that moving the slider cancels neither a fit nor an export.
        lane = partial(Lane, self.lock, lambda: self.changed(), background=background)
        self._fitting, self._saving, self._drawing = lane(overlap=True), lane(), lane()
        self._lanes = (self._fitting, self._saving, self._drawing)

        self.file: File | None = None
        self.reading: Choices = {field.name: "" for field in task.reader.READING_FIELDS}
        self.source: Source | None = None
        self.source_messages: list[Message] = []
        #: The parts that open on demand, and are open: of "table", "model" and "advanced".
        self.unfolded = {"table"}

        self.choices: Choices = {}
        self.fields: list[Field] = []
        self.asked: str | None = None  # the field whose value a remedy is waiting for
        self.fit_messages: list[Message] = []
        self.outcome: Outcome[Any] | None = None

        self.view: Choices = {}
        self.view_fields: list[Field] = []
        self.tabs = [*task.display.PAGES, EXPORT, PYTHON]
        self.tab, self.headline = self.tabs[0], ""
        self.verdict: list[Message] = []
        self.page: list[Block] = []

        self.live = False  # whether the browser has said that it can draw a scene
        self.scene: Scene | None = None
        self.selected: tuple[int, ...] = ()  # positions, as is `clicked`
        self.clicked: int | None = None
        self.detail: list[Block] = []

        chosen = Export("The selected rows", tables.FORMATS, "selected.csv", self._write_selected)
        self.export = Exporter({**task.display.EXPORTS, "selected": chosen}, self._saving)

    def unfold(self, part: str, shown: bool) -> None:
        with self.lock:
            self.unfolded = self.unfolded | {part} if shown else self.unfolded - {part}
            if self.asked and "model" not in self.unfolded:
                self.asked, self.fit_messages = None, []
            self.changed()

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
                source = self.task.reader.from_argument(data, variable)
                opened = source, form.propose(source)
        with self.lock:
            self._opened(opened, said, outcome)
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
            source = self.task.reader.from_file(file, reading)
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

    def _opened(
        self,
        opened: tuple[Source, Choices] | None,
        said: list[Message],
        outcome: Outcome[Any] | None = None,
    ) -> None:
        self.source_messages = said
        if not opened:
            return
        self._drawing.forget()
        self.source, self.choices = opened
        self.fields = self.task.form.fields(*opened)
        self.outcome, self.scene, self.selected, self.clicked = None, None, (), None
        self.fit_messages, self.verdict, self.asked = [], [], None
        # The file's options stay open for someone who is trying them.
        self.unfolded = {"table"} if any(self.reading.values()) and self.file else set()
        if outcome:
            self._fitted(outcome, [])
        elif self.task.form.recognised(*opened):
            self.fit()
        else:
            self.unfolded, self.fit_messages = self.unfolded | {"model"}, [_UNSURE]

    # The fit

    def choose(self, name: str, value: Any) -> None:
        with self.lock:
            assert self.source
            self.choices = self.task.form.revise(self.source, {**self.choices, name: value}, name)
            self.fields = self.task.form.fields(self.source, self.choices)
            self.changed()

    def apply(self, remedy: Remedy) -> None:
        """A finding is about the result on show, so its remedy starts from that one's choices."""
        with self.lock:
            assert self.outcome
            self.view = {**self.view, **remedy.view}
            if remedy.choices or remedy.asks:
                self.choices = self.outcome.choices
            for name, value in remedy.choices.items():
                self.choose(name, value)
            if remedy.asks:
                self._ask(remedy.asks)
                return
        if remedy.choices:
            self.fit()
        else:
            self._refresh("")

    def _ask(self, name: str) -> None:
        assert self.source
        self.fields = self.task.form.fields(self.source, self.choices)
        (field,) = (field for field in self.fields if field.name == name)
        self.unfolded = self.unfolded | {"model", *(["advanced"] if field.advanced else [])}
        self.asked = name
        self.fit_messages = [Message("note", f'Fill in "{field.label}", then press Fit.')]
        self.changed()

    def fit(self) -> None:
        with self.lock:
            assert self.source
            self.choices = self.task.form.revise(self.source, self.choices, "fit")
            source, choices, view = self.source, self.choices, self.view
            self.fit_messages, self.asked = [], None
        display = self.task.display

        def work() -> Outcome[Any]:
            recipe = self.task.form.recipe(source, choices)
            outcome = Outcome(source, choices, recipe, recipe.run())
            # The checks are slow, and belong to the job that shows its progress.
            display.verdict(outcome, display.first_view(outcome, view))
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
            self.fit_messages, self.unfolded = said, self.unfolded | {"model"}
            return
        if outcome.choices == self.choices:  # or else the user is editing them
            self.unfolded = self.unfolded - {"model"}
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

    def go_live(self, loaded: bool) -> None:
        with self.lock:
            self.live = loaded
            self.lock.notify_all()
        self._refresh("")

    @property
    def showing_scene(self) -> bool:
        return self.live and self.scene is not None and self.tab == self.tabs[0]

    def select(self, positions: ArrayLike) -> None:
        with self.lock:
            self.selected = tuple(np.asarray(positions).tolist())
            self.export.forget()

    def click(self, row: int | None) -> None:
        with self.lock:
            self.clicked = row
        self._refresh("")

    def selected_rows(self) -> pd.DataFrame:
        with self.lock:
            outcome, view, selected = self.outcome, self.view, self.selected
        if outcome is None:
            return pd.DataFrame()
        return self.task.display.results(outcome, view).iloc[list(selected)]

    def script(self, outcome: Outcome[Any], view: Choices) -> str:
        parts = [f"import covtwogroups as ctg  # version {__version__}", outcome.source.code]
        parts.append(self.task.display.code(outcome, view))
        if len(self.selected) > _MOST_SPELT_OUT:
            parts.append("# The selected rows are too many to list. Export has them.")
        elif self.selected:
            line = f"selected = results.iloc[{list(self.selected)}]"
            parts.append(fill(line, 80, subsequent_indent="    "))
        return "\n\n".join(parts) + "\n"

    def _refresh(self, title: str) -> None:
        with self.lock:
            if self.outcome is None:
                return
            self.view_fields = self.task.display.view_fields(self.outcome, self.view)
            self.export.forget()
        self._drawing.start(title, self._draw, self._drawn)

    def _draw(self) -> bool:
        """The scene goes first. Of the tabs only the open one is drawn, unless the scene is it."""
        with self.lock:
            outcome, view, tab, display = self.outcome, self.view, self.tab, self.task.display
            steady = tuple(view[field.name] for field in self.view_fields if not field.static)
        if outcome is None:
            return True
        scene = outcome.keep(("scene", steady), partial(display.scene, outcome, view))
        verdict, headline = display.verdict(outcome, view), display.headline(outcome, view)
        with self.lock:
            if outcome is not self.outcome:
                return True
            self._show_scene(scene)
            self.verdict = verdict
            self.changed()
            if scene and self._patience:
                self.lock.wait_for(lambda: self.live, self._patience)
                self._patience = 0
            clicked, live = self.clicked, self.showing_scene
        drafts: Iterable[list[Block]] = [[]]
        if tab == PYTHON:
            drafts = [[markup.code(self.script(outcome, view))]]
        elif tab in display.PAGES and not live:
            drafts = display.PAGES[tab](outcome, view)
        detail = display.detail(outcome, view, clicked) if live else []
        for draft in drafts:
            # A level that the slider has passed is still shown, or a drag would show nothing.
            # The lane keeps the order, so the last to be shown is the newest.
            with self.lock:
                if outcome is self.outcome and tab == self.tab:
                    self.headline, self.page, self.detail = headline, draft, detail
                    self.changed()
        return True

    def _show_scene(self, scene: Scene | None) -> None:
        """A selection outlasts a new fit, if that has the same rows."""
        last, self.scene = self.scene, scene
        if not (last and scene and last.table.index.equals(scene.table.index)):
            self.selected, self.clicked = (), None

    def _drawn(self, complete: bool | None, said: list[Message]) -> None:
        if said == [STOPPED]:
            said = [Message("note", "Cancelled. Move the slider or reopen this tab to go on.")]
        if not complete:  # what is on show may be for an earlier view
            self.headline, self.page, self.detail = "", [], []
            if self.outcome and not any(self.scene is kept for kept in self.outcome.kept.values()):
                self.scene, self.verdict = None, []
        told = " ".join(message.text for message in self.verdict)
        self.page = [*(message for message in said if message.text not in told), *self.page]

    # Export

    def set_export(self, name: str, value: str) -> None:
        with self.lock:
            self.export.choose(name, value)
            self.changed()

    def save(self) -> None:
        with self.lock:
            outcome, view = self.outcome, self.view
        assert outcome
        self.export.save(outcome, view)

    def _write_selected(self, outcome: Outcome[Any], view: Choices, path: Path) -> None:
        if not self.selected:
            raise InputError("No row is selected. Draw round some in a plot, or click on them.")
        write_table(tables.with_index(self.selected_rows()), path)
