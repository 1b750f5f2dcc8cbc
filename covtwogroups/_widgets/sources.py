"""Where a table comes from, and the Python that gets it again."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from covtwogroups._errors import InputError, counted
from covtwogroups._tables import read_table, snapshot
from covtwogroups._tables.spelling import typed
from covtwogroups._widgets.columns import Column, describe
from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.recipes import Recipe, known

FORMATS = "CSV, TSV, Excel, Parquet, FITS, VOTable and more. Above 10 MB, give the path."
READING_FIELDS = (
    Field("header", "header", "text", "The line with the names, from 1; or False for none."),
    Field("decimal", "decimal", "text", "The decimal mark: a point or a comma."),
    Field("encoding", "encoding", "text", "Such as cp1251, for text that is not UTF-8."),
    Field("sheet", "sheet", "text", "A sheet's name, or its position from 0."),
)
_READ_TABLE = known("ctg.read_table", read_table)


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    table: pd.DataFrame
    code: str  # statements that leave the table in `table`
    columns: tuple[Column, ...]

    @classmethod
    def of(cls, name: str, data: object, code: str) -> "Source":
        table = snapshot(data)
        if table.empty:
            raise InputError("The table is empty. It needs one row for each test or star.")
        return cls(name, table, code, describe(table))

    @property
    def size(self) -> str:
        return counted(len(self.table), "row")

    @property
    def recipe(self) -> Recipe:
        return known("table", self.table)

    @property
    def numeric(self) -> list[str]:
        return [column.name for column in self.columns if column.numeric]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class File:
    """A path on the kernel's computer, or the name and content of an upload."""

    name: str
    content: bytes | None = None


def from_file(file: File, reading: Choices) -> Source:
    options = {name: typed(text.strip()) for name, text in reading.items() if text.strip()}
    recipe = reader(file.name, **options)
    code = f"table = {recipe.code}"
    if file.content is None:
        return Source.of(Path(file.name).name, recipe.run(), code)
    try:
        table = read_table(io.BytesIO(file.content), **options)
    except InputError as error:
        raise InputError(str(error).replace("the file", f"'{file.name}'", 1)) from None
    note = "# The file that you uploaded: put it beside the notebook, or give its path."
    return Source.of(file.name, table, f"{note}\n{code}")


def reader(path: str, **options: Any) -> Recipe:
    return _READ_TABLE.call(path, **options)


def from_argument(data: object, variable: str | None) -> Source:
    if isinstance(data, str | os.PathLike):
        return from_file(File(os.fspath(data)), {})
    if variable == "table":
        return Source.of(variable, data, "# `table` is the table that you gave to explore.")
    if variable:
        return Source.of(variable, data, f"table = {variable}")
    return Source.of(
        "Your table", data, "# First set `table` to the table that you gave to explore."
    )


def from_result(table: pd.DataFrame) -> Source:
    code = "# First set `table` to the table that was fitted."
    return Source.of("The fitted table", table, code)


def variable_name(value: object, namespace: Mapping[str, object]) -> str | None:
    """What the user calls it. IPython's own names for past results begin with an underscore."""
    names = [name for name, other in list(namespace.items()) if other is value]
    return next((name for name in names if name.isidentifier() and name[0] != "_"), None)


def typed_path(text: str) -> str:
    """Windows puts quotes around a path that is copied."""
    return text.strip().strip("\"'")
