"""Figures of a search for synchrony. Each takes an optional ``ax=``, and returns the Axes."""

from covtwogroups.neuro.plots._pairs import matrix, prior, probe
from covtwogroups.neuro.plots._trains import correlogram, raster

__all__ = ["correlogram", "matrix", "prior", "probe", "raster"]
