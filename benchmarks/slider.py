"""One move of the explorer's level slider at n = 10,000: the count, the static plot and the table.

It is timed in the kernel, from the widget's new value until every widget holds its new content.
"""

import statistics
import time
from collections.abc import Iterator

import covtwogroups as ctg
from benchmarks.timing import Race
from covtwogroups._widgets.discoveries.display import LEVELS


def races() -> Iterator[Race]:
    """One pass across every level."""
    fit = ctg.TwoGroups("z ~ s(x1) + s(x2)", ctg.simulate(n=10_000)).fit()
    explorer = ctg.explore(fit, background=True)
    session, panel = explorer._session, explorer._panel
    slider, page = panel.static_view.controls["level"].input, panel.page.box
    session.wait()
    seconds = []
    for place, level in enumerate(LEVELS):
        before = [block.value for block in page.children]
        began = time.perf_counter()
        slider.index = place
        session.wait()
        seconds.append(time.perf_counter() - began)
        changed = [block.value != old for block, old in zip(page.children, before, strict=True)]
        if changed != [True] * 2 or f">{fit.reject(level).sum():,} " not in panel.headline.value:
            raise RuntimeError(f"The explorer did not follow the slider to {level}.")
    for name, value in (("median", statistics.median(seconds)), ("longest", max(seconds))):
        yield Race(f"explorer's slider, {name} move", value, "a fifth of a second", 0.2, 1)
