"""An upload button that can tell when a file is too large to arrive."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import traitlets

from covtwogroups._widgets.controls import discard, styled
from covtwogroups._widgets.sources import File

_VERSION_7 = "metadata" in widgets.FileUpload.class_trait_names()


class _Announcement(widgets.Label):  # type: ignore[misc]
    files = traitlets.Any().tag(sync=True)


class Upload:
    """Jupyter's server drops a message of over 10 MB, and the kernel never hears of it.

    So a link in the browser copies the chosen file to a second widget, which sends only what JSON
    can hold, the name and the size, and sends it first.
    """

    def __init__(
        self, on_announced: Callable[[str, int], None], on_file: Callable[[File], None]
    ) -> None:
        self._on_announced, self._on_file = on_announced, on_file
        self.box = styled(widgets.Box(), "ctg-upload")
        self._spent: list[Any] = []
        self._renew()

    def _renew(self) -> None:
        """A used button holds its file in memory, and one whose message was lost sends no more."""
        for widget in self._spent:
            discard(widget)
        self.button = widgets.FileUpload(description="Upload a file")
        self.announcement = _Announcement()
        described = "metadata" if _VERSION_7 else "value"
        link = widgets.jsdlink((self.button, described), (self.announcement, "files"))
        self.button.observe(self._arrived, "value")
        self.announcement.observe(self._announced, "files")
        self.box.children = [self.button]
        self._spent = [link, self.announcement, self.button]

    def _announced(self, change: Any) -> None:
        for file in change["new"] or ():
            self._on_announced(file["name"], file["size"])

    def _arrived(self, change: Any) -> None:
        if _VERSION_7:
            files = [File(name, file["content"]) for name, file in change["new"].items()]
        else:
            files = [File(file["name"], bytes(file["content"])) for file in change["new"]]
        for file in files:
            self._renew()
            self._on_file(file)
