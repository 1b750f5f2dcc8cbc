"""Members from Gaia: the Pleiades beside HDBSCAN and fastMP, and the growth to a million stars.

ASteCA needs Python 3.12, so the peers run in the Python that PEERS_PYTHON names, or else this one.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Race
from covtwogroups import FitWarning
from covtwogroups.astro import find_members, simulate_cone
from data_loaders import load_gaia

_NO_PACKAGE = 3
_COLUMNS = ["ra", "dec", "pmra", "pmdec", "parallax", "parallax_error"]
_PROGRAM = """
import sys, time, numpy as np
try:
    {imports}
except ImportError:
    sys.exit({missing})
ra, dec, pmra, pmdec, parallax, error = np.load(sys.argv[1])
began = time.process_time()
{work}
print(time.process_time() - began)
"""
_HDBSCAN = "HDBSCAN(min_cluster_size=20, copy=True).fit(np.transpose([pmra, pmdec, parallax]))"
_FASTMP = """
field = asteca.Cluster(ra=ra, dec=dec, pmra=pmra, pmde=pmdec, plx=parallax,
                       e_pmra=error, e_pmde=error, e_plx=error, verbose=0)
field.get_center(radec_c={center})
field.get_nmembers()
asteca.Membership(field).fastmp(seed=0)
"""


def races() -> Iterator[Race]:
    small, large = (simulate_cone(n // 50, n - n // 50) for n in (100_000, 1_000_000))
    _seconds(simulate_cone(50, 200), (120, -30))  # imports are not the work

    pleiades = load_gaia("Pleiades", source="auto")
    ours, work = _seconds(pleiades.table, pleiades.center), f"CPU time, {pleiades.title}"
    stars = pleiades.table[_COLUMNS].dropna()
    hdbscan = _peer(stars, "from sklearn.cluster import HDBSCAN", _HDBSCAN)
    yield Race(work, ours, "scikit-learn's HDBSCAN", hdbscan, 1 / 2)
    fastmp = _peer(stars, "import asteca", _FASTMP.format(center=pleiades.center))
    yield Race(work, ours, "ASteCA's fastMP", fastmp, np.inf)

    tenth, whole = (_seconds(table, (120, -30)) for table in (small, large))
    yield Race("CPU time, a cone of 1,000,000 stars", whole, "one of 100,000", tenth, 10)


def _seconds(stars: pd.DataFrame, center: tuple[float, float]) -> float:
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        if not find_members(stars, center=center).detected:
            raise RuntimeError("The cluster was not found, so its time means nothing.")
    return time.process_time() - began


def _peer(stars: pd.DataFrame, imports: str, work: str) -> float | None:
    """The seconds that `work` takes, or None if its package is missing."""
    program = _PROGRAM.format(imports=imports, missing=_NO_PACKAGE, work=work)
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "stars.npy"), stars.to_numpy(float).T)
        command = [os.environ.get("PEERS_PYTHON", sys.executable), "-c", program, str(file)]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode == _NO_PACKAGE:
        return None
    if run.returncode:
        raise RuntimeError(f"The peer failed: {run.stderr}")
    return float(run.stdout.split()[-1])
