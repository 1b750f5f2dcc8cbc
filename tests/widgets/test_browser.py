"""Journeys through real JupyterLab and Notebook 7. Each runs its own explorer."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import covtwogroups as ctg
from covtwogroups._widgets.discoveries.example import simulated_genes
from tests.widgets.lab import LAPTOP, serving
from tests.widgets.recordings import with_a_duplicate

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
# The page is asked for an extension that it lacks, as when anywidget is in another environment.
WITHOUT_THE_EXTENSION = f"""
import traitlets
from unittest import mock
from covtwogroups._widgets import panel
class Absent(panel.LiveView):
    _model_module = traitlets.Unicode("absent").tag(sync=True)
with mock.patch.object(panel, "LiveView", Absent):
    explorer = ctg.explore({SMALL_FIT}, background=False)
explorer
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    pytest.importorskip("notebook")
    if not shutil.which("chromium"):
        pytest.skip("needs a browser: there is no `chromium` on PATH")
    with serving(tmp_path_factory.mktemp("lab")) as served:
        yield served


@pytest.fixture(scope="module")
def browser(lab):
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield launched
        launched.close()


def opened(lab, browser, front_end):
    notebook = lab.open(browser.new_page(viewport=LAPTOP), "", "", front_end=front_end)
    notebook.run(0, "import covtwogroups as ctg")
    return notebook


@pytest.fixture(scope="module")
def notebook(lab, browser):
    return opened(lab, browser, "JupyterLab")


@pytest.fixture(scope="module")
def notebook7(lab, browser):
    return opened(lab, browser, "Notebook 7")


@pytest.fixture(params=["notebook", "notebook7"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def genes(tmp_path_factory):
    """A file in which three genes stand alone in the top right corner of the volcano."""
    table = pd.DataFrame(simulated_genes(1_500))
    planted = [["Wnt4", 9.0, 1e-90], ["Sox9", 7.0, 1e-80], ["<b>Pax6", 8.0, 1e-70]]
    table.loc[[5, 50, 500], ["gene", "log2FoldChange", "pvalue"]] = planted
    table.to_csv(path := tmp_path_factory.mktemp("upload") / "genes.csv", index=False)
    return path


def in_view(panel, *parts):
    panel.root.page.locator(".jp-CodeCell .jp-InputArea").first.scroll_into_view_if_needed()
    for part in parts:
        expect(part).to_be_in_viewport(ratio=0.99)


def test_upload_hover_lasso_search_level_and_export_agree_with_the_api(lab, either, genes):
    fit = ctg.TwoGroups("pvalue ~ s(baseMean)", ctg.read_table(genes), statistic="p").fit()
    panel = either.explore("explorer = ctg.explore()\nexplorer")
    panel.upload(genes)
    expect(panel.plots).to_have_count(2)
    expect(panel.count).to_have_text(f"{fit.reject(0.1).sum()} discoveries")
    expect(panel.verdict).to_contain_text("Guarantee: the FDR is at most 0.1")
    in_view(panel, panel.verdict, panel.count, panel.plots.first)

    either.page.mouse.move(*panel.at(1, 0.95, 0.05))
    expect(panel.root.get_by_role("tooltip")).to_contain_text("Wnt4")
    panel.lasso(1, (0.6, 0.01), (0.99, 0.01), (0.99, 0.4), (0.6, 0.4))
    expect(panel.rows).to_contain_text(["Wnt4", "Sox9", "<b>Pax6"])
    selected = "print(*explorer.selected['gene'])"
    expect(either.run(1, selected)).to_have_text("Wnt4 Sox9 <b>Pax6")

    panel.press("Clear the selection")
    panel.root.get_by_role("searchbox").fill("sox9, gene1499")
    expect(panel.rows).to_contain_text(["Sox9", "gene1499"])
    panel.root.get_by_role("searchbox").press("Enter")
    expect(either.run(1, selected)).to_have_text("Sox9 gene1499")

    panel.slide(-5)
    expect(panel.count).to_have_text(f"{fit.reject(0.05).sum()} discoveries")
    expect(panel.verdict).to_contain_text("at most 0.05")
    panel.tab("Export")
    panel.type("File", name := f"{either.name}.csv")
    panel.press("Save")
    with either.page.expect_download() as download:
        panel.root.get_by_role("link", name=f"Download {name}").click()
    for copy in (lab.folder / name, download.value.path()):
        assert list(pd.read_csv(copy)["discovery"]) == list(fit.reject(0.05))


def test_a_remedy_is_one_click_and_the_form_opens_on_demand(lab, either):
    rng = np.random.default_rng(0)
    x = rng.random(1_500)
    table = pd.DataFrame({"x": x, "z": rng.normal(0.8 + 4 * (rng.random(1_500) < 0.1 * x))})
    table.to_csv(lab.folder / "shifted.csv", index=False)
    panel = either.explore("ctg.explore('shifted.csv')")
    expect(panel.verdict).to_contain_text("This result cannot be relied on")
    in_view(panel, panel.verdict, panel.plots.first)
    panel.root.get_by_role("button", name="Estimate the null").press("Enter")
    panel.press("Choose covariates…")
    panel.add("Covariates", "x")
    panel.press("Fit")
    expect(panel.plots).to_have_count(2)
    fit = ctg.TwoGroups("z ~ s(x)", table, null=ctg.nulls.Empirical("mle")).fit()
    expect(panel.count).to_have_text(f"{fit.reject(0.1).sum()} discoveries")
    expect(panel.field("Covariates")).to_have_count(0)
    panel.tab("Python")
    expect(panel.root.locator("pre")).to_contain_text('null=ctg.nulls.Empirical("mle")')


def test_a_bad_upload_is_explained_and_a_good_one_can_follow(either, tmp_path):
    (tmp_path / "paper.pdf").write_bytes(b"%PDF-1.7\n")
    (tmp_path / "big.csv").write_text("z,x\n" + "0.12345678,0.8765432\n" * 600_000)
    (tmp_path / "good.csv").write_text("a,b\n1,2\n3,4\n")
    panel = either.explore("ctg.explore()")
    panel.upload(tmp_path / "paper.pdf")
    expect(panel.error).to_contain_text("Cannot read 'paper.pdf'. It is a PDF.")
    panel.upload(tmp_path / "big.csv")
    expect(panel.error).to_contain_text("'big.csv' is 12.6 MB")
    expect(panel.root).to_contain_text("Upload a file (0)")
    either.wait_for_kernel()
    panel.upload(tmp_path / "good.csv")
    expect(panel.root).to_contain_text("good.csv, 2 rows")
    expect(panel.error).to_have_count(0)


def test_a_long_fit_shows_progress_and_stops_when_cancelled(notebook):
    notebook.run(1, ENDLESS_MARGINAL1)
    panel = notebook.explore("explorer = ctg.explore(ctg.simulate(n=500))\nexplorer")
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


def test_running_a_cell_again_in_the_foreground_leaves_one_explorer_and_no_stray_figure(notebook):
    code = f"import matplotlib.pyplot as plt\nctg.explore({SMALL_FIT}, background=False)"
    for _ in range(2):
        panel = notebook.explore(code)
        expect(panel.plots).to_have_count(2)
    panel.slide(1)
    expect(panel.verdict).to_contain_text("about 0.12 or less")
    expect(notebook.run(1, "print(plt.get_fignums())")).to_have_text("[]")
    expect(notebook.cells.locator(".ctg-explorer")).to_have_count(1)
    expect(notebook.cells.locator("img")).to_have_count(0)


def test_the_static_figure_and_a_slider_appear_where_the_live_view_cannot_load(notebook):
    panel = notebook.explore(WITHOUT_THE_EXTENSION)
    expect(panel.pictures).to_have_count(1)
    expect(panel.root.locator(".jupyter-widgets-error-widget")).to_be_hidden()
    before = panel.pictures.get_attribute("src")
    panel.slide(-1)
    expect(panel.count).to_have_text(f"{eval(SMALL_FIT).reject(0.09).sum()} discoveries")
    expect(panel.pictures).not_to_have_attribute("src", before)


def test_a_cone_search_is_fitted_lassoed_slid_and_reported(lab, notebook, browser):
    cone = ctg.astro.simulate_cone(100, 700)
    cone.to_parquet(lab.folder / "cone.parquet")
    found = ctg.astro.find_members(cone, center=(120, -30))
    panel = notebook.explore("explorer = ctg.astro.explore('cone.parquet')\nexplorer")
    expect(panel.plots).to_have_count(4)
    in_view(panel, panel.verdict, panel.count, panel.plots.first)
    panel.press("Give the centre")
    panel.type("Centre", "120, -30")
    panel.press("Fit")
    expect(panel.verdict).not_to_contain_text("guess")
    expect(panel.count).to_have_text(f"{found.select(0.05).sum()} members")
    panel.slide(-3)
    expect(panel.count).to_have_text(f"{found.select(0.025).sum()} members")

    # East is to the left and north is up, and the cone's centre is near the middle of the plot.
    panel.lasso(0, (0.01, 0.01), (0.45, 0.01), (0.45, 0.35), (0.01, 0.35))
    expect(panel.root).to_contain_text("selected, with")
    check = "print(len(s := explorer.selected) > 9, s['ra'].min() > 120, s['dec'].min() > -30)"
    expect(notebook.run(1, check)).to_have_text("True True True")

    panel.tab("Export")
    panel.choose("What", "A report")
    expect(panel.field("File").locator("input")).to_have_value("report.html")
    panel.type("File", "stars.html")
    panel.press("Save")
    expect(panel.root).to_contain_text("Saved")
    with browser.new_page() as report:
        report.goto((lab.folder / "stars.html").as_uri())
        count = report.locator(".ctg-live-count")
        expect(count).to_have_text(f"{found.select(0.025).sum()} members")
        report.get_by_role("slider").press("End")
        expect(count).to_have_text(f"{found.select(0.5).sum()} members")


def test_a_click_on_a_pair_shows_its_correlogram_and_its_flag(lab, notebook, browser):
    spikes = with_a_duplicate()
    found = ctg.neuro.find_synchrony(spikes)
    np.savez(lab.folder / "spikes.npz", times=spikes.times, units=spikes.units)
    spikes.unit_table[["x", "y"]].to_csv(lab.folder / "places.csv")
    read = "spikes = ctg.neuro.read_spikes('spikes.npz', positions='places.csv')"
    panel = notebook.explore(f"{read}\n(explorer := ctg.neuro.explore(spikes))")
    expect(panel.count).to_have_text(f"{found.reject(0.1).sum()} synchronous pairs")
    expect(panel.root).to_contain_text("The strongest pair")
    in_view(panel, panel.verdict, panel.count, panel.plots.first, panel.pictures)
    strongest = panel.pictures.get_attribute("src")

    notebook.page.mouse.click(*panel.at(0, 0.7, 0.3))
    expect(panel.pictures).not_to_have_attribute("src", strongest)
    row = int(notebook.run(1, "print(explorer.selected.index.item())").inner_text())
    expect(panel.root).to_contain_text(f"hold {found.pairs['observed'][row]:,} coincidences")
    panel.press("Clear the selection")
    panel.root.get_by_role("searchbox").fill("duplicate")
    expect(panel.rows).to_have_count(1)
    panel.rows.first.click()
    expect(panel.root).to_contain_text("This pair is flagged as duplicate")

    found.report(lab.folder / "pairs.html", 0.05)
    with browser.new_page() as report:
        report.goto((lab.folder / "pairs.html").as_uri())
        count = report.locator(".ctg-live-count")
        expect(count).to_have_text(f"{found.reject(0.05).sum()} synchronous pairs")
        expect(report.locator(".ctg-live-legend")).to_contain_text("Flagged")
