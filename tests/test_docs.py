"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import matplotlib
import pytest
from astropy.table import Table

import covtwogroups as ctg
from data_loaders import load_walker2009

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", PAGES[page].read_text("utf-8"), re.M | re.S)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_the_examples_run_in_order(page, tmp_path, monkeypatch):
    """In a folder that holds the files which the pages suppose a reader to have."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    ctg.simulate(n=100).to_csv("results.csv")
    Table.from_pandas(load_walker2009("Carina", source="simulated").table).write("carina.ecsv")
    names = {}
    for example in examples(page):
        exec(compile(example, page, "exec"), names)
    assert names.keys() & {"ctg", "load_synchrony"}, "a page must import what it uses"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", PAGES[page].read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = PAGES[page].parent / (name or page)
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), target


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text("utf-8")
    assert [page for page in PAGES if f"docs/{page}" not in readme] == ["README.md"]
