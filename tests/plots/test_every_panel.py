"""What holds for all panels, on all kinds of fit."""

import gc
import io
import weakref
from itertools import pairwise

import matplotlib as mpl
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text
from nbclient import NotebookClient
from scipy import stats

import covtwogroups as ctg
from covtwogroups import plots
from covtwogroups.plots._overview import panels
from covtwogroups.plots._render import png
from tests.plots.drawn import fitted, points, simulated

TABLE = simulated(400)
NOISE = np.random.default_rng(1).normal(size=400)
KINDS = {
    "t with errors": ("estimate ~ x", {}, {"statistic": "t", "df": 8, "se": "se"}),
    "empirical probit": ("z ~ bs(x, df=3)", {}, {"null": "empirical", "prior": "probit"}),
    "cloglog fdrreg": ("z ~ log(skewed)", {}, {"prior": "cloglog", "method": "fdrreg"}),
    "marginal2": ("z ~ x", {}, {"method": "marginal2"}),
    "increasing steps": ("p ~ x", {}, {"statistic": "p", "prior": "increasing", "method": "joint"}),
    "calibrated p": ("p ~ x", {}, {"statistic": "p", "null": stats.beta(1.2, 1)}),
    "decreasing, measured": (
        "z ~ w",
        {"w": -TABLE.skewed},
        {"prior": "decreasing", "signal": "normal", "se": "se", "null": stats.t(5)},
    ),
    "no covariates": ("z ~ 1", {}, {"signal": "normal"}),
    "three covariates": ("z ~ group + flag * x", {"flag": TABLE.w > 0.5}, {}),
    "wild and missing": (
        "z ~ s(x)",
        {"z": np.r_[1e4, -np.inf, np.nan, TABLE.z[3:]], "x": np.r_[TABLE.x[:-2], 1e9, np.nan]},
        {},
    ),
    "p of 0 and 1": ("p ~ x", {"p": np.r_[0, 1, TABLE.p[2:].round(2)]}, {"statistic": "p"}),
    "320 decades": ("z ~ s(x)", {"x": 10 ** (-320 * TABLE.x)}, {}),
    "noise": ("z ~ x", {"z": NOISE}, {}),
    "all signal": ("z ~ x", {"z": NOISE + 50}, {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_panel_that_applies_has_data_within_its_limits(kind):
    formula, columns, options = KINDS[kind]
    fit = fitted(formula, TABLE.assign(**columns), **options)
    for panel in panels(fit):
        ax = Figure().add_subplot()
        assert panel(ax=ax) is ax
        assert ax.get_title().endswith("?")
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert np.isfinite(ax.viewLim.extents).all()
        assert ax.viewLim.overlaps(ax.dataLim), panel.func.__name__


@pytest.mark.parametrize("name", plots.__all__)
def test_a_model_in_place_of_a_fit_is_refused(table, name):
    with pytest.raises(ctg.InputError, match=r"needs a fit, not TwoGroups"):
        getattr(plots, name)(ctg.TwoGroups("z ~ 1", table))


def test_the_report_and_the_explorer_can_reach_every_public_panel(two):
    moving = fitted("z ~ x", simulated(2_000), null=ctg.nulls.Empirical(varies_with="x"))
    reached = {panel.func.__name__ for fit in (two, moving) for panel in panels(fit)}
    assert reached == set(plots.__all__)


def test_a_loaded_fit_draws_the_same_pixels(tmp_path):
    fit = fitted("z ~ group + s(skewed)", TABLE.assign(z=TABLE.z.mask(TABLE.w < 0.1)))
    fit.save(tmp_path / "fit.ctg")
    figures = fit.plot(), ctg.load(tmp_path / "fit.ctg").plot()
    for figure in figures:
        figure.set_layout_engine("none")  # the slow part of drawing
    assert png(figures[0], 40) == png(figures[1], 40)


def test_names_and_cells_are_never_read_as_mathematics():
    # Each of these raises if it is parsed.
    response, covariate, group = (rf"$\{name}$" for name in ("oops", "a_b", "c_d"))
    odd = {response: TABLE.z, covariate: TABLE.x, group: TABLE.group.radd(r"$\no$")}
    fit = fitted(f"`{response}` ~ `{covariate}` + `{group}`", pd.DataFrame(odd))
    overview = fit.plot()
    for figure in (overview, *(panel().figure for panel in panels(fit))):
        texts = [text for text in figure.findobj(Text) if "$" in text.get_text()]
        assert not any(text.get_parse_math() for text in texts)
    assert plots.decisions(fit, group).get_xlabel() == group
    overview.set_layout_engine("none")
    overview.draw_without_rendering()


def test_axes_carry_the_tables_units(table):
    measured = table.copy()
    measured.attrs["units"] = {"z": "km/s", "x": "arcmin"}
    ax = plots.decisions(fitted("z ~ x", measured))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (arcmin)", "z (km/s)")


def test_nothing_in_the_overview_overlaps_or_is_clipped(table):
    tiny = table.assign(skewed=table.skewed**0.5 / 1e4)
    figure = fitted("p ~ s(skewed) + group", tiny, statistic="p").plot()
    figure.draw_without_rendering()
    boxes = [ax.get_tightbbox() for ax in figure.axes]
    for place, (ax, box) in enumerate(zip(figure.axes, boxes, strict=True)):
        assert figure.bbox.count_contains(box.corners()) == 4
        assert not box.count_overlaps(boxes[place + 1 :])
        assert not ax.title.get_window_extent().overlaps(ax.get_legend().get_window_extent())
        ticks = [t.get_window_extent() for t in ax.get_xticklabels() if not t.get_rotation()]
        assert not any(left.overlaps(right) for left, right in pairwise(ticks))


@pytest.mark.parametrize(("text", "ground"), [("black", 1), ("white", 0)])
def test_a_transparent_style_still_gives_a_ground_that_the_text_stands_out_on(fit, text, ground):
    style = {"figure.facecolor": "none", "savefig.transparent": True}
    with mpl.rc_context(style | {"text.color": text, "axes.labelcolor": text}):
        ax = plots.histogram(fit)
        pixels = imread(io.BytesIO(ax._repr_png_()))
    assert pixels[..., 3].min() == 1
    assert list(pixels[0, 0, :3]) == [ground] * 3
    assert mpl.colors.same_color(ax.lines[0].get_color(), text)


def test_drawing_keeps_no_fit_alive_and_mixes_no_two_up(table):
    for shift in (0, 1):
        fit = fitted("z ~ 1", TABLE.assign(z=TABLE.z + shift))
        assert points(plots.histogram(fit), "null")[0, 0] == TABLE.z.min() + shift
        alive = weakref.ref(fit.results.sample)
        del fit
        gc.collect()
        assert alive() is None


def test_in_a_notebook_a_figure_shows_once_and_leaves_pyplot_and_the_settings_alone():
    images = {
        "import sys, matplotlib as mpl, covtwogroups as ctg": 0,
        # Reading the backend by its name would choose one.
        "before = dict(dict.items(mpl.rcParams))": 0,
        "fit = ctg.TwoGroups('z ~ 1', ctg.simulate(n=300)).fit()": 0,
        "fit.plot()": 1,
        "ctg.plots.qq(fit)": 1,
        "assert before == dict(dict.items(mpl.rcParams))": 0,
        "assert 'matplotlib.pyplot' not in sys.modules": 0,
        "import matplotlib.pyplot as plt; ctg.plots.qq(fit, ax=plt.subplots()[1])": 1,
        "ctg.plots.histogram(fit).figure": 1,
        "ctg.plots.histogram(fit)": 1,
        "kept = ctg.plots.histogram(fit); assert not plt.get_fignums()": 0,
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in images])
    NotebookClient(notebook, kernel_name="python3").execute()
    shown = [sum("image/png" in o.get("data", {}) for o in c.outputs) for c in notebook.cells]
    assert shown == list(images.values())
