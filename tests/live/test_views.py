"""The views in Chromium. Marks are found by their colour in a screenshot, as a user finds them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._live import embedding
from covtwogroups._live.assets import script
from covtwogroups._live.scene import Links, Matrix, Scatter, Scene, Slider
from covtwogroups._palette import DISCOVERY, SECOND_PEER

pytestmark = pytest.mark.xdist_group("live")

LEVEL = Slider("Level", 0.1, 0.001, 0.3, log=True)
NOUN = ("discovery", "discoveries")
MARKUP = "</script><!--<script><img src=x onerror=alert(1)>"


def grid(*chosen):
    """A hundred rows, named for their places on a grid of ten by ten."""
    x, y = np.divmod(np.arange(100), 10)
    table = pd.DataFrame({"name": [f"g{k:02}" for k in range(100)], "x": x, "y": y})
    table = table.assign(size=10.0**x, kind=np.where(x < 5, "low", "high"))
    scores = np.where(np.isin(np.arange(100), chosen), 0.01, 0.2)
    views = [Scatter("One", "x", "y"), Scatter("Two", "y", "size", log_y=True, flip_x=True)]
    return Scene(table, ["name"], scores, LEVEL, NOUN, views)


def corners(viewer, view=0):
    """The centres of the leftmost and the rightmost chosen dots."""
    marks = viewer.marks(DISCOVERY, view)
    left, right = marks[:, 0].min(), marks[:, 0].max()
    return marks[marks[:, 0] < left + 8].mean(0), marks[marks[:, 0] > right - 8].mean(0)


def test_the_count_is_pythons_even_one_float_from_the_level(viewer):
    stops = LEVEL.stops
    near = np.concatenate([stops, np.nextafter(stops, 1), np.nextafter(stops, 0), [np.nan] * 10])
    viewer.show(replace(grid(), scores=near[-100:], others={"BH": 2 * near[-100:]}))
    viewer.part("slider").press("Home")
    for level in stops[:4]:
        assert viewer.text("count") == f"{np.sum(near[-100:] <= level)} discoveries"
        viewer.part("slider").press("ArrowRight")
    for level in (0.07, 0.123):
        viewer.type("level", str(level))
        assert viewer.text("count") == f"{np.sum(near[-100:] <= level)} discoveries"
        assert viewer.text("beside") == f"of 100 rows · BH: {np.sum(2 * near[-100:] <= level)}"
    viewer.type("level", "10")
    assert viewer.part("level").input_value() == "0.123"


def test_hover_names_the_row_on_linear_flipped_and_log_axes(viewer):
    viewer.show(grid(0, 99))
    first, last = corners(viewer)
    assert last[1] < first[1]
    assert viewer.hover(first + (last - first) * [3 / 9, 7 / 9]) == "g37"
    viewer.page.mouse.move(0, 0)
    last, first = corners(viewer, 1)
    assert viewer.hover(first + (last - first) * [2 / 9, 6 / 9]) == "g62"


def test_a_lasso_selects_what_it_encloses_in_every_view_and_the_table(viewer):
    viewer.show(grid(0, 99))
    first, last = corners(viewer)
    triangle = np.array([(-0.3, -0.3), (2.8, -0.3), (-0.3, 2.8)])
    viewer.drag(*(first + (last - first) * triangle / 9))
    assert viewer.listed() == ["g00", "g01", "g02", "g10", "g11", "g20"]
    assert viewer.text("selection") == "6 selected, with 1 discovery"
    assert np.ptp(viewer.marks(DISCOVERY, 1), axis=0).max() < 10  # g99 has faded
    viewer.part("surface").press("Escape")
    assert viewer.text("range") == "1–10 of 100"  # noqa: RUF001


def test_zooming_panning_and_selecting_work_by_keys_and_by_pointer(viewer):
    viewer.show(grid(0, 99))
    first, last = corners(viewer)
    for key in "++":  # 9.72 / 1.5^2 about 4.5 leaves 3 to 6
        viewer.part("surface").press(key)
    viewer.part("surface").press("Enter")
    assert viewer.text("selection").startswith("16 selected")
    assert viewer.text("note") == "84 out of view"
    viewer.part("surface").press("Home")
    viewer.press("Pan")
    viewer.drag(first, first + (last - first) * [5 / 9, 0])
    assert viewer.text("note") == "50 out of view"
    viewer.press("Reset the zoom")
    viewer.page.mouse.click(*last)
    viewer.page.mouse.wheel(0, -300)
    viewer.page.get_by_text("75 out of view").wait_for()
    assert viewer.listed() == ["g99"]
    viewer.part("surface").press("Home")
    viewer.page.mouse.move(first[0] - 30, first[1])  # over the ticks of y
    viewer.page.mouse.wheel(0, -300)
    viewer.page.get_by_text("50 out of view").wait_for()


def test_any_column_goes_on_an_axis_and_rows_that_cannot_are_counted(viewer):
    scene = grid(0, 99)
    viewer.show(replace(scene, table=scene.table.assign(w=np.r_[-1, np.nan, 0, np.arange(1, 98)])))
    menu = viewer.page.get_by_label("x axis of One", exact=True)
    menu.select_option("kind")
    assert viewer.hover(corners(viewer)[0]) == "g99"  # "high" comes before "low"
    menu.select_option("w")
    viewer.press("Logarithmic x axis of One")
    assert viewer.text("note") == "2 missing or negative · 1 zero or infinite, at the edge"
    described = viewer.part("picture").get_attribute("aria-label")
    assert described.startswith("One: y against w, with 2 discoveries among 100 rows.")


def test_the_table_sorts_pages_and_searches_as_pandas_does(viewer):
    scene, rng = grid(42), np.random.default_rng(0)
    values = rng.normal(size=100) * 10.0 ** rng.integers(-300, 300, 100)
    values[:6] = np.nan, np.inf, -np.inf, 0.0, -0.0, 0.0
    table = scene.table.assign(w=values, source=2**62 + np.arange(100))
    viewer.show(replace(scene, table=table))
    assert viewer.listed()[0] == "g42"
    for rising in (True, False):
        viewer.page.locator("th button[title=w]").click()
        expected = list(table.sort_values("w", ascending=rising, kind="stable")["name"])
        assert viewer.listed() == expected[:10]
        viewer.press("Next page")
        assert viewer.listed() == expected[10:20]
        viewer.press("Last page")
        assert viewer.listed() == expected[90:]
    viewer.type("search", f"G17, {2**62 + 33}")
    assert sorted(viewer.listed()) == ["g17", "g33"]
    assert viewer.text("selection") == "2 selected, with 0 discoveries"


def test_a_pair_is_found_on_its_arc_and_in_both_its_cells(viewer):
    pairs = pd.DataFrame({"a": ["u", "u", "v"], "b": ["v", "w", "w"]})
    pairs = pairs.assign(xa=[0, 0, 1], ya=[0, 0, 0], xb=[1, 0, 0], yb=[0, 1, 1])
    views = [Links("Probe", "xa", "ya", "xb", "yb", "x", "y"), Matrix("Pairs", "a", "b", "wvu")]
    viewer.show(Scene(pairs, ["a", "b"], np.array([0.2, 0.01, np.nan]), LEVEL, NOUN, views))
    arc, cells = viewer.marks(DISCOVERY), viewer.marks(DISCOVERY, 1)
    assert np.ptp(arc[:, 1]) > 5 * np.ptp(arc[:, 0])
    assert viewer.hover(arc[len(arc) // 2]) == "u · w"
    (left, top), (right, bottom) = cells.min(0) + 5, cells.max(0) - 5
    assert viewer.hover((left, (top + bottom) / 2)) == "v · w"
    viewer.page.mouse.click(right, top)
    assert (viewer.listed(1), viewer.listed(2)) == (["u"], ["w"])
    viewer.page.mouse.click((left + right) / 2, bottom)
    assert (viewer.listed(1), viewer.listed(2)) == (["u"], ["v"])


def test_a_flagged_pair_shows_in_a_matrix_whose_cells_are_under_a_pixel(viewer):
    pairs = pd.DataFrame({"a": np.arange(999), "b": np.arange(999)[::-1] + 1})
    scores = np.where(pairs["a"] == 200, np.nan, 1.0)
    views = [Matrix("Pairs", "a", "b", range(1_000))]
    viewer.show(Scene(pairs, ["a", "b"], scores, LEVEL, NOUN, views, aside="flagged"))
    assert len(viewer.marks(SECOND_PEER, within=0.05)) >= 8
    assert "Flagged" in viewer.text("legend")


def test_users_text_stays_text(viewer):
    names = pd.Series([MARKUP, "\udc80", None], dtype=object)
    table = pd.DataFrame({MARKUP: names, "x": [1.0, 2, 3], "y": [[1], [2], {}]})
    views = [Scatter(MARKUP, "x", MARKUP)]
    viewer.show(Scene(table, [MARKUP], np.array([0, 1.0, 1]), LEVEL, NOUN, views))
    assert viewer.hover(corners(viewer)[0]) == MARKUP
    assert viewer.part("table").locator("td[title]").get_attribute("title") == MARKUP
    assert viewer.text("title").startswith(MARKUP)
    assert viewer.page.locator("img").count() == 0


def test_a_page_that_holds_part_of_the_rows_says_so_and_counts_them_all(viewer, monkeypatch):
    monkeypatch.setattr(embedding, "MOST_ROWS", 20)
    monkeypatch.setattr(embedding, "MOST_CELLS", 80)
    viewer.show(replace(grid(), scores=np.arange(100, 0, -1) / 500))
    assert viewer.text("count") == "50 discoveries"
    assert viewer.listed() == [f"g{k}" for k in range(99, 89, -1)]
    viewer.page.get_by_text("20 of the 100 rows, in 4 of the 5 columns").wait_for()
    viewer.type("level", "0.011")
    assert viewer.text("counts") == "5 discoveries in a sample of 20 rows"


def test_the_plots_follow_a_change_to_a_dark_theme(viewer):
    viewer.show(grid())
    viewer.page.evaluate("document.body.style = 'color: #fff; background: #000'")
    viewer.page.wait_for_function("() => document.querySelector('[style*=dark]')")
    assert len(viewer.marks("#ffffff")) > 20  # the ticks' labels


def test_a_report_is_live_on_screen_and_static_in_print(viewer):
    fit = ctg.TwoGroups("z ~ 1", ctg.simulate(n=500)).fit()
    fit.report(viewer.path)
    viewer.open()
    viewer.type("level", "0.2")
    assert viewer.text("count") == f"{fit.reject(0.2).sum()} discoveries"
    viewer.page.emulate_media(media="print")
    assert not viewer.part("views").is_visible()
    assert viewer.page.locator("#figures img").first.is_visible()
    viewer.page.emulate_media(media="screen")


@pytest.mark.parametrize(
    ("ticks", "labels"),
    [
        ("linearTicks(-0.05, 0.35, 5)", "0 0.1 0.2 0.3"),
        ("linearTicks(100.00101, 100.00149, 3)", "100.0012 100.0014"),
        ("linearTicks(0, 2.6e7, 6)", "0 5e6 1.0e7 1.5e7 2.0e7 2.5e7"),
        ("logTicks(-0.1, 1.4, 6)", "1 2 5 10 20"),
        ("logTicks(-31, 0, 4)", "10⁻³⁰ 10⁻²⁰ 10⁻¹⁰ 10⁰"),
        ("categoryTicks(-0.6, 4.6, 3, [...'abcde'])", "a c e"),
    ],
)
def test_ticks_are_round_and_distinct(viewer, ticks, labels):
    found = viewer.page.evaluate(f"() => {{ {script('ticks.js')}; return {ticks}; }}")
    assert [tick["text"] for tick in found] == labels.split()
