"""What belongs to the whole process is left as it was found."""

import gzip
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import covtwogroups as ctg
from covtwogroups._progress import watching
from covtwogroups._tables import atomic_write, write_table

TERMINATED_WRITE = """
import os, signal, sys
import pandas as pd
from covtwogroups._tables import excel, write_table
excel._text_cell = lambda page, text: os.kill(os.getpid(), signal.SIGTERM) if text == "b" else text
write_table(pd.DataFrame({"name": ["a", "b", "c"]}), sys.argv[1])
"""


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


@pytest.fixture
def two_blas_threads():
    """Set from a thread that then ends, since threadpoolctl lets only one live thread do so."""
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2, "blas").result()
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limit.restore_original_limits).result()


def test_fits_that_overlap_in_threads_restore_the_threads_of_blas(two_blas_threads):
    model = ctg.TwoGroups("z ~ x1", ctg.simulate(n=300))
    first_in, second_in, first_out = (threading.Event() for _ in range(3))
    during = []

    def fit(reached, awaited):
        def pause(_):
            during.append(blas_threads())
            reached.set()
            assert awaited.wait(60)

        with watching(pause):
            model.fit()

    with ThreadPoolExecutor(2) as pool:
        before = blas_threads()
        first = pool.submit(fit, first_in, second_in)
        assert first_in.wait(60)
        second = pool.submit(fit, second_in, first_out)
        first.result()
        first_out.set()
        second.result()
        assert (blas_threads(), set(during[0])) == (before, {1})


def test_reads_that_overlap_in_threads_leave_the_warnings_filters(tmp_path):
    paths = [tmp_path / name for name in ("a.xlsx", "a.fits")]
    for path in paths:
        write_table(pd.DataFrame({"x": range(300)}), path)
        ctg.read_table(path)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ctg.read_table, paths * 6))
    assert [rule for rule in warnings.filters if rule[0] == "ignore" and rule not in before] == []


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_write_that_is_terminated_leaves_only_the_old_file(tmp_path):
    (target := tmp_path / "out.xlsx").write_text("old")
    command = [sys.executable, "-c", TERMINATED_WRITE, target]
    done = subprocess.run(command, env=os.environ | {"TMPDIR": str(tmp_path)}, capture_output=True)
    assert (done.returncode, done.stderr) == (-signal.SIGTERM, b"")
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_a_write_leaves_the_signal_handler_as_it_was(handler, tmp_path):
    original = signal.signal(signal.SIGTERM, handler)
    try:
        with atomic_write(tmp_path / "out.txt"):
            assert handler == signal.SIG_DFL or signal.getsignal(signal.SIGTERM) == handler
        assert signal.getsignal(signal.SIGTERM) == handler
    finally:
        signal.signal(signal.SIGTERM, original)


def test_a_compressed_file_unpacks_under_its_own_name(tmp_path):
    write_table(pd.DataFrame({"x": [1]}), tmp_path / "genes.csv.gz")
    data = (tmp_path / "genes.csv.gz").read_bytes()
    assert data[10:].partition(b"\0")[0] == b"genes.csv"  # The name follows ten fixed bytes.
    assert gzip.decompress(data) == b"x\n1\n"
