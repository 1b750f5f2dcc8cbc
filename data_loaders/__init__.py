"""The data of the case studies, and a simulated stand-in for each set.

Nothing here touches the network unless asked to, by ``python -m data_loaders download`` or by
``download=True``.
"""

from data_loaders._airway import load_airway
from data_loaders._carina import load_carina
from data_loaders._dataset import Dataset
from data_loaders._dwarf import load_dwarf
from data_loaders._gaia import load_gaia
from data_loaders._prostate import load_prostate
from data_loaders._retina import load_retina
from data_loaders._synchrony import load_synchrony
from data_loaders._walker2009 import load_walker2009

__all__ = [
    "Dataset",
    "load_airway",
    "load_carina",
    "load_dwarf",
    "load_gaia",
    "load_prostate",
    "load_retina",
    "load_synchrony",
    "load_walker2009",
]
