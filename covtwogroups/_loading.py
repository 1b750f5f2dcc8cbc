"""Opening anything saved."""

from os import PathLike
from typing import Any

import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._model.fit import Fit
from covtwogroups._model.publish import working
from covtwogroups._model.restoring import restore
from covtwogroups._results import archive, storage


def load(path: str | PathLike[str]) -> Any:
    """Open a fit or a membership that its `save` wrote.

    The file holds data only, and no code is run.

    Parameters
    ----------
    path : str or path
        A file from this or any earlier version.

    Returns
    -------
    Fit or Membership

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
        saved = archive.read(path, {storage.FORMAT: restore, storage.MEMBERSHIP: _membership})
    if isinstance(saved, Fit):
        saved.results.answer(None)  # warns if the saved discoveries are in doubt
    return saved


def _membership(manifest: archive.Manifest, table: pd.DataFrame) -> Any:
    from covtwogroups.astro import Membership, _storage

    return Membership(_storage.restore(manifest, table))
