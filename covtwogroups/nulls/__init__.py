"""What a row looks like when there is nothing to find. Pass one as ``TwoGroups(null=...)``."""

from covtwogroups.nulls._empirical import Empirical
from covtwogroups.nulls._normal import Normal
from covtwogroups.nulls._sample import FromSample

__all__ = ["Empirical", "FromSample", "Normal"]
