"""Figures of a fit. Each takes the fit and an optional ``ax=``, and returns the Axes.

Without ``ax=`` a panel makes a figure of its own, which pyplot does not manage: it shows when it is
the last line of a notebook's cell, and ``ax.figure.savefig(path)`` writes it.
"""

from covtwogroups.plots._decisions import decisions
from covtwogroups.plots._discoveries import discoveries
from covtwogroups.plots._distributions import histogram, qq, strata
from covtwogroups.plots._effects import effects, shrinkage
from covtwogroups.plots._null import null
from covtwogroups.plots._prior import identifiability, prior, prior_surface

__all__ = [
    "decisions",
    "discoveries",
    "effects",
    "histogram",
    "identifiability",
    "null",
    "prior",
    "prior_surface",
    "qq",
    "shrinkage",
    "strata",
]
