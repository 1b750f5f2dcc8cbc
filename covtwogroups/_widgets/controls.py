"""Fields as core widgets, which look and behave alike in ipywidgets 7 and 8."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets

from covtwogroups._widgets import markup
from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.messages import Message, Remedy
from covtwogroups._widgets.task import Block, Png

_PARTS = ("layout", "style")


def styled(widget: Any, *classes: str) -> Any:
    for name in classes:
        widget.add_class(name)
    return widget


def row(*children: Any) -> Any:
    return styled(widgets.HBox(children), "ctg-row")


def button(label: str, action: Callable[[], None], **style: Any) -> Any:
    made = widgets.Button(description=label, **style)
    made.on_click(lambda _: action())
    return made


def fold(label: str, action: Callable[[bool], None]) -> Any:
    """A line that opens a part of the panel."""
    made = styled(widgets.ToggleButton(description=label), "ctg-fold")
    made.observe(lambda change: action(change["new"]), "value")
    return made


def reveal(widget: Any, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def discard(widget: Any) -> None:
    """ipywidgets keeps every widget, with its data, until it is closed."""
    for part in (*getattr(widget, "children", ()), *(getattr(widget, n, None) for n in _PARTS)):
        if part is not None:
            discard(part)
    widget.close()


class Control:
    """A label, an input and a line of help."""

    def __init__(self, field: Field, on_change: Callable[[Any], None]) -> None:
        self._on_change = on_change
        self._shown: tuple[Field, Any] | None = None
        self._values: list[Any] = []
        self._label, self._help = styled(widgets.Label(field.label), "ctg-label"), widgets.HTML()
        self._chips = row()
        self.input = self._input(field)
        inputs = row(self._chips, self.input) if field.kind == "several" else self.input
        self.box = styled(widgets.VBox([self._label, inputs, self._help]), "ctg-field")
        if field.wide:
            styled(self.box, "ctg-wide")

    def show(self, field: Field, value: Any) -> None:
        # Only changes are written, so that a report of progress cannot undo a drag of the slider.
        if self._shown == (field, value):
            return
        self._shown = field, value
        # The input's own label is for screen readers: the style sheet hides it.
        self._label.value = self.input.description = field.label
        self._help.value = markup.hint(field.help)
        options = field.options
        if field.kind == "several":
            earlier = self._chips.children
            self._chips.children = [self._chip(name, value) for name in value]
            for chip in earlier:
                discard(chip)
            options, value = (("add…", None), *(o for o in options if o[1] not in value)), None
        if field.kind == "text":
            self.input.value = value
            return
        with self.input.hold_sync():
            if self.input.options != (labels := _by_position(options)):
                self.input.options = labels
            self._values = [option for _, option in options]
            self.input.index = self._values.index(value)

    def _input(self, field: Field) -> Any:
        if field.kind == "text":
            made = widgets.Text(continuous_update=False)
            made.observe(lambda change: self._on_change(change["new"]), "value")
            return made
        kind = widgets.SelectionSlider if field.kind == "slider" else widgets.Dropdown
        made = kind(options=_by_position(field.options))
        made.observe(self._picked, "index")
        return made

    def _picked(self, change: Any) -> None:
        if self._shown is None or change["new"] not in range(len(self._values)):
            return
        (field, chosen), value = self._shown, self._values[change["new"]]
        if field.kind != "several":
            self._on_change(value)
        elif value is not None:
            self._on_change((*chosen, value))

    def _chip(self, name: str, chosen: Sequence[str]) -> Any:
        others = tuple(other for other in chosen if other != name)
        chip = button(f"{name} \N{MULTIPLICATION SIGN}", lambda: self._on_change(others))
        chip.tooltip = f"Remove {name}"
        return styled(chip, "ctg-chip")


def _by_position(options: Sequence[tuple[str, Any]]) -> tuple[tuple[str, int], ...]:
    """To ipywidgets a value of None means no selection, so it cannot be an option's."""
    return tuple((label, place) for place, (label, _) in enumerate(options))


class Form:
    """A grid of controls that follows a list of fields."""

    def __init__(self, on_change: Callable[[str, Any], None]) -> None:
        self._on_change = on_change
        self.controls: dict[str, Control] = {}
        self.box = styled(widgets.Box(), "ctg-form")

    def show(self, fields: Sequence[Field], choices: Choices, asked: str | None = None) -> None:
        for field in fields:
            if field.name not in self.controls:
                self.controls[field.name] = Control(field, partial(self._on_change, field.name))
            control = self.controls[field.name]
            control.show(field, choices[field.name])
            (control.box.add_class if field.name == asked else control.box.remove_class)(
                "ctg-asked"
            )
        self.box.children = [self.controls[field.name].box for field in fields]


class Said:
    """A message, and its remedy as a button."""

    def __init__(self, on_remedy: Callable[[Remedy], None]) -> None:
        self._remedy: Remedy | None = None
        self.text = widgets.HTML()
        self.button = button("", lambda: on_remedy(self._remedy) if self._remedy else None)
        self.box = styled(widgets.HBox([self.text, self.button]), "ctg-said")

    def show(self, message: Message) -> None:
        self._remedy, self.text.value = message.remedy, markup.message(message)
        self.button.description = message.remedy.label if message.remedy else ""
        reveal(self.button, message.remedy)


class Blocks:
    """A page of HTML and pictures. It uses no Output widget, whose content VS Code doubles."""

    def __init__(self, on_remedy: Callable[[Remedy], None], style: str = "ctg-page") -> None:
        self.box, self._on_remedy = styled(widgets.Box(), style), on_remedy
        self._slots: dict[tuple[int, type], Any] = {}

    def show(self, blocks: Sequence[Block]) -> None:
        self.box.children = [self._filled(place, block) for place, block in enumerate(blocks)]

    def _filled(self, place: int, block: Block) -> Any:
        key = place, type(block)
        if isinstance(block, Message):
            if key not in self._slots:
                self._slots[key] = Said(self._on_remedy)
            self._slots[key].show(block)
            return self._slots[key].box
        if key not in self._slots:
            # An Image widget can have no alt text.
            self._slots[key] = styled(widgets.HTML(), *["ctg-picture"] * isinstance(block, Png))
        self._slots[key].value = markup.picture(block) if isinstance(block, Png) else block
        return self._slots[key]
