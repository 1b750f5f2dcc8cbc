"""An upload button that can tell when a file is too large to arrive."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import traitlets

from covtwogroups._widgets.controls import discard
from covtwogroups._widgets.sources import File

_LARGEST_BYTES = 10_000_000
_VERSION_7 = "metadata" in widgets.FileUpload.class_trait_names()


class _Announcement(widgets.Label):  # type: ignore[misc]
    files = traitlets.Any().tag(sync=True)


class Upload:
    """Jupyter's server drops a message of over 10 MB, and the kernel never hears of it.

    So a link in the browser copies the chosen file to a second widget, which sends only what JSON
    can hold, the name and the size, and sends it first.
    """

    def __init__(
        self, on_too_large: Callable[[str, int], None], on_file: Callable[[File], None]
    ) -> None:
        self._on_too_large, self._on_file = on_too_large, on_file
        self.box = widgets.Box()
        self._made: list[Any] = []
        self._renew()

    def _renew(self) -> None:
        self.button = widgets.FileUpload(description="Upload a file")
        self.announcement = _Announcement()
        described = "metadata" if _VERSION_7 else "value"
        link = widgets.jsdlink((self.button, described), (self.announcement, "files"))
        self.button.observe(self._arrived, "value")
        self.announcement.observe(self._announced, "files")
        self.box.children = [self.button]
        self._made += [link, self.announcement, self.button]

    def _announced(self, change: Any) -> None:
        for file in change["new"] or ():
            if file["size"] > _LARGEST_BYTES:
                # A button whose message was lost sends no more. It stays open, in case it was not.
                self._renew()
                self._on_too_large(file["name"], file["size"])

    def _arrived(self, change: Any) -> None:
        if _VERSION_7:
            files = [File(name, file["content"]) for name, file in change["new"].items()]
        else:
            files = [File(file["name"], bytes(file["content"])) for file in change["new"]]
        for file in files:
            spent, self._made = self._made, []
            self._renew()
            for widget in spent:
                discard(widget)
            self._on_file(file)
