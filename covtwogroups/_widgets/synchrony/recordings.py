"""Where a recording comes from, and the Python that gets it again."""

import os
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from covtwogroups._errors import InputError, counted
from covtwogroups._widgets.fields import Choices, Field, typed_number
from covtwogroups._widgets.recipes import Recipe, known
from covtwogroups._widgets.sources import File, Source, typed_path
from covtwogroups.neuro._readers import read_spikes
from covtwogroups.neuro._simulation import simulate_spikes
from covtwogroups.neuro._spikes import Spikes

FORMATS = "For a folder, or above 10 MB, give the path."
READING_FIELDS = (
    Field("sample_rate", "sample_rate", "text", "In Hz, if times count samples."),
    Field("labels", "labels", "text", "Units to keep: good, mua; or all."),
    Field("positions", "positions", "text", "A file of unit, x and y, in micrometres."),
    Field("trials", "trials", "text", "A file of start and stop; False to ignore trials."),
    Field("time", "time", "text", "A table's column of spike times."),
    Field("unit", "unit", "text", "Its column of units."),
    Field("condition", "condition", "text", "The trials' column of conditions."),
)
_READ_SPIKES = known("ctg.neuro.read_spikes", read_spikes)


@dataclass(frozen=True, eq=False)
class Recording(Source):
    """Its table is that of the units, and its code leaves the recording in `spikes`."""

    spikes: Spikes

    @property
    def size(self) -> str:
        return counted(len(self.table), "unit")

    @property
    def recipe(self) -> Recipe:
        return known("spikes", self.spikes)


def recording(name: str, spikes: Spikes, code: str) -> Recording:
    return Recording(name, spikes.unit_table.copy(), code, (), spikes)


def simulated() -> Recording:
    code = "spikes = ctg.neuro.simulate_spikes().spikes"
    return recording("Simulated recording", simulate_spikes().spikes, code)


def from_argument(data: object, variable: str | None) -> Recording:
    if isinstance(data, Recording):
        return data
    name, given = variable or "Your recording", variable or "your_recording"
    note = "" if variable else f"# First set `{given}` to what you gave to explore.\n"
    if isinstance(data, Spikes):
        return recording(name, data, f"{note}spikes = {given}")
    try:
        if isinstance(data, str | os.PathLike):
            return from_file(File(os.fspath(data)), {})
        return recording(name, read_spikes(data), f"{note}spikes = {_READ_SPIKES.code}({given})")
    except InputError as error:
        advice = "To give such options, use explore(read_spikes(...))." * ("=" in str(error))
        raise InputError(f"{error} {advice}".strip()) from error.__cause__


def from_file(file: File, reading: Choices) -> Recording:
    options = {name: _option(name, text.strip()) for name, text in reading.items() if text.strip()}
    recipe, name = _READ_SPIKES.call(file.name, **options), Path(file.name).name
    code = f"spikes = {recipe.code}"
    if file.content is None:
        read = recording(name or file.name, recipe.run(), code)
        read.table.attrs["source"] = str(Path(file.name).expanduser().resolve())
        return read
    with TemporaryDirectory() as folder:  # NWB and MATLAB files are read only from a path
        (path := Path(folder, name)).write_bytes(file.content)
        try:
            spikes = read_spikes(path, **options)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
    note = "# The file that you uploaded: put it beside the notebook, or give its path."
    return recording(name, spikes, f"{note}\n{code}")


def _option(name: str, text: str) -> Any:
    match name:
        case "sample_rate":
            return typed_number(text, name)
        case "labels":
            return text.replace(",", " ").split()
        case "trials" if text.casefold() == "false":
            return False
        case "positions" | "trials":
            return typed_path(text)
    return text
