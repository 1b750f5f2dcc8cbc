import base64
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups import _estimators, _priors, _signals
from covtwogroups._report import figures
from covtwogroups._report import methods as words
from covtwogroups._report.methods import methods
from covtwogroups._report.top import top_rows
from tests.plots.drawn import ROWS, fitted, simulated

SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    """Each element's name and attributes, and each section's pieces of text."""

    def __init__(self, markup):
        super().__init__()
        self.elements, self.text, self.section = [], {None: []}, None
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "section":
            self.section = dict(attrs)["id"]

    def handle_data(self, data):
        self.text.setdefault(self.section, []).append(data)


@pytest.fixture(scope="module")
def odd(table):
    columns = {"<img src=x>": SCRIPT, "$a_b$": table.z + 1.2 * table.w, "<i>": table.w}
    return fitted("`$a_b$` ~ `<i>`", pd.DataFrame(columns).rename_axis('"><u>'))


@pytest.fixture(scope="module")
def page(odd, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    odd.report(path, 0.05, "masked")
    assert list(path.parent.iterdir()) == [path]
    return Page(path.read_text("utf-8"))


def test_the_page_has_every_section_at_the_given_level_and_rule(page, odd):
    sections = [
        "summary",
        "checks",
        "explore",
        "figures",
        "top-discoveries",
        "methods",
        "settings",
        "versions",
    ]
    assert list(page.text)[1:] == sections
    count = f"{odd.reject(0.05, 'masked').sum()} discoveries"
    for name in ("summary", "top-discoveries", "methods"):
        assert count in " ".join(page.text[name])
    assert page.text["settings"][-4:] == ["level", "0.05", "rule", "masked"]
    assert {ctg.__version__, np.__version__} <= set(page.text["versions"])


def test_the_page_refers_to_nothing_outside_itself(page):
    sources = [found["src"] for _, found in page.elements if "src" in found]
    assert len(sources) == 9
    for source in sources:
        assert base64.b64decode(source.removeprefix("data:image/png;base64,"))[:4] == b"\x89PNG"
    links = {found["href"] for _, found in page.elements if "href" in found}
    assert links == {f"#{name}" for name in page.text if name}


def test_names_and_cells_are_text_and_never_markup(page):
    assert "u" not in {name for name, _ in page.elements}
    scripts = [found for name, found in page.elements if name == "script"]
    assert scripts == [{"type": "text/plain"}, {"type": "module"}]  # the live view's data and code
    assert {SCRIPT, "<img src=x>", "<i>", '"><u>', "$a_b$"} <= set(page.text["top-discoveries"])
    assert "Two-groups analysis of `$a_b$` ~ `<i>`" in page.text[None]


def test_a_warning_heads_the_page_and_reaches_the_methods(page, odd):
    evidence = next(finding.evidence for finding in odd.check() if finding.serious)
    assert any(found.get("role") == "alert" for _, found in page.elements)
    holders = [name for name, text in page.text.items() if evidence in " ".join(text)]
    assert holders == ["summary", "methods"]


def test_the_top_rows_have_the_least_lfdr_and_their_own_labels(table):
    fit = fitted("z ~ x", table.assign(z=table.z.mask(table.w < 0.2)))
    cells = Page("".join(top_rows(fit, 0.1, "lfdr"))).text[None]
    best = fit.lfdr.nsmallest(25)
    assert [cell for cell in cells if cell.startswith("gene")] == list(best.index)
    assert float(cells[-2]) == pytest.approx(best.iloc[-1], rel=1e-3)


def test_with_no_discoveries_the_nearest_rows_are_not_called_discoveries(table):
    noise = table.assign(z=np.random.default_rng(1).uniform(-1.5, 1.5, ROWS))
    assert "no discoveries at level 0.1" in top_rows(fitted("z ~ x", noise), 0.1, "lfdr")[0]


@pytest.mark.parametrize(
    ("formula", "options", "rule", "said", "unsaid"),
    [
        ("z ~ s(x)", {}, "lfdr", ["logistic regression on s(x)", "ranks", "penalised"], "masking"),
        ("z ~ 1", {"signal": "normal"}, "lfdr", ["one normal", "same for every row"], "penalised"),
        ("p ~ x", {"statistic": "p"}, "weighted", ["cross-weighting", "Ignatiadis"], "masking"),
        ("p ~ x", {"statistic": "p"}, "bh", ["Benjamini and Hochberg (1995)"], "same level"),
        ("p ~ x", {"statistic": "p"}, "masked", ["p-values (p)", "uniform", "masking"], "normal"),
        ("p ~ x", {"statistic": "p", "null": stats.beta(2, 1)}, "lfdr", ["beta(2, 1)"], "uniform"),
        ("z ~ x", {"null": "empirical"}, "lfdr", ["central matching"], "taken to be"),
        ("z ~ x", {"null": ctg.nulls.Empirical("mle")}, "lfdr", ["truncated"], "central"),
        ("z ~ x", {"statistic": "t", "df": 7}, "lfdr", ["on 7 degrees"], "standard errors"),
        ("estimate ~ x", {"se": "se"}, "lfdr", ["errors (se)", "estimate / error"], "degrees"),
        ("z ~ x", {"prior": "increasing"}, "lfdr", ["non-decreasing function of x"], "regression"),
        ("z ~ x * w", {"method": "fdrreg"}, "lfdr", ["x + w + x:w", "Scott", "relied"], "joint"),
        (
            "z ~ x",
            {"se": "se", "signal": "normal", "null": ctg.nulls.Normal(0.2, 1.5)},
            "lfdr",
            ["measurements", "true values", "mean 0.2 and standard deviation 1.5"],
            "estimate / error",
        ),
    ],
)
def test_the_methods_follow_the_options(formula, options, rule, said, unsaid):
    paragraph = methods(fitted(formula, simulated(600), **options), 0.1, rule)
    for phrase in said:
        assert phrase in paragraph
    assert unsaid not in paragraph.partition("The package warned")[0]


def test_the_methods_have_words_for_every_option():
    assert set(words._METHODS) == set(_estimators.METHODS)
    assert set(words._PRIORS) == set(_priors.PRIORS)
    assert set(words._SIGNALS) == set(_signals.SIGNALS)


def test_the_methods_count_the_rows_and_bhs_discoveries(table):
    holed = table.assign(z=np.r_[[np.nan] * 7, table.z[7:]])
    paragraph = methods(fitted("z ~ x", holed), 0.2, "lfdr")
    assert "1,493 statistics" in paragraph
    assert "7 rows for missing z" in paragraph
    assert f"gave {np.sum(stats.false_discovery_control(table.p[7:]) <= 0.2)}." in paragraph


def test_a_fit_that_did_not_converge_says_so_in_the_methods_and_the_overview():
    fit = fitted("z ~ 1", simulated(300))
    fit.results.model = replace(fit.results.model, converged=False)
    assert "which did not converge" in methods(fit, 0.1, "lfdr")
    assert "did not converge" in fit.plot().get_suptitle()


def test_an_interrupted_report_leaves_the_old_one(fit, tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr(figures, "png", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fit.report(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "reason"), [("results.csv", "an HTML page"), ("absent/report.html", "no folder")]
)
def test_a_bad_path_is_refused_with_the_reason(fit, tmp_path, name, reason):
    with pytest.raises(ctg.InputError, match=reason):
        fit.report(tmp_path / name)
    assert not list(tmp_path.iterdir())
