"""Differential expression in the airway RNA-seq experiment."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files

_GENES = 33_469


def load_airway(*, source: Source = "real", download: bool = False, seed: int = 0) -> Dataset:
    """P-values for the differential expression of 33,469 genes.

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
        Its table has each gene's ``pvalue`` and ``log_expression``.

    Examples
    --------
    >>> list(load_airway(source="simulated").table)
    ['pvalue', 'log_expression']
    """
    paths = real_files("airway", source, download)
    if paths:
        genes = pd.read_csv(paths[0], names=["pvalue", "zero", "log_expression"]).drop(
            columns="zero"
        )
    else:
        genes = _simulate(np.random.default_rng(seed))
    table = labelled(
        genes,
        subject="airway RNA-seq p-values",
        row="gene",
        units={},
        citation="As compiled by Zhang, Xia and Zou 2019 (AdaFDR).",
        simulated=not paths,
    )
    return Dataset(table)


def _simulate(rng: np.random.Generator) -> pd.DataFrame:
    """Two humps of expression. Only among the well-expressed genes can a change be seen."""
    expressed = rng.random(_GENES) < 0.45
    log_expression = np.where(
        expressed, rng.normal(5.8, 1.7, _GENES), rng.normal(-0.2, 1.4, _GENES)
    )
    is_signal = rng.random(_GENES) < 0.55 * expit(log_expression - 4.5)
    z = rng.normal(size=_GENES) + is_signal * rng.gamma(3, 1.2, _GENES)
    return pd.DataFrame({"pvalue": 2 * ndtr(-np.abs(z)), "log_expression": log_expression})
