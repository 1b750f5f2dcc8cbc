"""The explorer on a million rows, in JupyterLab and in Chromium without a GPU.

The first drawing is timed from the return of `fit` in the kernel. A move is timed in the browser,
from its event until the frame with every plot redrawn has been painted.
"""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.timing import Race
from tests.widgets.lab import LAPTOP, serving

_MOVES = 9
_PREPARE = """
import time, covtwogroups as ctg
model = ctg.TwoGroups("z ~ s(x1) + s(x2)", ctg.simulate(n=1_000_000))
"""
_EXPLORE = "fit = model.fit()\nended = time.time()\nctg.explore(fit)"
# The time, in seconds, at which the plots are next painted. Polling each frame would slow the page.
_DRAWN = """window.drawn = async () => {
    const plots = () => [...document.querySelectorAll(".ctg-live-picture")];
    const ready = (plot) => plot.ariaLabel && !plot.closest("[aria-busy=true]");
    const watcher = { subtree: true, attributeFilter: ["aria-busy"] };
    await new Promise((done) => new MutationObserver((_, observer) => {
        if (plots().length && plots().every(ready)) done(observer.disconnect());
    }).observe(document.body, watcher));
    await new Promise((painted) => setTimeout(painted));
    return Date.now() / 1000;
}; window.first = drawn(); null"""
_ZOOM = "document.querySelector(`[aria-label='Zoom ${move % 2 ? 'out' : 'in'}']`).click()"
_SLIDE = """const slider = document.querySelector(".ctg-live-slider");
    slider.stepDown();
    slider.dispatchEvent(new Event("input"))"""


def races() -> Iterator[Race]:
    if not (chromium := shutil.which("chromium")):
        raise RuntimeError("This benchmark needs a browser: there is no `chromium` on PATH.")
    with (
        tempfile.TemporaryDirectory() as home,
        serving(Path(home)) as lab,
        sync_playwright() as playwright,
    ):
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport=LAPTOP)
        notebook = lab.open(page, _PREPARE, _EXPLORE, "")
        notebook.run(0)
        page.evaluate(_DRAWN)
        notebook.run(1)
        page.locator(".ctg-live-table[aria-busy=false]").wait_for()
        first = page.evaluate("first") - float(notebook.run(2, "ended").locator("pre").inner_text())
        yield Race("explorer's first drawing, n = 1,000,000", first, "3 s", 3, 1)
        for name, move in (("zoom", _ZOOM), ("move of the level", _SLIDE)):
            seconds = [_timed(page, move, number) for number in range(_MOVES)]
            for kind, value in (("median", statistics.median(seconds)), ("longest", max(seconds))):
                yield Race(f"explorer's {kind} {name}, n = 1,000,000", value, "0.2 s", 0.2, 1)
        level = page.locator(".ctg-live-level").input_value()
        count = notebook.run(2, f"print(f'{{fit.reject({level}).sum():,}} discoveries')")
        # The cell's output can be painted after its run has ended.
        expect(count).to_have_text(page.locator(".ctg-live-count").inner_text())


def _timed(page: Page, move: str, number: int) -> float:
    page.wait_for_timeout(300)
    timed = f"const began = Date.now() / 1000; {move}; return (await drawn()) - began;"
    return float(page.evaluate(f"async (move) => {{ {timed} }}", number))
