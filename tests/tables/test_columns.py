"""Tables from other libraries, and their columns."""

from decimal import Decimal

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable, Table

from covtwogroups import InputError
from covtwogroups._tables import as_frame, find_column, numeric_column, unusable_cell

GAIA = 5853498713190525697


def test_a_dataframe_is_neither_copied_nor_changed():
    original = pd.DataFrame({"z": [1.0, 2.0]})
    frame = as_frame(original)
    assert np.shares_memory(numeric_column(frame, "z"), original["z"].to_numpy())
    assert (frame.attrs, original.attrs) == ({"units": {}}, {})


@pytest.mark.parametrize("kind", [Table, QTable, dict])
def test_astropy_columns_become_plain_ones(kind):
    columns = {
        "id": MaskedColumn(np.array([GAIA, 0], ">i8"), mask=[False, True]),
        "name": np.array([b"a  ", b"b"]),
        "v": MaskedColumn(np.array([1.5, 0], ">f4"), mask=[False, True], unit="km/s"),
        "r": [1, 2] * u.deg,
    }
    frame = as_frame(kind(columns))
    assert frame["id"].tolist() == [GAIA, pd.NA]
    assert frame["name"].tolist() == ["a", "b"]
    np.testing.assert_array_equal(frame.iloc[[1, 0]]["v"], [np.nan, 1.5])
    assert frame.attrs["units"] == {"v": "km / s", "r": "deg"}


def test_coordinates_and_vectors_in_a_table_are_kept():
    frame = as_frame(QTable({"c": SkyCoord([1, 2], [3, 4], unit="deg"), "flux": np.eye(2)}))
    assert list(frame) == ["c.ra", "c.dec", "flux"]
    assert frame["c.dec"].tolist() == [3, 4]
    assert frame["flux"][1].tolist() == [0, 1]


@pytest.mark.parametrize("kind", [pl.DataFrame, dict])
def test_integers_beside_gaps_stay_exact(kind):
    frame = as_frame(kind({"id": [GAIA, None], "name": ["a", "b"]}))
    assert frame["id"].tolist() == [GAIA, pd.NA]
    assert frame["name"].tolist() == ["a", "b"]


def test_polars_categories_are_kept():
    frame = as_frame(pl.DataFrame({"g": pl.Series(["a", None, "b"], dtype=pl.Categorical)}))
    assert frame["g"].dropna().tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.eye(2), "not ndarray"),
        ("genes.csv", "read_table"),
        ({"a": [1, 2], "b": [1]}, "'b' has 1 value but column 'a' has 2"),
        ({"a": 1}, "'a' must be a list"),
        ({"a": pd.Series([1], index=[0]), "b": pd.Series([1], index=[1])}, "different indexes"),
    ],
)
def test_what_is_not_a_table_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        as_frame(data)


def test_a_column_is_found_in_another_case_only_if_one_matches():
    frame = pd.DataFrame(columns=["Pvalue", "ra", "RA", 3, "x", "x"])
    assert [find_column(frame, name) for name in ("pvalue", "RA", "3")] == ["Pvalue", "RA", 3]
    for name, message in [("Ra", "'ra' or 'RA'"), ("x", "2 columns"), ("pval", "mean 'Pvalue'")]:
        with pytest.raises(InputError, match=message):
            find_column(frame, name)


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "float32", "boolean", "category", object])
def test_any_type_of_number_becomes_float64(dtype):
    values = numeric_column(pd.DataFrame({"x": pd.Series([1, None, 0], dtype=dtype)}), "x")
    np.testing.assert_array_equal(values, np.array([1, np.nan, 0]), strict=True)


def test_objects_that_are_numbers_are_numbers():
    frame = pd.DataFrame({"x": [Decimal("0.5"), pd.NA, np.True_, 2]})
    np.testing.assert_array_equal(numeric_column(frame, "x"), [0.5, np.nan, 1, 2])
    assert unusable_cell(frame, "x") is None


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([0.5, "<0.001"], "'<0.001', in row b"),
        (["0.5", "0.1"], "numbers as text"),
        ([1j, 2j], "not numbers"),
        (pd.to_datetime(["2020-01-01", "2020-01-02"]), "2020-01-01"),
    ],
)
def test_anything_else_is_refused_with_its_row(cells, message):
    with pytest.raises(InputError, match=message):
        numeric_column(pd.DataFrame({"p": cells}, index=["a", "b"]), "p")


def test_spoilt_numbers_are_told_from_categories():
    frame = pd.DataFrame({"x": ["1", "2", "n.d."], "group": ["a", "b", "3"], "z": [1, 2, 3]})
    assert "'n.d.', in row 2" in unusable_cell(frame, "x")
    assert unusable_cell(frame, "group") is None
    assert unusable_cell(frame, "z") is None
