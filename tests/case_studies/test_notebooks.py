import json
import re
import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from case_studies import _notebooks
from case_studies._notebooks import TUTORIALS, execute, make_static, read

DATA_OF = {
    "1-getting-started": [],
    "2-synchrony": ["synchrony"],
    "3-carina": ["carina", "walker2009"],
    "4-prostate": ["prostate"],
    "5-rna-seq": ["airway"],
    "6-when-to-trust-a-fit": [],
    "7-spike-trains": ["retina"],
    "8-gaia": ["gaia", "gaia"],
}
# The tutorials that provoke a warning on purpose, and what it says.
WARNINGS = {
    "3-carina": "No galaxy was found",
    "5-rna-seq": "looks filtered",
    "8-gaia": "No cluster or galaxy was found",
}
LOCAL_PATH = re.compile(r"(?<![\w.:])/(home|Users|tmp|work|root|var|opt)/|site-packages|[A-Z]:\\\\")
MOVE_SLIDERS = """
assert view.value == story(1, 0.3)
scale.value, peak.value = 2, 0.4
assert view.value == story(2, 0.4) != story(1, 0.3)
"""


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def text_of(notebook):
    pieces = (
        [output.get("text", ""), *(v for k, v in output.get("data", {}).items() if "text" in k)]
        for output in outputs_of(notebook)
    )
    return "\n".join(piece for group in pieces for piece in group)


def pictures_by_cell(notebook):
    return [
        sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        for cell in notebook.cells
    ]


def run_all():
    """One kernel serves all the tutorials, since starting it takes as long as running one."""
    notebooks = {name: read(path) for name, path in TUTORIALS.items()}
    together = new_notebook()
    for name, notebook in notebooks.items():
        sliders = [new_code_cell(MOVE_SLIDERS)] if name == "6-when-to-trust-a-fit" else []
        together.cells += [new_code_cell("%reset -f"), *notebook.cells, *sliders]
    execute(together)
    for notebook in notebooks.values():
        make_static(notebook)
    return notebooks


def check_outputs(name, notebook):
    """Each figure appears once, and nothing warns but what is meant to."""
    assert pictures_by_cell(notebook) == pictures_by_cell(read(TUTORIALS[name]))
    errors = "".join(out.text for out in outputs_of(notebook) if out.get("name") == "stderr")
    warned = [line for line in errors.splitlines() if "SIMULATED stand-in" not in line]
    assert bool(warned) == (name in WARNINGS), (name, warned)
    assert all(re.search(WARNINGS[name], line) for line in warned), warned


def test_every_tutorial_runs_on_the_real_data(real_data, monkeypatch):
    monkeypatch.setenv("COVTWOGROUPS_DATA", str(real_data("carina.dat").parent))
    for name, notebook in run_all().items():
        check_outputs(name, notebook)
        assert "SIMULATED" not in text_of(notebook)


@pytest.mark.usefixtures("no_real_data")
def test_without_the_real_data_every_tutorial_runs_under_a_notice():
    for name, notebook in run_all().items():
        check_outputs(name, notebook)
        notices = re.findall(
            r"SIMULATED stand-in, .* data_loaders download (\w+)", text_of(notebook)
        )
        assert notices == DATA_OF[name]


@pytest.mark.parametrize("name", DATA_OF)
def test_a_committed_tutorial_has_modest_static_outputs_from_the_real_data(name):
    path = TUTORIALS[name]
    notebook, contents = read(path), path.read_text("utf-8")
    nbformat.validate(notebook)
    assert path.stat().st_size < 800_000
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert sum(pictures_by_cell(notebook)) >= 2
    assert "jupyter.widget" not in contents
    assert "SIMULATED" not in text_of(notebook)
    assert not LOCAL_PATH.search(text_of(notebook))
    for output in outputs_of(notebook):
        assert output.get("data", {}).get("text/html", "").count("<tr") <= 12
    assert set(re.findall(r"\]\(([\w-]+)\.ipynb\)", contents)) <= set(TUTORIALS)


def test_static_outputs_lose_widgets_progress_and_paths():
    pieces = [
        "\rFitting: step 1 [00:00]\rFitting: st",
        "ep 2 [00:01]\r       \r/home/ann/ipykernel_7/12.py:3: FitWarning: Look.\n  fit = f()\n",
    ]
    progress = new_output("stream", name="stderr", text="\rPermuting: step 1\r    ")
    widget = {"application/vnd.jupyter.widget-view+json": {"model_id": "1"}, "text/plain": "VBox"}
    notebook = new_notebook(metadata={"widgets": {}})
    notebook.cells = [
        new_code_cell(outputs=[new_output("stream", name="stderr", text=text) for text in pieces]),
        new_code_cell(outputs=[progress, new_output("display_data", widget)]),
    ]
    make_static(notebook)
    warning, note = outputs_of(notebook)
    assert warning.text == "FitWarning: Look.\n"
    assert "interactive" in note.data["text/markdown"]
    assert "widget" not in json.dumps(notebook)


def test_the_command_saves_fresh_outputs_in_place(command, real_data, monkeypatch, tmp_path):
    real_data("carina.dat")
    path = tmp_path / "sum.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell("1 + 1")]), path)
    monkeypatch.setattr(_notebooks, "TUTORIALS", {"sum": path})
    assert command("notebooks")[0] == 0
    assert text_of(read(path)).strip() == "2"


@pytest.mark.usefixtures("no_real_data")
def test_outputs_are_never_regenerated_from_a_stand_in(command, monkeypatch, tmp_path):
    copy = shutil.copyfile(TUTORIALS["2-synchrony"], tmp_path / "copy.ipynb")
    monkeypatch.setattr(_notebooks, "TUTORIALS", {"copy": copy})
    status, _, errors = command("notebooks")
    assert status == 2
    assert "python -m data_loaders download" in errors
    assert copy.read_bytes() == TUTORIALS["2-synchrony"].read_bytes()
