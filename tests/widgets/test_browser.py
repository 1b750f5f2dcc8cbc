"""Journeys through real JupyterLab. They share a kernel, and each runs its own explorer."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import covtwogroups as ctg
from tests.widgets.lab import LAPTOP, serving

pytestmark = pytest.mark.xdist_group("browser")

SMALL_FIT = 'ctg.TwoGroups("z ~ s(x1)", ctg.simulate(n=1_000)).fit()'
# The real estimator, over and over, so that the fit is long on any machine.
ENDLESS_MARGINAL1 = """
from covtwogroups._estimators import METHODS
def endless(problem, once=METHODS["marginal1"]):
    while True:
        once(problem)
METHODS["marginal1"] = endless
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    pytest.importorskip("jupyterlab")
    if not shutil.which("chromium"):
        pytest.skip("needs a browser: there is no `chromium` on PATH")
    with serving(tmp_path_factory.mktemp("lab")) as served:
        yield served


@pytest.fixture(scope="module")
def notebook(lab):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        opened = lab.open(browser.new_page(viewport=LAPTOP), "", "")
        opened.run(0, "import covtwogroups as ctg")
        yield opened
        browser.close()


def test_upload_fit_slide_and_export_give_what_the_api_gives(lab, notebook, real_data):
    path = real_data("synchrony_smithkohn2008.csv")
    panel = notebook.explore("explorer = ctg.explore()\nexplorer")
    panel.upload(path)
    expect(panel.count).to_be_visible()
    panel.unfold("model")
    panel.unfold("advanced")
    panel.add("Covariates", "Dist")
    panel.add("Covariates", "TuningCor")
    panel.choose("Null", "empirical")
    panel.press("Fit")
    fit = ctg.TwoGroups("z ~ s(Dist) + s(TuningCor)", ctg.read_table(path), null="empirical").fit()
    expect(panel.count).to_have_text(f"{fit.reject(0.1).sum():,} discoveries")
    expect(panel.pictures).to_have_count(1)
    before = [picture.get_attribute("src") for picture in panel.pictures.all()]

    panel.slide(-5)
    count = fit.reject(0.05).sum()
    expect(panel.count).to_have_text(f"{count:,} discoveries")
    expect(panel.root.locator("tr:last-child td:first-child")).to_have_text(f"{count:,}")
    for picture, old in zip(panel.pictures.all(), before, strict=True):
        expect(picture).not_to_have_attribute("src", old)
    expect(notebook.run(1, "print(explorer.fit.reject(0.05).sum())")).to_have_text(str(count))

    panel.tab("Export")
    panel.type("File", "pairs.csv")
    panel.press("Save")
    with notebook.page.expect_download() as download:
        panel.root.get_by_role("link", name="Download pairs.csv").click()
    for copy in (lab.folder / "pairs.csv", download.value.path()):
        assert list(pd.read_csv(copy)["discovery"]) == list(fit.reject(0.05))


def test_a_bad_upload_is_explained_and_a_good_one_can_follow(notebook, tmp_path):
    (tmp_path / "paper.pdf").write_bytes(b"%PDF-1.7\n")
    (tmp_path / "big.csv").write_text("z,x\n" + "0.12345678,0.8765432\n" * 600_000)
    (tmp_path / "good.csv").write_text("a,b\n1,2\n3,4\n")
    panel = notebook.explore("ctg.explore()")
    panel.upload(tmp_path / "paper.pdf")
    expect(panel.error).to_contain_text("Cannot read 'paper.pdf'. It is a PDF.")
    panel.upload(tmp_path / "big.csv")
    expect(panel.error).to_contain_text("'big.csv' is 12.6 MB")
    expect(panel.root).to_contain_text("Upload a file (0)")
    notebook.wait_for_kernel()
    panel.upload(tmp_path / "good.csv")
    expect(panel.root).to_contain_text("good.csv, 2 rows")
    expect(panel.error).to_have_count(0)


def test_a_long_fit_shows_progress_and_stops_when_cancelled(notebook):
    notebook.run(1, ENDLESS_MARGINAL1)
    panel = notebook.explore("explorer = ctg.explore(ctg.simulate(n=2_000))\nexplorer")
    expect(panel.count).to_be_visible()
    panel.unfold("model")
    panel.unfold("advanced")
    panel.type("Formula", "z ~ s(x1) + s(x2)")
    panel.choose("Method", "marginal1")
    panel.press("Fit")
    expect(panel.progress).to_contain_text("step")
    panel.press("Cancel")
    expect(panel.root).to_contain_text("Cancelled.")
    stopped = notebook.run(1, "print(explorer._session.wait(120), explorer.fit.method)")
    expect(stopped).to_have_text("True regularized")


@pytest.mark.parametrize("background", [True, False])
def test_running_a_cell_again_leaves_one_explorer_and_no_stray_figure(notebook, background):
    code = f"import matplotlib.pyplot as plt\nctg.explore({SMALL_FIT}, background={background})"
    for _ in range(2):
        panel = notebook.explore(code)
        expect(panel.pictures).to_have_count(1)
        panel.slide(1)
        expect(panel.root).to_contain_text("at level 0.11")
    expect(notebook.run(1, "print(plt.get_fignums())")).to_have_text("[]")
    expect(notebook.cells.locator(".ctg-explorer")).to_have_count(1)
    expect(notebook.cells.locator("img")).to_have_count(1)
