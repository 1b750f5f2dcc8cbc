"""A scene as the browser reads it: JSON, with little-endian arrays as bytes.

Columns are known by number. One of numbers is `{values}`, in float64, so that the browser compares
exactly what Python would. Any other is `{codes, labels}`: an int32 for each row, which is -1 where
the cell is missing, and the sorted labels as JSON.
"""

import json
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from covtwogroups import _palette
from covtwogroups._live.scene import Matrix, Scene, View
from covtwogroups._typing import Integers

Message = dict[str, Any]

_COLUMN_FIELDS = ("x", "y", "x_a", "y_a", "x_b", "y_b", "a", "b")
_LARGEST_EXACT = 2**53  # a longer integer, such as Gaia's source_id, would lose digits as a float
_COLOURS = {
    "chosen": _palette.DISCOVERY,
    "rest": _palette.OTHER_ROWS,
    "restOnDark": _palette.DATA,
    "aside": _palette.SECOND_PEER,
}


class Wire:
    """A scene's columns, with the index first if it names the rows or has a name of its own."""

    def __init__(self, scene: Scene) -> None:
        self.scene, table = scene, scene.table
        self._first = int(not scene.names or table.index.name not in (None, *table.columns))
        self.columns = [table.iloc[:, place] for place in range(table.shape[1])]
        if self._first:
            name = table.index.name or scene.row_noun[0]
            self.columns.insert(0, pd.Series(table.index.to_flat_index(), name=name))
        self._numeric = [_is_numeric(column) for column in self.columns]

    def place(self, label: Hashable) -> int:
        labels: list[Hashable] = list(self.scene.table.columns)
        return self._first + labels.index(label)

    @property
    def names(self) -> list[int]:
        return [self.place(name) for name in self.scene.names] or [0]

    @property
    def drawn(self) -> set[int]:
        """The columns without which the views cannot be drawn."""
        return {place for view in self.scene.views for place in self._places(view).values()}

    def opening(self, sent: Iterable[int]) -> Message:
        """The scene, with the cells of these columns. The browser asks for the others."""
        scene, whole = self.scene, self.scene.whole
        rules = [("", scene.scores, whole and whole.counts)]
        for label, scores in scene.others.items():  # only counted, so those out of reach can stay
            reached = scores[scores <= scene.slider.stops[-1]]
            rules.append((label, reached, whole and whole.others.get(label)))
        return {
            "rows": len(scene.table),
            "wholeRows": whole and int(whole.rows),
            "wholeLevels": whole.levels.tolist() if whole else [],
            "columns": [
                {"name": _text(column.name), "numeric": numeric}
                for column, numeric in zip(self.columns, self._numeric, strict=True)
            ],
            "cells": self.cells(sent),
            "names": self.names,
            "details": [self.place(name) for name in scene.details],
            "rules": [
                {
                    "label": _text(label),
                    "scores": np.asarray(scores, "<f8").tobytes(),
                    "wholeCounts": None if counts is None else np.asarray(counts).tolist(),
                }
                for label, scores, counts in rules
            ],
            "slider": {**asdict(scene.slider), "stops": scene.slider.stops.tolist()},
            "noun": scene.noun,
            "rowNoun": scene.row_noun,
            "aside": scene.aside,
            "views": [self._view(view) for view in scene.views],
            "colours": _COLOURS,
        }

    def cells(self, places: Iterable[int], rows: Sequence[int] | Integers | None = None) -> Message:
        """These columns by their numbers, whole or in these rows."""
        encoded = {}
        for place in places:
            column = self.columns[place]
            part = column if rows is None else column.iloc[np.asarray(rows, int)]
            encoded[str(place)] = _numbers(part) if self._numeric[place] else _labels(part)
        return encoded

    def _places(self, view: View) -> dict[str, int]:
        return {k: self.place(getattr(view, k)) for k in _COLUMN_FIELDS if hasattr(view, k)}

    def _view(self, view: View) -> Message:
        message = {field.name: getattr(view, field.name) for field in fields(view)}
        if isinstance(view, Matrix):
            order = pd.Index(list(view.order))
            message["order"] = [_text(label) for label in order]
            for name, column in (("rank_a", view.a), ("rank_b", view.b)):
                ranks = order.get_indexer(pd.Index(self.columns[self.place(column)]))
                message[name] = ranks.astype("<i4").tobytes()
        return {**message, **self._places(view), "kind": type(view).__name__}


def _is_numeric(column: "pd.Series[Any]") -> bool:
    kind = types.infer_dtype(column)  # which also finds numbers in a column of objects
    if kind == "integer":
        known = column.dropna().to_numpy()
        return bool(np.all((known <= _LARGEST_EXACT) & (known >= -_LARGEST_EXACT)))
    return kind in ("floating", "mixed-integer-float", "decimal")


def _numbers(column: "pd.Series[Any]") -> Message:
    return {"values": column.to_numpy("<f8", na_value=np.nan).tobytes()}


def _labels(column: "pd.Series[Any]") -> Message:
    if isinstance(column.dtype, np.dtype) and not column.dtype.isnative:  # as in a FITS file
        column = column.astype(column.dtype.newbyteorder())
    try:
        codes, labels = pd.factorize(column, sort=True)
    except (TypeError, NotImplementedError):  # cells that cannot be hashed or ordered, as lists
        codes, labels = pd.factorize(column.astype(object).map(str, na_action="ignore"), sort=True)
    texts = json.dumps([str(label) for label in labels.tolist()], separators=(",", ":"))
    return {"codes": codes.astype("<i4").tobytes(), "labels": texts.encode()}


def _text(label: object) -> str:
    """A name that was decoded badly may hold a lone surrogate, which Jupyter cannot send."""
    return str(label).encode(errors="replace").decode()
