"""What a loader returns: a table that knows its units, its credit and whether it is real."""

from dataclasses import dataclass
from html import escape

import pandas as pd

_STAND_IN_CITATION = "Drawn at random to resemble the real set. No published figure applies to it."


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A table, with its units and its origin.

    Attributes
    ----------
    table : pandas.DataFrame
        The data. Its ``attrs`` hold the four attributes below, so they travel with it.
    title : str
        A name to put on figures and reports. A stand-in's begins with "SIMULATED".
    units : dict
        The unit of each column that has one, as astropy spells it.
    citation : str
        Whom to credit.
    simulated : bool
        Whether this is a stand-in.

    Examples
    --------
    >>> from data_loaders import load_synchrony
    >>> pairs = load_synchrony(source="simulated")
    >>> pairs.title, pairs.units["Dist"]
    ('SIMULATED stand-in for synchrony of V1 neurons', 'um')
    """

    table: pd.DataFrame

    @property
    def title(self) -> str:
        return str(self.table.attrs["title"])

    @property
    def units(self) -> dict[str, str]:
        return dict(self.table.attrs["units"])

    @property
    def citation(self) -> str:
        return str(self.table.attrs["citation"])

    @property
    def simulated(self) -> bool:
        return bool(self.table.attrs["simulated"])

    def __repr__(self) -> str:
        rows, columns = self.table.shape
        return f"{self.title}: {rows:,} rows, {columns:,} columns in .table\n{self.citation}"

    def _repr_html_(self) -> str:
        preview = self.table.to_html(max_rows=6, max_cols=14, show_dimensions=True)
        return f"<p><b>{escape(self.title)}</b><br>{escape(self.citation)}</p>{preview}"


def labelled(
    table: pd.DataFrame,
    *,
    subject: str,
    row: str,
    units: dict[str, str],
    citation: str,
    simulated: bool,
) -> pd.DataFrame:
    """Attach a table's origin. A stand-in says so in its index too, which every printout shows."""
    table = table.rename_axis(f"simulated {row}" if simulated else row)
    table.attrs = {
        "title": f"SIMULATED stand-in for {subject}"
        if simulated
        else subject[0].upper() + subject[1:],
        "units": dict(units),
        "citation": _STAND_IN_CITATION if simulated else citation,
        "simulated": simulated,
    }
    return table
