"""Separate signal from background when each observation comes with covariates."""

from covtwogroups._errors import FitWarning, InputError
from covtwogroups._version import __version__

__all__ = ["FitWarning", "InputError", "__version__"]
