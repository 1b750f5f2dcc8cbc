"""Old Excel files, OpenDocument sheets, NumPy archives and annotation rows."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from covtwogroups import FitWarning, InputError, read_table

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)
EMPTY_TO_THE_EDGE = '<table:table-cell table:number-columns-repeated="16000"/>'


def ods_row(*cells, repeated=1):
    spelt = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
        if isinstance(cell, str)
        else f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
        for cell in cells
    )
    row = f'<table:table-row table:number-rows-repeated="{repeated}">'
    return f"{row}{spelt}{EMPTY_TO_THE_EDGE}</table:table-row>"


def ods(**sheets):
    tables = "".join(
        f'<table:table table:name="{name}">{"".join(rows)}</table:table>'
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {NAMESPACES}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file


def test_an_ods_sheet_follows_the_rules_for_text():
    rows = [ods_row("Run 7"), ods_row(), ods_row("gene", "n", "p"), ods_row("a", 3, 1e-300)]
    rows += [ods_row("b", 4, "NA", repeated=2), ods_row(repeated=1_000_000)]
    with pytest.warns(FitWarning, match="2 tables, and 'genes' was read"):
        frame = read_table(ods(cover=[ods_row("About")], genes=rows))
    expected = {"gene": ["a", "b", "b"], "n": [3, 4, 4], "p": [1e-300, np.nan, np.nan]}
    pd.testing.assert_frame_equal(frame, pd.DataFrame(expected), check_exact=True)


def test_a_small_ods_file_that_stands_for_a_huge_sheet_is_refused():
    with pytest.raises(InputError, match="30,000,000 cells"):
        read_table(ods(wide=[ods_row(*range(100), repeated=1_000_000)]))


def test_an_xls_sheet_follows_the_rules_for_text():
    path = Path(__file__).with_name("genes.xls")  # A title, a blank row, a header, two genes.
    expected = {"gene": ["a", "β"], "n": [3, 4], "p": [1e-300, np.nan]}
    pd.testing.assert_frame_equal(read_table(path), pd.DataFrame(expected), check_exact=True)
    with pytest.raises(InputError, match="damaged"):
        read_table(io.BytesIO(path.read_bytes()[:1500]))


def test_rows_that_annotate_the_header_are_not_data():
    text = b"a\tb\tName\n#!{Type}E\tE\tT\n#!{N:Dose}1\t2\t\n#!{C:Set}\t\tx\n1.5\t2\tP1\n3\t4\tP2\n"
    assert read_table(io.BytesIO(text)).to_numpy().tolist() == [[1.5, 2, "P1"], [3, 4, "P2"]]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("A pickle was opened.",)


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file


def test_an_npz_files_arrays_are_columns_and_its_pickles_stay_shut():
    frame = read_table(npz(v=[1.5, 2], name=["a", "b"], distance=3.0, about=Trap()))
    assert frame.to_dict("list") == {"v": [1.5, 2], "name": ["a", "b"]}
    with pytest.warns(FitWarning, match="'name': they are pickles"):
        assert list(read_table(npz(v=[1.5, 2], name=[Trap(), Trap()]))) == ["v"]
    with pytest.raises(InputError, match="only single values or pickles"):
        read_table(npz(about=Trap()))


def test_arrays_of_another_length_are_left_out_with_a_warning():
    with pytest.warns(FitWarning, match="'grid', which do not have 2 rows"):
        assert list(read_table(npz(v=[1, 2], e=[3, 4], grid=np.arange(9)))) == ["v", "e"]


def test_the_fields_of_a_record_array_are_columns():
    assert list(read_table(npz(stars=np.zeros(3, [("v", "f8"), ("e", ">f4")])))) == ["v", "e"]


def test_a_real_perseus_matrix_is_read(real_data):
    path = real_data("tables/perseus_matrix.txt")
    expected = pd.read_csv(path, sep="\t", skiprows=[1, 2, 3])
    pd.testing.assert_frame_equal(read_table(path), expected)


def test_a_real_xls_sheet_is_read(real_data):
    path = real_data("tables/old_excel.xls")
    expected = pd.read_excel(path, sheet_name=1, header=3, engine="calamine")
    cells = [t.to_numpy(object, na_value=None) for t in (read_table(path, sheet=1), expected)]
    np.testing.assert_array_equal(*cells)
