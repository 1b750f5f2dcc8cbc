"""What only a new process can show: the time to import and to fit once, and the peak memory."""

import statistics
import sys
import tracemalloc
from collections.abc import Iterator

from benchmarks.timing import Race, medians, run_python

_FIRST_FIT = """
import time, covtwogroups as ctg
table, began = ctg.simulate(), time.perf_counter()
ctg.TwoGroups("z ~ s(x1) + s(x2)", table).fit().reject()
print(time.perf_counter() - began)
"""


def races() -> Iterator[Race]:
    ours, theirs = medians(
        lambda: run_python("-c", "import covtwogroups"),
        lambda: run_python("-c", "import pandas, scipy.stats"),
        repeats=7,
    )
    yield Race("import covtwogroups", ours, "import pandas, scipy.stats", theirs, 1.3)
    first = statistics.median(float(run_python("-c", _FIRST_FIT)) for _ in range(5))
    yield Race("first fit in a new process, n = 10,000", first, "a second", 1, 1)
    for method in ("joint", "regularized"):
        (small, small_peak), (large, large_peak) = (
            map(float, run_python("-m", __name__, method, str(rows)).split())
            for rows in (1_000_000, 10_000_000)
        )
        work = f"{method} fit with formula, n ="
        yield Race(f"{work} 10,000,000", large, "the same at 1,000,000", small, 12)
        yield Race(f"{work} 1,000,000: memory", small_peak, "1 GB", 1, 1, "GB")
        yield Race(f"{work} 10,000,000: memory", large_peak, "2 GB", 2, 1, "GB")


def _seconds_and_gigabytes(method: str, rows: int) -> tuple[float, float]:
    """The memory is the peak of all that is allocated beyond the table."""
    import covtwogroups as ctg
    from benchmarks.logit import TERMS
    from covtwogroups._progress import watching

    table = ctg.simulate("A", "i", n=rows)[["z", "x1", "x2"]]

    def fit() -> None:
        with watching(lambda stage: None):
            ctg.TwoGroups(f"z ~ {TERMS}", table).fit(method).reject()

    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    return medians(fit, repeats=3 if rows <= 1_000_000 else 1)[0], peak


if __name__ == "__main__":
    print(*_seconds_and_gigabytes(sys.argv[1], int(sys.argv[2])))
