"""A frame inside a saved fit comes back as it was."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from covtwogroups import FitWarning, InputError
from covtwogroups._tables import frame_from_bytes, frame_to_bytes

DAYS = pd.to_datetime(["2020-01-01", None, "2021-06-01"])
VALUES = {
    "float32": np.array([1.5, np.nan, -np.inf], np.float32),
    "uint64": np.array([2**64 - 1, 0, 0], np.uint64),
    "bool": [True, False, True],
    "text": ["a", None, "a"],
    "string": pd.array(["a", None, ""], "string[python]"),
    "nullable": pd.array([5853498713190525697, None, 1]),
    "flags": pd.array([True, None, False]),
    "arrow": pd.array([1, None, 3], "int32[pyarrow]"),
    "categories": pd.Categorical([3, None, 1], categories=[3, 2, 1], ordered=True),
    "bins": pd.cut([1, 2, 3], 2),
    "seconds": DAYS.as_unit("s"),
    "zoned": DAYS.tz_localize("Europe/Paris"),
    "durations": DAYS - DAYS[0],
    "months": DAYS.to_period("M"),
    "mixed": np.array([1, "1", 2.5], object),
    "gaps": np.array([None, np.nan, pd.NA], object),
    "objects": np.array([Decimal("0.1"), datetime.date(2020, 1, 1), b"\xff"], object),
}


def assert_comes_back(frame):
    back = frame_from_bytes(frame_to_bytes(frame))
    pd.testing.assert_frame_equal(back, frame, check_exact=True, check_index_type=True)
    return back


@pytest.mark.parametrize("name", VALUES)
def test_values_come_back_as_a_column_and_as_the_index(name):
    frame = pd.DataFrame({"x": VALUES[name], "y": 1.0})
    assert_comes_back(frame)
    assert_comes_back(frame.set_index("x"))
    assert_comes_back(frame.iloc[:0])


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(4, 0, -2, name="n"),
        pd.Index([0, "0"]),
        pd.Index(["a", "a"]),
        pd.Index([("a", 1), "b"], tupleize_cols=False),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 1)], names=["g", None]),
    ],
)
def test_labels_and_units_come_back(labels):
    frame = pd.DataFrame(np.eye(2), index=labels, columns=labels)
    frame.attrs = {"units": {labels[0]: "km / s"}, "source": "table.csv"}
    assert assert_comes_back(frame).attrs == {"units": {labels[0]: "km / s"}}


def test_vectors_in_cells_come_back():
    assert_comes_back(pd.DataFrame({"flux": [np.eye(2, dtype="f4"), [1, None]]}))


@pytest.mark.parametrize(("cell", "text"), [(range(2), "range(0, 2)"), (1j, "1j")])
def test_a_column_that_cannot_be_kept_is_saved_as_text_with_a_warning(cell, text):
    with pytest.warns(FitWarning, match="Column 'odd' is saved as text"):
        data = frame_to_bytes(pd.DataFrame({"z": [1.0], "odd": [cell]}))
    assert frame_from_bytes(data)["odd"].tolist() == [text]


def test_damage_is_noticed():
    value = np.float64(0.123456789)
    data = frame_to_bytes(pd.DataFrame({"z": [value]}))
    for damaged in (b"", data[:-20], data.replace(value.tobytes(), bytes(8), 1)):
        with pytest.raises(InputError, match="damaged"):
            frame_from_bytes(damaged)
