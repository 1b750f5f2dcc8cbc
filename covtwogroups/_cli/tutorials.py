"""`covtwogroups tutorials`: copies of the notebooks, for the user to run and edit."""

import filecmp
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument

from covtwogroups._errors import InputError
from covtwogroups._tables import atomic_write


def tutorials(
    folder: Annotated[Path, Argument(help="Where to put them; made if need be.")] = Path(
        "tutorials"
    ),
) -> None:
    """Copy the tutorial notebooks to a folder. A file that is already there is never replaced."""
    originals, folder = _originals(), folder.expanduser()
    make_folder(folder)
    names = [original.name for original in originals]
    unchanged, _, _ = filecmp.cmpfiles(originals[0].parent, folder, names, shallow=False)
    for original in originals:
        copy = folder / original.name
        if not os.path.lexists(copy):
            with atomic_write(copy) as temporary:
                temporary.write_bytes(original.read_bytes())
            print(f"Copied {copy}")
        elif copy.name in unchanged:
            print(f"Kept {copy}")
        else:
            print(f"Kept {copy}, which differs from the original. Delete it to get a fresh copy.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot make the folder '{folder}': {cause}. Choose another.") from error


def _originals() -> list[Path]:
    # Located and not imported, since case_studies imports this package.
    package = find_spec("case_studies")
    places = package.submodule_search_locations if package else None
    found = sorted(path for place in places or [] for path in Path(place).glob("notebooks/*.ipynb"))
    if not found:
        raise InputError(
            "The tutorials were not found. Another package or folder named 'case_studies' may be "
            "hiding ours; if not, reinstall covtwogroups."
        )
    return found
