"""The widgets of an explorer. They mirror a session, and pass the user's actions to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.resources import files
from typing import Any

import ipywidgets as widgets

from covtwogroups._live.scene import Scene
from covtwogroups._widgets import markup
from covtwogroups._widgets.controls import Blocks, Form, button, fold, reveal, row, styled
from covtwogroups._widgets.live import LiveView
from covtwogroups._widgets.messages import Message, explain
from covtwogroups._widgets.session import EXPORT, Session
from covtwogroups._widgets.upload import Upload

_OUTDATED = Message(
    "note", "The results below are not for these options. Press Fit to update them."
)


class _Root(widgets.VBox):  # type: ignore[misc]
    def __repr__(self) -> str:
        """What a saved notebook, or a terminal, shows in place of the panel."""
        return "<covtwogroups explorer: run this in a Jupyter notebook to use it>"


class Panel:
    def __init__(self, session: Session) -> None:
        self._session, self._mirroring = session, False
        self._scene: Scene | None = None
        style = files(__package__).joinpath("panel.css").read_text(encoding="utf-8")
        sheet = widgets.HTML(f"<style>{style}</style>", layout={"display": "none"})
        parts = [self._bar(), self._table_part(), self._model_part(), self._result_part()]
        self.root = _Root([sheet, *parts])
        # The last two keep MathJax 2 and 3 from reading a $ in a column's name as maths.
        styled(self.root, "ctg-explorer", "tex2jax_ignore", "mathjax_ignore")
        with session.lock:
            session.changed = self._mirror
            self._mirror()

    def _bar(self) -> Any:
        """The table and the model, a line each, which open on demand."""
        session, act = self._session, self._action
        self.folds = {
            part: styled(fold("Advanced", act(partial(session.unfold, part))), f"ctg-{part}-fold")
            for part in ("table", "model", "advanced")
        }
        self.cancel = button("Cancel", act(session.cancel))
        self.progress = styled(widgets.HTML(), "ctg-progress")
        self.view = Form(act(session.set_view))
        lines = self.folds["table"], self.folds["model"], self.progress, self.cancel, self.view.box
        return styled(widgets.HBox(lines), "ctg-bar")

    def _table_part(self) -> Any:
        session, act = self._session, self._action
        self.source_messages = widgets.HTML()
        self.upload = Upload(act(session.doubt_upload), act(session.open_file))
        self.path = widgets.Text(placeholder="or the path of a file", continuous_update=False)
        self.path.observe(act(lambda change: self._open() if change["new"] else None), "value")
        self.open = button("Open", act(self._open))
        self.example = button("Try an example", act(session.open_example))
        self.reading = Form(act(session.set_reading))
        self.options = fold("File options", act(self._mirror))
        formats = markup.hint(f"{session.task.form.INVITATION} {session.task.reader.FORMATS}")
        buttons = row(self.upload.box, self.path, self.open, self.example, self.options)
        self.table = styled(
            widgets.VBox([buttons, widgets.HTML(formats), self.reading.box]), "ctg-drawer"
        )
        return widgets.VBox([self.table, self.source_messages])

    def _model_part(self) -> Any:
        session, act = self._session, self._action
        self.form, self.advanced = Form(act(session.choose)), Form(act(session.choose))
        self.fit = button("Fit", act(session.fit), button_style="primary")
        self.fit_messages = widgets.HTML()
        parts = [self.form.box, row(self.folds["advanced"]), self.advanced.box, row(self.fit)]
        self.model = styled(widgets.VBox(parts), "ctg-drawer")
        return widgets.VBox([self.model, self.fit_messages])

    def _result_part(self) -> Any:
        session, act = self._session, self._action
        blocks = partial(Blocks, act(session.apply))
        self.verdict, self.detail = blocks("ctg-verdict"), blocks("ctg-detail")
        self.page, self.static_view = blocks(), Form(act(session.set_view))
        self.headline = styled(widgets.HTML(), "ctg-headline")
        self.static = styled(widgets.Box([self.headline, self.static_view.box]), "ctg-static")
        # Buttons, since a Tab widget would need a copy of the count and the slider in each tab.
        self.tabs = styled(widgets.ToggleButtons(options=session.tabs), "ctg-tabs")
        self.tabs.observe(act(lambda change: session.open_tab(change["new"])), "value")
        parts = [self._live_part(), self.static, self.page.box, self._export_part()]
        self.results = widgets.VBox([self.verdict.box, self.tabs, *parts])
        return self.results

    def _live_part(self) -> Any:
        session, self.live = self._session, LiveView()
        actions = {
            "loaded": session.go_live,
            "level": partial(session.set_view, "level"),
            "selected": session.select,
            "clicked": session.click,
        }
        for name, action in actions.items():
            self.live.observe(self._action(lambda change, do=action: do(change["new"])), name)
        self.stage = styled(widgets.HBox([self.live, self.detail.box]), "ctg-stage")
        return self.stage

    def _export_part(self) -> Any:
        self.export = Form(self._action(self._session.set_export))
        self.save = button("Save", self._action(self._session.save), button_style="primary")
        self.download, self.export_messages = widgets.HTML(), widgets.HTML()
        parts = [self.export.box, row(self.save, self.download), self.export_messages]
        self.saving = widgets.VBox(parts)
        return self.saving

    def _open(self) -> None:
        self._session.open_path(self.path.value)

    def _action(self, action: Callable[..., Any]) -> Callable[..., None]:
        """Ignore the echoes of our own writes, and let no error vanish into the kernel's log."""

        def guarded(*args: Any) -> None:
            with self._session.lock:
                if self._mirroring:
                    return
            try:
                action(*args)
            except Exception as error:
                self._session.tell(explain(error))

        return guarded

    def _mirror(self, *_: object) -> None:
        with self._session.lock:
            self._mirroring = True
            try:
                self._mirror_inputs()
                self._mirror_results()
            except Exception as error:
                self.source_messages.value = markup.messages([explain(error)])
            finally:
                self._mirroring = False

    def _mirror_inputs(self) -> None:
        session, source, folds = self._session, self._session.source, self.folds
        for part, line in folds.items():
            line.value = part in session.unfolded
        folds["table"].description = f"{source.name}, {source.size}" if source else "Choose a table"
        # Once the form is closed, edits that were never fitted must not pass for the model.
        editing = folds["model"].value or session.progress
        choices = session.outcome.choices if session.outcome and not editing else session.choices
        folds["model"].description = session.task.form.line(choices) if source else ""
        reveal(folds["model"], source)
        reveal(self.cancel, session.progress and session.background)
        advice = "" if session.background else " To stop, interrupt the kernel."
        self.progress.value = session.progress and markup.paragraph(session.progress + advice)

        reveal(self.table, folds["table"].value)
        reveal(self.options, session.file)
        reading = session.task.reader.READING_FIELDS
        self.reading.show(reading if session.file and self.options.value else [], session.reading)
        self.source_messages.value = markup.messages(session.source_messages)

        reveal(self.model, folds["model"].value)
        advanced = [field for field in session.fields if field.advanced]
        basic = [field for field in session.fields if not field.advanced]
        self.form.show(basic, session.choices, session.asked)
        self.advanced.show(advanced, session.choices, session.asked)
        reveal(folds["advanced"], advanced)
        reveal(self.advanced.box, folds["advanced"].value)
        outdated = session.outdated and folds["model"].value and not session.progress
        self.fit_messages.value = markup.messages(session.fit_messages + [_OUTDATED] * outdated)

    def _mirror_results(self) -> None:
        session, live = self._session, self._session.showing_scene
        for part in (self.results, self.view.box):
            reveal(part, session.outcome)
        if session.outcome is None:
            return
        self._mirror_scene()
        self.verdict.show(session.verdict)
        self.detail.show(session.detail)
        self.tabs.value = session.tab
        self.headline.value = session.headline
        self.view.show([f for f in session.view_fields if not f.static], session.view)
        self.static_view.show([f for f in session.view_fields if f.static], session.view)
        self.page.show(session.page)
        reveal(self.stage, session.scene and session.tab == session.tabs[0])
        reveal(self.static, not live)
        reveal(self.saving, session.tab == EXPORT)
        self.export.show(session.export.fields, session.export.choices)
        self.save.description = "Replace" if session.export.replacing else "Save"
        self.download.value = session.export.download
        self.export_messages.value = markup.messages(session.export.messages)

    def _mirror_scene(self) -> None:
        session, scene = self._session, self._session.scene
        if scene is None:
            return
        level = session.view["level"]
        if scene is not self._scene:
            self._scene = scene
            self.live.show(replace(scene, slider=replace(scene.slider, value=level)))
            self.live.selected, self.live.clicked = list(session.selected), session.clicked
        elif not session.showing_scene:  # or a late report would pull its slider back
            self.live.level = level
