"""Opening a saved fit."""

from os import PathLike

from covtwogroups._errors import InputError
from covtwogroups._model.fit import Fit, working
from covtwogroups._results import storage


def load(path: str | PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. The file holds data only, and no code is run.

    Parameters
    ----------
    path : str or path
        A file from this or any earlier version.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the file is missing or damaged, or has a newer format.

    Warns
    -----
    FitWarning
        If the file has format 1 and tied p-values, on which its masked rule could report noise.

    Examples
    --------
    >>> import covtwogroups as ctg, pathlib, tempfile
    >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate(n=1_000)).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder, "pairs.ctg"))
    ...     ctg.load(pathlib.Path(folder, "pairs.ctg")).lfdr.equals(fit.lfdr)
    True
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"load takes the path of a saved fit, not a {type(path).__name__}.")
    with working():
        fit = Fit(*storage.load(path))
    fit._answer(None)  # warns if the saved discoveries are in doubt
    return fit
