"""The explorer of a catalogue of stars."""

from covtwogroups._widgets.explorer import Explorer, start
from covtwogroups._widgets.stars import display, form
from covtwogroups._widgets.task import Task
from covtwogroups.astro._membership import Membership

TASK = Task(Membership, form, display)


def explore(data: object = None, *, background: bool | None = None) -> Explorer:
    """Find the member stars of a cluster or a galaxy by pointing and clicking, in a notebook.

    Parameters
    ----------
    data : table, path or Membership, optional
        A Gaia cone search or a spectroscopic catalogue, which is fitted at once if its columns are
        recognised; or a result of `find_members`. Without it the explorer offers an upload, a path
        and a simulated example.
    background : bool, optional
        As for ``ctg.explore``.

    Returns
    -------
    explorer
        It shows when it is a cell's last line. ``explorer.fit`` is the `Membership` on show, or
        None before the first. ``explorer.selected`` is a table of the stars that you have selected.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> explorer = ctg.astro.explore()
    >>> explorer.fit is None
    True
    """
    return start(TASK, data, background)
