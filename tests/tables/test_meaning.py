"""Units, masks and frames mean the same from every format."""

import io

import astropy.units as u
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked
from pyarrow import parquet

from covtwogroups import FitWarning, InputError, read_table
from covtwogroups._tables import (
    as_frame,
    column_in,
    error_column,
    icrs_positions,
    numeric_column,
    write_table,
)
from covtwogroups._tables.units import converted

NAN = np.nan
# 3C 273, as catalogues give it in each frame.
ICRS, B1950, GALACTIC = (187.27792, 2.05239), (186.63852, 2.32869), (289.95079, 64.35997)


def with_unit(values, unit):
    frame = pd.DataFrame({"x": values})
    frame.attrs["units"] = {"x": unit}
    return frame


@pytest.mark.parametrize(
    ("unit", "wanted", "two_is"),
    [
        ("m/s", "km/s", 0.002),
        ("KM/S", "m/s", 2000),
        ("M/S", "km s-1", 0.002),
        ("km/sec", "km.s-1", 2),
        ("DEG", "arcmin", 120),
        ("degrees", "ARCSEC", 7200),
        ("Arcminutes", "deg", 1 / 30),
        ("MAS/YR", "arcsec/year", 0.002),
        ("ms", "s", 0.002),
        ("mJy", "MJy", 2e-9),
        ("deg_C", "K", 275.15),
        ("[m/s2]", "dex(cm/s2)", 4),
        ("mag", "ABmag", 2),
        ("kms-1", "m/s", 2000),
        ("log(cm.s**-2)", "[m/s2]", 0),
        ("'dex'", "dex", 2),
        ("TPM", "tpm", 2),
        ("---", "km", 2),
        ("", "km", 2),
    ],
)
def test_units_are_understood_as_people_spell_them(unit, wanted, two_is):
    assert column_in(with_unit([2.0], unit), "x", wanted) == pytest.approx([two_is])


@pytest.mark.parametrize(
    ("unit", "wanted", "two_is"),
    [
        ("mmag", "mag(AB)", 0.002),
        ("mag", "ABmag", 2),
        ("K", "deg_C", 2),
        ("dex", "[cm/s2]", 2),
        ("[-]", "[Sun]", 2),
    ],
)
def test_an_error_has_no_zero_point(unit, wanted, two_is):
    assert converted(np.array(2.0), unit, wanted, "It", difference=True) == pytest.approx(two_is)


@pytest.mark.parametrize(
    ("unit", "wanted"),
    [("deg", "km/s"), ("Jy", "mag(AB)"), ("[km/s]", "km/s"), ("MJY", "Jy"), ("TPM", "RPKM")],
)
def test_units_that_cannot_be_converted_are_refused(unit, wanted):
    with pytest.raises(InputError, match=r"Column 'x' is in .* cannot be converted"):
        column_in(with_unit([2.0], unit), "x", wanted)


@pytest.mark.parametrize("unit", ["KM/S", "DEG", "degrees", "mag(AB)", "furlongs"])
@pytest.mark.parametrize("extension", ["fits", "ecsv", "parquet"])
def test_a_unit_is_written_to_every_format_that_holds_one(unit, extension, tmp_path):
    write_table(with_unit([2.0], unit), tmp_path / f"out.{extension}")
    back = read_table(tmp_path / f"out.{extension}")
    assert back.attrs["units"]["x"]
    assert column_in(back, "x", unit).tolist() == [2]


def test_other_libraries_read_the_units_of_our_parquet(tmp_path):
    write_table(with_unit([2.0], "km/s"), path := tmp_path / "out.parquet")
    assert Table.read(path)["x"].unit == u.km / u.s
    assert pd.read_parquet(path).attrs["units"] == {"x": "km/s"}
    assert dd.read_parquet(path).compute().to_dict("list") == {"x": [2.0]}


def test_units_that_pandas_stored_in_parquet_are_kept(tmp_path):
    with_unit([2.0], "km/s").to_parquet(tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.parquet").attrs["units"] == {"x": "km/s"}


def test_astropys_parquet_means_the_same_as_an_arrow_table(tmp_path):
    place = SkyCoord([B1950] * 2, unit="deg", frame="fk4")
    table = Table({"v": MaskedColumn([1.5, 7], mask=[0, 1], unit="km"), "c": place})
    table.write(tmp_path / "a.parquet")
    frame = as_frame(parquet.read_table(tmp_path / "a.parquet"))
    np.testing.assert_array_equal(column_in(frame, "v", "m"), [1500, NAN])
    np.testing.assert_allclose(icrs_positions(frame, "c.ra", "c.dec")[:, 0], ICRS, 0, 2e-4)


def test_errors_of_all_nines_are_missing_and_other_negatives_are_left_to_be_refused():
    with pytest.warns(FitWarning, match=r"2 errors of -999 or -9\.99"):
        errors = error_column(pd.DataFrame({"e": np.float32([1, -999, -9.99])}), "e")
    np.testing.assert_array_equal(errors, [1, NAN, NAN])
    assert error_column(pd.DataFrame({"e": [-999, -0.3]}), "e").tolist() == [-999, -0.3]


@pytest.mark.parametrize("kind", [Table, QTable])
@pytest.mark.parametrize("extension", ["parquet", "fits", "ecsv", "vot"])
def test_what_astropy_writes_keeps_its_masks_and_units(kind, extension, tmp_path):
    gap, path = [False, True], tmp_path / f"stars.{extension}"
    table = kind(
        {
            "v": Masked([1.5, 7.0] * u.km / u.s, mask=gap),
            "n": MaskedColumn([2**60 + 1, 7], mask=gap),
            "name": MaskedColumn(["a", "b"], mask=gap),
            "r": [1.0, 2.0] * u.deg,
        }
    )
    table.write(path, format="votable" if extension == "vot" else None)
    frame = read_table(path)
    assert list(frame) == ["v", "n", "name", "r"]
    assert frame.iloc[0].tolist() == [1.5, 2**60 + 1, "a", 1]
    assert frame.iloc[1].isna().tolist() == [True, True, True, False]
    assert frame.attrs["units"] == {"v": "km / s", "r": "deg"}


def test_astropys_masks_hold_after_another_program_drops_a_column(tmp_path):
    path = tmp_path / "stars.parquet"
    Table({"v": MaskedColumn([1.5, 7], mask=[0, 1], unit="km"), "r": [1, 2]}).write(path)
    whole = parquet.read_table(path)
    parquet.write_table(whole.drop_columns("r"), path)
    np.testing.assert_array_equal(column_in(read_table(path), "v", "m"), [1500, NAN])
    parquet.write_table(whole.drop_columns("v.mask"), path)
    with pytest.warns(FitWarning, match="'v' had a mask"):
        read_table(path)


def fits_file(kind, rows, **cards):
    """A table of one column, from its stored bytes, so that no writer's habits come into it."""
    shape = {"BITPIX": 8, "NAXIS": 2, "NAXIS1": len(rows[0]), "NAXIS2": len(rows)}
    start = {"XTENSION": kind, **shape, "PCOUNT": 0, "GCOUNT": 1, "TFIELDS": 1, "TTYPE1": "x"}
    header = fits.Header([*start.items(), *((f"{key}1", value) for key, value in cards.items())])
    text = fits.PrimaryHDU().header.tostring() + header.tostring()
    return io.BytesIO(
        text.encode() + b"".join(rows).ljust(2880, b" " if kind == "TABLE" else b"\0")
    )


@pytest.mark.parametrize(
    ("dtype", "stored", "cards", "expected"),
    [
        (">i2", [150, -32768], {"TFORM": "I", "TNULL": -32768, "TSCAL": 0.01}, [1.5, NAN]),
        (">i2", [-10, 0], {"TFORM": "I", "TNULL": 0, "TZERO": 10}, [0, NAN]),
        (">i2", [-1, 32767], {"TFORM": "I", "TNULL": 32767, "TZERO": 32768}, [32767, NAN]),
        (">i4", [0, -(2**31)], {"TFORM": "J", "TNULL": -(2**31), "TZERO": 2**31}, [2**31, NAN]),
        ("u1", [1, 255], {"TFORM": "B", "TNULL": 255, "TZERO": -128}, [-127, NAN]),
        (">f4", [1, -999], {"TFORM": "E", "TNULL": -999}, [1, NAN]),
        ("u1", [ord("T"), ord("F"), 0], {"TFORM": "L"}, [1, 0, NAN]),
    ],
)
def test_a_fits_null_is_a_stored_value_before_scaling(dtype, stored, cards, expected):
    rows = [np.array(value, dtype).tobytes() for value in stored]
    frame = read_table(fits_file("BINTABLE", rows, **cards))
    np.testing.assert_array_equal(numeric_column(frame, "x"), expected)


@pytest.mark.parametrize("dtype", ["u2", "u4", "u8"])
def test_unsigned_integers_that_astropy_masked_are_missing(dtype, tmp_path):
    Table({"x": MaskedColumn(np.array([1, 2], dtype), mask=[0, 1])}).write(tmp_path / "a.fits")
    assert read_table(tmp_path / "a.fits")["x"].tolist() == [1, pd.NA]


@pytest.mark.parametrize(
    ("cells", "cards", "expected"),
    [
        (["0", "", "-99"], {"TFORM": "I8", "TNULL": "-99"}, [0, NAN, NAN]),
        (["4", "*"], {"TFORM": "I8", "TNULL": "*", "TSCAL": 0.5, "TZERO": 1}, [3, NAN]),
        (["1.5", "", "INDEF"], {"TFORM": "F8.2", "TNULL": "INDEF"}, [1.5, NAN, NAN]),
        (["150", "1.5D-03", "1.5-103"], {"TFORM": "D8.2"}, [1.5, 1.5e-3, 1.5e-103]),
    ],
)
def test_an_ascii_fits_table_has_blanks_nulls_and_fortrans_numbers(cells, cards, expected):
    rows = [cell.rjust(8).encode() for cell in cells]
    frame = read_table(fits_file("TABLE", rows, TBCOL=1, TUNIT="KM/S", **cards))
    np.testing.assert_array_equal(column_in(frame, "x", "km/s"), expected)


def test_a_word_in_an_ascii_fits_table_is_refused_with_its_row():
    with pytest.raises(InputError, match="'x' has 'BAD' in row 2"):
        read_table(fits_file("TABLE", [b"  1", b"bad"], TBCOL=1, TFORM="I3"))


@pytest.mark.parametrize("extension", [None, "ecsv", "fits", "parquet"])
@pytest.mark.parametrize(("place", "frame"), [(B1950, "fk4"), (GALACTIC, "galactic")])
def test_coordinates_arrive_in_icrs(place, frame, extension, tmp_path):
    table = QTable({"c": SkyCoord([place] * 2, unit="deg", frame=frame)})
    if extension:
        table.write(tmp_path / f"a.{extension}")
        table = read_table(tmp_path / f"a.{extension}")
    np.testing.assert_allclose(
        icrs_positions(as_frame(table), "c.ra", "c.dec")[:, 0], ICRS, 0, 2e-4
    )


def test_a_frames_own_components_stay_and_are_not_taken_for_icrs():
    frame = as_frame({"c": SkyCoord([GALACTIC], unit="deg", frame="galactic")})
    assert frame.loc[0, ["c.l", "c.b"]].tolist() == list(GALACTIC)
    with pytest.warns(FitWarning, match="'galactic', and were converted"):
        np.testing.assert_allclose(icrs_positions(frame, "c.l", "c.b")[:, 0], ICRS, 0, 2e-4)
    with pytest.raises(InputError, match="frames 'galactic' and 'icrs'"):
        icrs_positions(frame, "c.l", "c.dec")


def test_only_the_motions_that_were_given_become_columns():
    motion = {"pm_ra_cosdec": [1] * u.mas / u.yr, "pm_dec": [2] * u.mas / u.yr}
    frame = as_frame({"c": SkyCoord([1] * u.deg, [2] * u.deg, frame=FK5(), **motion)})
    assert list(frame) == ["c.ra", "c.dec", "c.pm_ra_cosdec", "c.pm_dec"]
    assert column_in(frame, "c.pm_dec", "mas/yr") == pytest.approx([2], rel=1e-5)


def test_a_votables_declared_frame_is_followed():
    fields = "".join(f'<FIELD name="{n}" datatype="double" unit="DEG" ref="old"/>' for n in "ad")
    text = (
        f'<VOTABLE><RESOURCE><COOSYS ID="old" system="eq_FK4" equinox="B1950"/><TABLE>{fields}'
        f"<DATA><TABLEDATA><TR><TD>{B1950[0]}</TD><TD>{B1950[1]}</TD></TR></TABLEDATA></DATA>"
        "</TABLE></RESOURCE></VOTABLE>"
    )
    with pytest.warns(FitWarning, match="'fk4 B1950', and were converted"):
        found = icrs_positions(read_table(io.BytesIO(text.encode())), "a", "d")
    np.testing.assert_allclose(found[:, 0], ICRS, 0, 2e-4)


def test_positions_may_be_sexagesimal_or_in_hours():
    text = as_frame({"a": ["12 29 06.70", None], "d": ["+02 03 08.6", None]})
    np.testing.assert_allclose(icrs_positions(text, "a", "d").T, [ICRS, [NAN, NAN]], 0, 2e-5)
    hours = as_frame({"a": [ICRS[0] / 15] * u.h, "d": [ICRS[1]]})
    np.testing.assert_allclose(icrs_positions(hours, "a", "d")[:, 0], ICRS)
