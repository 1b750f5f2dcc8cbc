"""What a case study prints and saves. Everything that comes from a stand-in says so."""

import textwrap
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import pandas as pd
from matplotlib.figure import Figure
from typer import Option

from covtwogroups import _palette as colors
from covtwogroups._cli.tutorials import make_folder
from covtwogroups._tables import atomic_write
from covtwogroups.plots._render import png
from data_loaders import Dataset

__all__ = ["RESULTS", "Folder", "Output", "Source", "SourceOption", "colors", "page"]

RESULTS = Path("results")
_WIDTH = 88
_PANEL_INCHES = (4.6, 4.0)
_DOTS_PER_INCH = 150


class Source(StrEnum):
    auto = "auto"
    real = "real"
    simulated = "simulated"


SourceOption = Annotated[
    Source, Option(help="The real data, a simulated stand-in, or (auto) the real data if present.")
]
Folder = Annotated[Path, Option(help="The folder for the figures.")]


def page(columns: int, rows: int = 1) -> Figure:
    """A figure with this many panels, which are its `axes`."""
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(columns * width, rows * height + 0.4), layout="constrained")
    figure.subplots(rows, columns)
    return figure


class Output:
    """Prints a study's title, then its sections. Published figures appear beside real data only."""

    def __init__(self, study: str, data: Dataset, folder: Path) -> None:
        self._data, self._folder = data, folder.expanduser()
        self._prefix = f"simulated-{study}" if data.simulated else study
        make_folder(self._folder)
        print(data.title, data.citation, sep="\n")

    def section(
        self,
        heading: str,
        findings: pd.DataFrame | Mapping[str, object] | str,
        *,
        published: Mapping[str, str] | None = None,
        note: str = "",
        note_on_real_data: str = "",
    ) -> None:
        """`published` is keyed by the rows of the findings."""
        real = not self._data.simulated
        heading = heading if real else f"SIMULATED: {heading}"
        print(f"\n{heading}\n{'-' * len(heading)}")
        if isinstance(findings, Mapping):
            findings = pd.Series(findings, dtype=object).to_frame("found")
        if isinstance(findings, pd.DataFrame):
            if published and real:
                beside = pd.Series(published).reindex(findings.index, fill_value="")
                findings = findings.assign(published=beside)
            findings = findings.to_string(na_rep="")
        print(findings)
        if notes := f"{note} {note_on_real_data if real else ''}".strip():
            print(f"\n{textwrap.fill(notes, _WIDTH, break_on_hyphens=False)}")

    def figures(self, **figures: Figure) -> None:
        print()
        for name, figure in figures.items():
            title = f"{self._data.title}\n{figure.get_suptitle()}".strip()
            figure.suptitle(title, fontweight="bold")
            path = self._folder / f"{self._prefix}-{name}.png"
            with atomic_write(path) as temporary:
                temporary.write_bytes(png(figure, _DOTS_PER_INCH))
            print(f"Saved {path}")
