"""From a spike sorter's output to the pairs of units that fire together."""

from covtwogroups.neuro._readers import read_spikes
from covtwogroups.neuro._spikes import Spikes

__all__ = ["Spikes", "read_spikes"]
