"""Tables that both explorers show."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from covtwogroups import _markup
from covtwogroups._errors import InputError
from covtwogroups._tables import find_column
from covtwogroups._typing import Integers
from covtwogroups._widgets import markup
from covtwogroups._widgets.messages import listening
from covtwogroups._widgets.sources import Source
from covtwogroups._widgets.task import Block, Outcome

FORMATS = "The extension sets the format: .csv, .tsv, .xlsx, .parquet, .fits or .ecsv."

_MOST_NAMES, _MOST_USED = 2, 5


def excerpt(
    source: Source, used: Iterable[Hashable], results: list["pd.Series[float]"], rows: Integers
) -> pd.DataFrame:
    """These rows, with the columns that best name them, those that were `used`, and the results."""
    table = source.table.loc[:, ~source.table.columns.duplicated()]
    present = {str(label): label for label in table.columns}
    labels = [c for c in source.columns if (c.categorical or c.called(".*id")) and c.distinct > 2]
    names = sorted(labels, key=lambda column: -column.distinct)[:_MOST_NAMES]
    wanted: list[Hashable] = [present[column.name] for column in names]
    wanted += [find_column(table, name) for name in used if name is not None][:_MOST_USED]
    shown = table[list(dict.fromkeys(wanted))].iloc[rows]
    for result in results:
        shown.insert(shown.shape[1], result.name, result.to_numpy()[rows], allow_duplicates=True)
    return shown


def with_index(rows: pd.DataFrame) -> pd.DataFrame:
    """A selection of rows needs their place in the table, and only a named index is written."""
    return rows.rename_axis("index") if rows.index.names == [None] else rows


def comparison(
    outcome: Outcome[Any],
    preface: str,
    names: Sequence[str],
    rivals: Mapping[str, Callable[[], Any]],
    row: Callable[[Any], Sequence[Any]],
) -> Iterator[list[Block]]:
    """Drafts of a table with a row for each rival, which is fitted once. Its warnings go below."""
    rows: list[Sequence[Any]] = []
    notes: list[str] = []

    def page(*more: Sequence[Any]) -> list[Block]:
        table = _markup.table(names, [*rows, *more])
        return [_markup.joined([markup.paragraph(preface), table, *notes])]

    for name, fit in rivals.items():
        if ("rival", name) not in outcome.kept:
            yield page([name, "Working…"])
            with listening() as said:
                try:
                    outcome.kept["rival", name] = fit(), said
                except InputError as error:
                    outcome.kept["rival", name] = error, []
        rival, said = outcome.kept["rival", name]
        rows.append([name, str(rival)] if isinstance(rival, InputError) else [name, *row(rival)])
        notes += [markup.hint(f"{name}: {m.text}") for m in said if m not in outcome.warnings]
    yield page()
