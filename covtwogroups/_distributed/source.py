"""A Dask table made ready for the estimators."""

from dataclasses import dataclass

from covtwogroups._distributed.blocks import ClusterBinned
from covtwogroups._distributed.rows import Census
from covtwogroups._distributed.tasks import Lazy, Table
from covtwogroups._model.prepared import Prepared


@dataclass(frozen=True)
class Source:
    table: Table
    frames: list[Lazy]  # its partitions, with only the columns that the model reads
    census: Census
    sample: Prepared  # a few of its rows, in memory, under the design and the null of them all
    binned: ClusterBinned
