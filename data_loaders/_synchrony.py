"""Synchronous firing among pairs of neurons in the primary visual cortex."""

import numpy as np
import pandas as pd
from scipy.special import expit

from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files

_PAIRS = 7_004
_ARRAY_SIDE = 10
_ELECTRODE_SPACING = 400  # micrometres


def load_synchrony(*, source: Source = "real", download: bool = False, seed: int = 0) -> Dataset:
    """Tests of synchrony for 7,004 pairs of V1 neurons.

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
        Its table has the two electrodes' places on the array (``Loc1.x``, ``Loc1.y``, ``Loc2.x``,
        ``Loc2.y``), their distance ``Dist``, the correlation of the neurons' tuning curves
        ``TuningCor``, and the test statistic ``z``.

    Examples
    --------
    >>> load_synchrony(source="simulated").table.shape
    (7004, 7)
    """
    paths = real_files("synchrony", source, download)
    table = labelled(
        pd.read_csv(paths[0]) if paths else _simulate(np.random.default_rng(seed)),
        subject="synchrony of V1 neurons",
        row="pair",
        units={"Dist": "um"},
        citation="Smith and Kohn 2008; Kelly et al. 2010; statistics by Scott et al. 2015.",
        simulated=not paths,
    )
    return Dataset(table)


def _simulate(rng: np.random.Generator) -> pd.DataFrame:
    """A shifted null, and signals that favour close pairs with similar tuning."""
    electrodes = _ARRAY_SIDE**2
    first = rng.integers(electrodes, size=_PAIRS)
    second = (first + rng.integers(1, electrodes, size=_PAIRS)) % electrodes
    (x1, y1), (x2, y2) = np.divmod(first, _ARRAY_SIDE), np.divmod(second, _ARRAY_SIDE)
    distance = np.rint(_ELECTRODE_SPACING * np.hypot(x1 - x2, y1 - y2)).astype(np.int64)
    tuning = (2 * rng.beta(4.4, 3.3, _PAIRS) - 1).round(3)
    is_signal = rng.random(_PAIRS) < expit(0.3 - distance / 650 + 3 * tuning)
    z = rng.normal(0.6, 0.8, _PAIRS) + is_signal * rng.gamma(4, 0.5, _PAIRS)
    places = {"Loc1.x": x1 + 1, "Loc1.y": y1 + 1, "Loc2.x": x2 + 1, "Loc2.y": y2 + 1}
    return pd.DataFrame({**places, "Dist": distance, "TuningCor": tuning, "z": z})
