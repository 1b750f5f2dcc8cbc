"""From a spike sorter's output to the pairs of units that fire together."""

from covtwogroups.neuro._find import find_synchrony
from covtwogroups.neuro._readers import read_spikes
from covtwogroups.neuro._simulation import simulate_spikes
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._synchrony import Synchrony

__all__ = ["Spikes", "Synchrony", "find_synchrony", "read_spikes", "simulate_spikes"]
