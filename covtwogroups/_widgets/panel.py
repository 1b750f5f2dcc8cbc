"""The widgets of an explorer. They mirror a session, and pass the user's actions to it."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import ipywidgets as widgets

from covtwogroups._errors import counted
from covtwogroups._widgets import markup
from covtwogroups._widgets.controls import Blocks, Form, button, reveal, row, styled
from covtwogroups._widgets.messages import Message, explain
from covtwogroups._widgets.session import EXPORT, Session
from covtwogroups._widgets.sources import READING_FIELDS
from covtwogroups._widgets.upload import Upload

_FORMATS = "CSV, TSV, Excel, Parquet, FITS, VOTable and more. Above 10 MB, give the path."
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
        style = files(__package__).joinpath("panel.css").read_text(encoding="utf-8")
        sheet = widgets.HTML(f"<style>{style}</style>", layout={"display": "none"})
        self.root = _Root([sheet, self._table_part(), self._model_part(), self._result_part()])
        # The last two keep MathJax 2 and 3 from reading a $ in a column's name as maths.
        styled(self.root, "ctg-explorer", "tex2jax_ignore", "mathjax_ignore")
        with session.lock:
            session.changed = self._mirror
            self._mirror()

    def _table_part(self) -> Any:
        session, act = self._session, self._action
        self.title, self.source_messages = widgets.HTML(), widgets.HTML()
        self.upload = Upload(act(session.doubt_upload), act(session.open_file))
        self.path = widgets.Text(placeholder="or the path of a file", continuous_update=False)
        self.path.observe(act(lambda change: self._open() if change["new"] else None), "value")
        self.open = button("Open", act(self._open))
        self.example = button("Try an example", act(session.open_example))
        self.reading = Form(act(session.set_reading))
        self.options = widgets.ToggleButton(description="File options")
        self.options.observe(act(self._mirror), "value")
        self.formats = widgets.HTML(markup.hint(f"{session.task.form.INVITATION} {_FORMATS}"))
        buttons = row(self.upload.box, self.path, self.open, self.options, self.example)
        return widgets.VBox(
            [self.title, buttons, self.formats, self.reading.box, self.source_messages]
        )

    def _model_part(self) -> Any:
        session, act = self._session, self._action
        self.form = Form(act(session.choose))
        self.fit = button("Fit", act(session.fit), button_style="primary")
        self.cancel = button("Cancel", act(session.cancel))
        self.progress = styled(widgets.HTML(), "ctg-progress")
        self.fit_messages = widgets.HTML()
        actions = row(self.fit, self.cancel, self.progress)
        return widgets.VBox([self.form.box, actions, self.fit_messages])

    def _result_part(self) -> Any:
        session, act = self._session, self._action
        self.view = Form(act(session.set_view))
        self.headline = styled(widgets.HTML(), "ctg-headline")
        self.pages = {tab: Blocks() for tab in session.tabs}
        self.export = Form(act(session.set_export))
        self.save = button("Save", act(session.save), button_style="primary")
        self.download, self.export_messages = widgets.HTML(), widgets.HTML()
        saving = [self.export.box, row(self.save, self.download), self.export_messages]
        self.tabs = widgets.Tab(
            [widgets.VBox(saving) if tab == EXPORT else self.pages[tab].box for tab in session.tabs]
        )
        for place, tab in enumerate(session.tabs):
            self.tabs.set_title(place, tab)
        turn = act(lambda change: session.open_tab(session.tabs[change["new"] or 0]))
        self.tabs.observe(turn, "selected_index")
        self.results = styled(
            widgets.VBox([self.view.box, self.headline, self.tabs]), "ctg-results"
        )
        return self.results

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
        session, source = self._session, self._session.source
        name, size = "Choose a table", ""
        if source:
            rows, columns = source.table.shape
            name, size = source.name, f"{counted(rows, 'row')}, {counted(columns, 'column')}"
        self.title.value = markup.heading(name, size)
        self.source_messages.value = markup.messages(session.source_messages)
        reveal(self.formats, not source)
        reveal(self.options, session.file)
        self.reading.show(
            READING_FIELDS if session.file and self.options.value else [], session.reading
        )
        self.form.show(session.fields, session.choices)
        reveal(self.fit, source)
        reveal(self.cancel, session.progress and session.background)
        advice = "" if session.background else " To stop, interrupt the kernel."
        self.progress.value = session.progress and markup.paragraph(session.progress + advice)
        outdated = session.outdated and not session.progress
        self.fit_messages.value = markup.messages(session.fit_messages + [_OUTDATED] * outdated)

    def _mirror_results(self) -> None:
        session = self._session
        reveal(self.results, session.outcome)
        if session.outcome is None:
            return
        self.view.show(session.view_fields, session.view)
        self.headline.value = session.headline
        for tab, page in self.pages.items():
            # A closed tab is emptied, so that it cannot open on the numbers of an earlier view.
            page.show(session.page if tab == session.tab else [])
        self.export.show(session.export_fields, session.export)
        self.save.description = "Replace" if session.replacing else "Save"
        self.download.value = session.download
        self.export_messages.value = markup.messages(session.export_messages)
