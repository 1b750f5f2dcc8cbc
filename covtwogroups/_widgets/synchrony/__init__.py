"""The explorer of a recording's synchronous pairs."""

from covtwogroups._widgets.explorer import Explorer, start
from covtwogroups._widgets.synchrony import display, form, recordings
from covtwogroups._widgets.task import Task
from covtwogroups.neuro._synchrony import Synchrony

TASK = Task(Synchrony, form, display, recordings)


def explore(spikes: object = None, *, background: bool | None = None) -> Explorer:
    """See which units fire together, on the probe and pair by pair, in a notebook.

    Parameters
    ----------
    spikes : Spikes, path or Synchrony, optional
        A recording or anything that `read_spikes` reads, which is tested at once; or a result of
        `find_synchrony`. By default, a simulated recording.
    background : bool, optional
        As for ``ctg.explore``.

    Returns
    -------
    explorer
        It shows when it is a cell's last line. ``explorer.fit`` is the `Synchrony` on show, or None
        before the first. ``explorer.selected`` is a table of the pairs that you have selected.

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=4, duration=60).spikes)
    >>> neuro.explore(found, background=False).fit is found
    True
    """
    return start(TASK, recordings.simulated() if spikes is None else spikes, background)
