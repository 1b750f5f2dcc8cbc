"""The explorer of a table of tests."""

from covtwogroups._model.fit import Fit
from covtwogroups._widgets.discoveries import display, form
from covtwogroups._widgets.explorer import Explorer, start
from covtwogroups._widgets.task import Task

TASK = Task(Fit, form, display)


def explore(data: object = None, *, background: bool | None = None) -> Explorer:
    """Go from a table to discoveries by pointing and clicking, in a notebook.

    Parameters
    ----------
    data : table, path or Fit, optional
        Any table that `TwoGroups` takes, a file that `read_table` reads, or a fit to look into.
        Without it the explorer offers an upload, a path and a simulated example. A table whose
        response is recognised by its name and its values is fitted at once.
    background : bool, optional
        Whether to work on another thread, which keeps the notebook free and lets Cancel work. By
        default it does, except in Colab and JupyterLite. Pass False if the panel does not update.

    Returns
    -------
    explorer
        It shows when it is a cell's last line. ``explorer.fit`` is the `Fit` on show, or None
        before the first. ``explorer.selected`` holds the rows chosen in it, with their results.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ s(x1)", ctg.simulate(n=1_000)).fit()
    >>> explorer = ctg.explore(fit, background=False)
    >>> explorer.fit is fit
    True
    """
    return start(TASK, data, background)
