"""Files past a limit are refused by a process that has far too little memory to build them."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from astropy.table import Table
from pyarrow import parquet

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

CAPPED_READER = """
import io, json, re, resource, sys
from pathlib import Path
from covtwogroups import InputError
from covtwogroups._tables import astronomy, delimited, excel, parquet, read_table
read_table(io.BytesIO(b"a,b\\n1,2\\n"))
used = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 400 * 2**20,) * 2)
outcomes = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        outcomes[path.name] = f"read {len(read_table(path))} rows"
    except InputError as error:
        outcomes[path.name] = str(error)
print(json.dumps(outcomes))
"""
VOTABLE = (
    '{}<VOTABLE><RESOURCE><TABLE {}><FIELD name="x" datatype="double" {}/>'
    "<DATA><TABLEDATA><TR><TD>1</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
)
EXPECTED = {
    "ordinary.csv": "read 100000 rows",
    "huge.csv": "4,294,967,296 bytes",
    "bomb.gz": "200 times",
    "bomb.xlsx": "200 times",
    "long.gz": "50,000,000 rows",
    "wide.csv": "20,000 columns",
    "one-line.gz": "bytes in one line",
    "sparse.xlsx": "30,000,000 cells",
    "long.parquet": "50,000,000 rows",
    "repeats.parquet": "4,294,967,296 bytes",
    "long.fits": "50,000,000 rows",
    "long.vot": "50,000,000 rows",
    "deep.vot": "4,294,967,296 bytes",
    "entities.vot": "entities",
}


def write_text_files(folder):
    (folder / "ordinary.csv").write_text("a,b\n" + "x,0.5\n" * 100_000)
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(5 * 2**30)
    (folder / "bomb.gz").write_bytes(gzip.compress(b"1\n" * 2**19) * 10_000)
    (folder / "long.gz").write_bytes(gzip.compress(b"1\n" * 10**6) * 51)
    (folder / "one-line.gz").write_bytes(gzip.compress(b"1," * 10**6) * 50)
    (folder / "wide.csv").write_text(("1," * 30_000 + "1\n") * 3)
    (folder / "long.vot").write_text(VOTABLE.format("", 'nrows="900000000"', ""))
    (folder / "deep.vot").write_text(VOTABLE.format("", "", 'arraysize="90000x90000"'))
    (folder / "entities.vot").write_text(VOTABLE.format('<!DOCTYPE v [<!ENTITY a "a">]>', "", ""))


def write_binary_files(folder):
    book = openpyxl.Workbook()
    for row in range(1, 2001):
        book.active.cell(row, 1, 1)
    book.active["XFD1"] = 1
    book.save(folder / "sparse.xlsx")
    with zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(130 * 2**20))
    parquet.write_table(pa.table({"x": pa.nulls(51 * 10**6)}), folder / "long.parquet")
    repeats = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["a" * 100_000])
    parquet.write_table(pa.table({"x": repeats}), folder / "repeats.parquet", store_schema=False)
    stream = io.BytesIO()
    Table({"x": [1.0]}).write(stream, format="fits")
    claims = [f"NAXIS2  = {rows:20}".encode() for rows in (1, 900_000_000)]
    (folder / "long.fits").write_bytes(stream.getvalue().replace(*claims))


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    write_text_files(folder)
    write_binary_files(folder)
    # Arrow's own allocator reserves a gigabyte at once, which would hide the cap.
    environment = {**os.environ, "ARROW_DEFAULT_MEMORY_POOL": "system"}
    command = [sys.executable, "-c", CAPPED_READER, folder]
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    (folder / "huge.csv").unlink()
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_limit_is_named_before_memory_runs_out(outcomes, name):
    assert EXPECTED[name] in outcomes[name]
