"""Run the tutorials, and keep only outputs that read well where nothing runs."""

import re
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import data_loaders
from covtwogroups import InputError
from covtwogroups._errors import choose
from covtwogroups._tables import atomic_write

TUTORIALS = {path.stem: path for path in sorted(Path(__file__).parent.glob("notebooks/*.ipynb"))}

_CELL_SECONDS = 300
_WIDGET = "application/vnd.jupyter.widget-view+json"
_IN_PLACE_OF_WIDGET = "*This cell is interactive. Run it in Jupyter to use it.*"
_PROGRESS = re.compile(r"\r[^\r\n]*(?=\r|\Z)|\r")
# Python puts the path of a temporary file before a warning, and a line of code after it.
_WARNING = re.compile(r"^.*:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def notebooks(
    names: Annotated[
        list[str] | None, Argument(help="Such as 2-synchrony. All by default.")
    ] = None,
) -> None:
    """Run the tutorials on the real data, and save their outputs in place."""
    paths = [choose("tutorial", name, TUTORIALS) for name in names or TUTORIALS]
    for name in data_loaders.__all__:
        if name.startswith("load_"):
            getattr(data_loaders, name)(source="real")  # refuses, with the download command
    for path in paths:
        print(f"Running {path.name}", file=sys.stderr)
        notebook = read(path)
        execute(notebook)
        make_static(notebook)
        with atomic_write(path) as temporary:
            _jupyter()[0].write(notebook, temporary)
        print(f"Saved {path} ({path.stat().st_size // 1_000} KB)")


def read(path: Path) -> Any:
    return _jupyter()[0].read(path, as_version=4)


def execute(notebook: Any) -> None:
    """Fill in the outputs, from a new kernel in an empty folder. A cell that fails raises."""
    client = _jupyter()[1].NotebookClient(
        notebook, timeout=_CELL_SECONDS, record_timing=False, store_widget_state=False
    )
    with tempfile.TemporaryDirectory() as folder:
        client.execute(cwd=folder)


def make_static(notebook: Any) -> None:
    """Take out widgets, progress lines, paths and versions."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {}
        if cell.cell_type == "code":
            outputs = map(_static, _with_whole_streams(cell.outputs))
            cell.outputs = [output for output in outputs if output.get("text") != ""]


def _with_whole_streams(outputs: list[Any]) -> list[Any]:
    """A kernel cuts printed text into pieces wherever its timer happens to fire."""
    joined: list[Any] = []
    for output in outputs:
        if joined and "name" in output and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def _static(output: Any) -> Any:
    if output.output_type == "stream":
        output.text = _WARNING.sub(r"\1", _PROGRESS.sub("", output.text))
    elif _WIDGET in output.data:
        output.data = {"text/markdown": _IN_PLACE_OF_WIDGET}
    elif "image/png" in output.data:
        output.data = {"image/png": output.data["image/png"]}
    return output


def _jupyter() -> tuple[Any, Any]:
    try:
        import nbclient
        import nbformat
    except ImportError as error:
        raise InputError(
            "Running the tutorials needs Jupyter. In the repository, run: pip install '.[lab]'"
        ) from error
    return nbformat, nbclient
