"""Gene expression in men with and without prostate cancer."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from covtwogroups._typing import Floats
from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files

_GENES, _HEALTHY, _CANCER = 6_033, 50, 52


@dataclass(frozen=True, eq=False, repr=False)
class Prostate(Dataset):
    """An expression matrix, and the group of each of its columns."""

    groups: pd.Series


def load_prostate(*, source: Source = "real", download: bool = False, seed: int = 0) -> Prostate:
    """The expression of 6,033 genes in 50 healthy men and 52 with prostate cancer.

    Parameters
    ----------
    source : {"real", "simulated", "auto"}
        The real data; the stand-in; or the real data if present, else the stand-in and a notice.
    download : bool
        Fetch the real files first, if they are missing or damaged.
    seed : int
        The stand-in's seed.

    Returns
    -------
    Dataset
        Its table has a row for each gene and a column for each man, both numbered from 1 as in
        the literature. Its ``groups`` gives "healthy" or "cancer" for each column.

    Examples
    --------
    >>> prostate = load_prostate(source="simulated")
    >>> prostate.table.shape, prostate.groups.value_counts().to_dict()
    ((6033, 102), {'cancer': 52, 'healthy': 50})
    """
    paths = real_files("prostate", source, download)
    expression, groups = _read(paths[0]) if paths else _simulate(np.random.default_rng(seed))
    men = pd.RangeIndex(1, len(groups) + 1, name="man")
    table = labelled(
        pd.DataFrame(expression, index=pd.RangeIndex(1, len(expression) + 1), columns=men),
        subject="prostate cancer gene expression",
        row="gene",
        units={},
        citation="Singh et al. 2002, in Efron's form, from the R package sda.",
        simulated=not paths,
    )
    return Prostate(table, pd.Series(groups, index=men, name="group"))


def _read(path: Path) -> tuple[Floats, list[str]]:
    import rdata

    study = rdata.read_rda(path, default_encoding="ascii")["singh2002"]
    return np.asarray(study["x"], dtype=float).T, [str(group) for group in study["y"]]


def _simulate(rng: np.random.Generator) -> tuple[Floats, list[str]]:
    """Independent genes, of which a few are raised or lowered in cancer."""
    effect = (rng.random(_GENES) < 0.06) * rng.normal(0, 0.4, _GENES)
    expression = rng.normal(size=(_GENES, _HEALTHY + _CANCER))
    expression[:, _HEALTHY:] += effect[:, None]
    spread = rng.lognormal(-0.1, 0.25, (_GENES, 1))
    return expression * spread, ["healthy"] * _HEALTHY + ["cancer"] * _CANCER
