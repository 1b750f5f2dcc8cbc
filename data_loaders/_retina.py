"""Waves of spontaneous activity in the retina of a young mouse."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import covtwogroups as ctg
from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files

if TYPE_CHECKING:
    from covtwogroups.neuro import Spikes

_UNITS = 477


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Dataset):
    """A table of units, and their `spikes`."""

    spikes: "Spikes"


def load_retina(*, source: Source = "real", download: bool = False, seed: int = 0) -> Recording:
    """The spikes of 477 retinal ganglion cells on an array of electrodes.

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
    Recording
        Its ``spikes`` are ready for `neuro.find_synchrony`. Its table has each unit's number of
        ``spikes``, and its position ``x``, ``y``.

    Examples
    --------
    >>> load_retina(source="simulated").spikes
    <Spikes: ... spikes of 477 units in ... s, with positions>
    """
    paths = real_files("retina", source, download)
    if paths:
        spikes = ctg.neuro.read_spikes(paths[0])
    else:
        # Sparse and bursty like the real units, but for ten minutes, on a probe, with no waves.
        spikes, _ = ctg.neuro.simulate_spikes(
            _UNITS, 600, rate=0.5, strength=0.05, burst_size=6, comodulation=1, seed=seed
        )
    table = labelled(
        spikes.unit_table[["spikes", "x", "y"]],
        subject="waves in the retina of a mouse",
        row="unit",
        units={"x": "um", "y": "um"},
        citation="Stafford et al. 2009; in the repository of Eglen et al. 2014.",
        simulated=not paths,
    )
    return Recording(table, spikes)
