"""Files written by other programs."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from covtwogroups import FitWarning, InputError
from covtwogroups._tables import find_column, numeric_column, read_table

GAIA = 5853498713190525697


def stars():
    return Table(
        {
            "name": ["a", "b", "c"],
            "source": MaskedColumn([GAIA, 0, GAIA + 2], mask=[False, True, False]),
            "v": MaskedColumn([1.5, -2.25, 0], mask=[False, False, True], unit="km/s"),
        }
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream


def votable(rows, fields='<FIELD name="v" datatype="double"/><FIELD name="w" datatype="short"/>'):
    text = f"<VOTABLE><RESOURCE><TABLE>{fields}<DATA>\n{rows}</DATA></TABLE></RESOURCE></VOTABLE>"
    return io.BytesIO(text.encode())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("style", ["fits", "votable", "ascii.ecsv", "ascii.ipac", "ascii.mrt"])
def test_astronomy_formats_keep_identifiers_gaps_and_units(tmp_path, style, pack):
    path = tmp_path / "stars.csv"
    stars().write(path, format=style)
    frame = read_table(io.BytesIO(pack(path.read_bytes())))
    assert frame["name"].tolist() == ["a", "b", "c"]
    assert frame["source"].tolist() == [GAIA, pd.NA, GAIA + 2]
    np.testing.assert_array_equal(frame["v"], [1.5, -2.25, np.nan])
    assert frame.attrs["units"] == {"v": "km / s"}


def test_parquet_keeps_row_names_and_exact_integers():
    stream = io.BytesIO()
    pd.DataFrame({"id": pd.array([GAIA, None])}, index=["a", "b"]).to_parquet(stream)
    frame = read_table(stream)
    assert list(frame) == ["row", "id"]
    assert frame["id"].tolist() == [GAIA, pd.NA]


def test_a_sheet_is_read_like_text():
    rows = [["Run 7"], [], [None, " gene ", "v"], [None, None, "km/s"], [None, "a", 1.5]]
    frame = read_table(workbook(data=[*rows, [], [None, "b", "#N/A"], [None, "c", "-2"]]))
    expected = pd.DataFrame({"gene": ["a", "b", "c"], "v": [1.5, np.nan, -2]})
    pd.testing.assert_frame_equal(frame, expected)
    assert frame.attrs["units"] == {"v": "km/s"}


def test_an_unusable_cell_in_a_sheet_is_reported_with_its_row():
    frame = read_table(workbook(data=[["p"], [0.5], [], ["<0.001"]]))
    with pytest.raises(InputError, match="in sheet row 4"):
        numeric_column(frame, "p")


def test_a_formula_with_no_result_is_not_taken_for_a_missing_value():
    with pytest.raises(InputError, match="Cell B3 has a formula"):
        read_table(workbook(data=[["a", "p"], [1, 0.5], [2, "=B2/2"]]))


def test_one_of_several_tables_is_never_chosen_in_silence():
    parts = [fits.BinTableHDU(Table({"x": [n]}), name=name) for n, name in [(1, "A"), (2, "B")]]
    catalogue = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), *parts]).writeto(catalogue)
    for source in (workbook(A=[["x"], [1]], B=[["x"], [2]]), catalogue):
        with pytest.warns(FitWarning, match="sheet='B'"):
            assert read_table(source)["x"].tolist() == [1]
        assert read_table(source, sheet="B")["x"].tolist() == [2]
        assert read_table(source, sheet=1)["x"].tolist() == [2]
        with pytest.raises(InputError, match="no sheet 'C'"):
            read_table(source, sheet="C")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("<TD>1</TD>", "line 2 has 1 cell"),
        ("<TD>&lt;0.1</TD><TD>1</TD>", "does not fit|<0.1"),
        ("<TD>1</TD><TD>99999</TD>", "does not fit"),
    ],
)
def test_a_votable_cell_is_never_made_up(cells, message):
    with pytest.raises(InputError, match=message):
        read_table(votable(f"<TABLEDATA><TR>{cells}</TR></TABLEDATA>"))


def test_a_votable_cannot_point_at_another_file(tmp_path):
    (tmp_path / "rows").write_bytes(bytes(10))
    with pytest.raises(InputError, match="never fetched"):
        read_table(votable(f'<BINARY><STREAM href="{(tmp_path / "rows").as_uri()}"/></BINARY>'))


def test_a_short_ecsv_row_is_reported_with_its_line():
    text = io.StringIO()
    stars().write(text, format="ascii.ecsv")
    line = text.getvalue().count("\n") + 1
    with pytest.raises(InputError, match=f"Line {line} has 2 cells"):
        read_table(io.BytesIO(f"{text.getvalue()}d 1\n".encode()))


@pytest.mark.parametrize(
    ("name", "shape", "numbers", "gaps"),
    [
        ("tables/condition_treated_results.csv", (14_599, 7), "pvalue", 2_241),
        ("tables/GSE2034.top.table.tsv", (22_283, 8), "P.Value", 0),
        ("tables/gwas_plink_result.tsv", (9_224, 12), "P", 7),
        ("tables/toy_plink.assoc", (2, 10), "P", 1),
        ("tables/vizier_tab_cantat_gaudain2018.tsv", (719, 16), "plx", 0),
        ("tables/kirby2010.vot", (2_961, 17), "[Fe/H]", 0),
        ("tables/mcconnachie_jan2021.fits", (144, 49), "dmod", 0),
        ("stars/apjad0cf7t4_mrt.txt", (62, 49), "vhel", 0),
        ("stars/walker2009_stars.csv", (7_103, 12), "o_Target", 0),
        ("stars/walker2009_tables.csv", (8_855, 10), "HV", 0),
        ("stars/walker2015_ret2_table1.csv", (38, 26), "Vlos", 0),
        ("pvalues/airway", (33_469, 3), "column1", 0),
        ("pvalues/pasilla", (11_832, 3), "column1", 0),
        ("pvalues/proteomics", (2_666, 2), "p_val", 0),
        ("pvalues/microbiome_enigma_al", (3_993, 3), "p_val", 0),
        ("pvalues/fmri_imagination", (15_648, 5), "p_val", 0),
        ("carina.dat", (1_312, 10), "column10", 0),
        ("carina.besancon", (170_601, 1), "column1", 0),
    ],
)
def test_real_files_have_their_published_size(real_data, name, shape, numbers, gaps):
    frame = read_table(real_data(name))
    assert frame.shape == shape
    assert np.isnan(numeric_column(frame, numbers)).sum() == gaps


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("condition_treated_results.csv", {}),
        ("GSE2034.top.table.tsv", {"sep": "\t"}),
        ("gwas_plink_result.tsv", {"sep": "\t"}),
    ],
)
def test_real_text_agrees_with_pandas_told_the_format(real_data, name, options):
    path = real_data(f"tables/{name}")
    frame, expected = read_table(path), pd.read_csv(path, **options)
    expected.columns = [find_column(frame, c.replace("Unnamed: 0", "row")) for c in expected]
    pd.testing.assert_frame_equal(frame, expected, rtol=1e-11, atol=0)


def test_real_catalogues_keep_identifiers_units_and_gaps(real_data):
    path = real_data("tables/vizier_tab_cantat_gaudain2018.tsv")
    frame = read_table(path)
    rows = [line.split("\t") for line in path.read_text().splitlines() if line[:1].isdigit()]
    assert frame["Source"].tolist() == [int(row[2]) for row in rows]
    assert frame.attrs["units"]["pmRA"] == "mas/yr"
    centaurus = read_table(real_data("stars/apjad0cf7t4_mrt.txt"))
    assert not (centaurus == 999999).any(axis=None)


def test_a_cover_sheet_is_passed_over():
    with pytest.warns(FitWarning, match="'data' was read"):
        frame = read_table(workbook(cover=[["About"], ["Our run"]], data=[["x"], [2]]))
    assert frame["x"].tolist() == [2]
