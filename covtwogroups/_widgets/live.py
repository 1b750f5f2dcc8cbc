"""The live views as a widget."""

from typing import Any

import anywidget
import numpy as np
import traitlets

from covtwogroups._live.assets import script, style
from covtwogroups._live.scene import Scene
from covtwogroups._live.wire import Message, Wire
from covtwogroups._typing import Integers

# Up to this size a table is sent whole, and hovering and searching work while the kernel is busy.
_MOST_CELLS_AT_ONCE = 1_000_000


class LiveView(anywidget.AnyWidget):
    """The count, the slider, the views and the table of a scene.

    `level`, `selected` (an array of rising positions) and `clicked` (a position, or None) can be
    observed and set. `loaded` becomes true once a browser has drawn a scene.
    """

    _esm = script("widget.js")
    _css = style()

    level = traitlets.Float(0.1).tag(sync=True)
    selected = traitlets.Any(np.empty(0, np.intp)).tag(
        sync=True,
        to_json=lambda rows, _: {"rows": rows.astype("<i4").tobytes()},
        from_json=lambda sent, _: np.frombuffer(sent["rows"], "<i4"),
    )
    clicked = traitlets.Int(None, allow_none=True).tag(sync=True)
    loaded = traitlets.Bool(False).tag(sync=True)
    _opening = traitlets.Any(None).tag(sync=True)

    def __init__(self, scene: Scene | None = None) -> None:
        self._wire: Wire | None = None
        self._shown = 0
        super().__init__()
        self.on_msg(self._answer)
        if scene is not None:
            self.show(scene)

    @property
    def scene(self) -> Scene | None:
        return self._wire.scene if self._wire else None

    def show(self, scene: Scene | None) -> None:
        """Replace what is shown, at the scene's own level and with nothing selected."""
        self._wire = Wire(scene) if scene else None
        self._shown += 1
        with self.hold_sync():
            self._opening = self._wire and {**_opening(self._wire), "number": self._shown}
            self.selected, self.clicked = [], None
            if scene:
                self.level = scene.slider.value

    @traitlets.validate("selected")
    def _as_positions(self, proposal: Any) -> Integers:
        """The browser's selection may be of a longer table, which was replaced meanwhile."""
        rows = np.unique(np.asarray(proposal.value, np.intp))
        return rows[(rows >= 0) & (rows < (len(self.scene.table) if self.scene else 0))]

    def _answer(self, _widget: object, request: Message, _buffers: object) -> None:
        """Send the cells that the browser asks for, unless their scene has been replaced."""
        if self._wire and request.get("scene") == self._shown:
            cells = self._wire.cells(request["columns"], request["rows"])
            paths = [(place, part) for place in cells for part in cells[place]]
            self.send({"id": request["id"], "paths": paths}, [cells[a][b] for a, b in paths])


def _opening(wire: Wire) -> Message:
    small = wire.scene.table.size <= _MOST_CELLS_AT_ONCE
    return wire.opening(range(len(wire.columns)) if small else wire.drawn)
