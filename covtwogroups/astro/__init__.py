"""Find the member stars of a dwarf galaxy or a cluster behind the Milky Way's foreground."""

from covtwogroups.astro._find import find_members
from covtwogroups.astro._plots import plot_sky, plot_velocity
from covtwogroups.astro._result import Membership

__all__ = ["Membership", "find_members", "plot_sky", "plot_velocity"]
