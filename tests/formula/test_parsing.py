import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covtwogroups as ctg
from covtwogroups._formula.expressions import FUNCTIONS
from covtwogroups._formula.parsing import parse_formula
from covtwogroups._formula.transforms import TRANSFORMS
from tests.model.study import study

TABLE = study(60)
ODD_NAMES = [
    "a b",
    "a-b",
    "class",
    "[Fe/H]",
    "5' UTR",
    'q"',
    "a\\b",
    "1",
    "a)b",
    "a~b",
    "µ",
    "s(x)",
]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_any_name_works_in_backticks(name):
    formula = parse_formula(f"`{name}` ~ `{name}` + s(log(`{name}`))")
    assert formula.response.columns == (name,)
    assert formula.covariates == [name]
    assert [factor.label for factor in formula.factors] == [name, f"s(log(`{name}`))"]


def test_names_that_differ_only_in_punctuation_stay_apart():
    assert parse_formula("z ~ I(`a b` - `a-b` + a_b)").covariates == ["a b", "a-b", "a_b"]


def test_dotted_names_need_no_backticks():
    formula = parse_formula("P.Value ~ s(Ave.Expr) + adj.P.Val")
    assert (formula.response.label, formula.covariates) == ("P.Value", ["Ave.Expr", "adj.P.Val"])


def test_one_term_in_two_spellings_counts_once():
    assert len(parse_formula("z ~ x + `x` + s( x ) + s(`x`)").terms) == 2


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("z", "is not a formula"),
        ("z ~ ", "is not a formula"),
        ("~ x", "is not a formula"),
        (None, "is not a formula"),
        ("z + p ~ x", "one response"),
        ("-log10(p) ~ x", r"inside I\(...\)"),
        ("s(z) ~ x", "The response cannot be"),
        ("z ~ x - 1", "always has an intercept"),
        ("z ~ 0 + x", "always has an intercept"),
        ("z ~ s(x", "cannot be read"),
        ("z ~ my x", "Odd names go in backticks"),
        ("z ~ x**2", r"write I\(x\*\*2\) or poly"),
        ("z ~ x^2", r"write I\(x\*\*2\) or poly"),
        ("z ~ (1 | group)", "no random effects"),
        ("z ~ .", "Name each covariate"),
        ("z ~ lgo(x)", "no transform 'lgo'. Did you mean 'log'"),
        ("z ~ s(x, k=3)", "s takes one column, and then plain numbers for df"),
        ("z ~ s(x, k=4)", "numbers for df"),
        ("z ~ C(group, 1)", "C takes one column, and no options"),
        ("z ~ log(s(x))", r"cannot hold 's\(x\)' there"),
        ("z ~ I(2)", "names no column"),
        (f"z ~ I(x * 1{'0' * 400})", "cannot hold"),
        (f"z ~ I({'x + ' * 150}x)", "too long"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, message):
    with pytest.raises(ctg.InputError, match=message):
        parse_formula(formula)


@pytest.mark.parametrize(
    "code",
    [
        "open('made', 'w')",
        "{open('made', 'w')}",
        "I(__import__('pathlib').Path('made').touch())",
        "s(x, df=open('made', 'w').write('abc'))",
        "bs(x, open('made', 'w'))",
        "scale(x, open('made', 'w'))",
        "(lambda: open('made', 'w'))()(x)",
        "{open('made', 'w').close(x)}",
        "x[open('made', 'w')]",
        "bs(x, **{'df': open('made', 'w')})",
        "C(x, open('made', 'w'))",
        "np.save('made', x)",
        "I(x.to_csv('made'))",
        "I((lambda: open('made', 'w'))())",
        "I([open('made', 'w') for _ in x])",
        "I(x if open('made', 'w') else x)",
        "I(x[open('made', 'w')])",
        """I(f'{open("made", "w")}')""",
        "log(x, out=x)",
        "I(x.__class__)",
        "eval('x')",
        "Q('x')",
        "`open('made', 'w')`",
    ],
)
def test_a_formula_cannot_run_code(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for formula in (f"z ~ {code}", f"{code} ~ x"):
        with pytest.raises(ctg.InputError):
            ctg.TwoGroups(formula, TABLE)
    assert not list(tmp_path.iterdir())


def test_a_tower_of_powers_is_arithmetic_in_floats():
    formula = parse_formula("z ~ I(x * 9**9**9**9)")
    assert np.isposinf(formula.factors[0].numbers(TABLE)).all()


def test_the_manual_lists_exactly_the_allowed_transforms():
    manual = (Path(__file__).parents[2] / "docs/formulas.md").read_text()
    section = manual.split("## Transforms")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", section, re.MULTILINE))
    assert set(re.findall(r"`(\w+)\(", first_cells)) == {"C", *TRANSFORMS, *FUNCTIONS}


ATOMS = st.sampled_from(["x", "w", "group", "is_signal", "`se`", "0", "1", "2.5", "'a'", "nope"])
TERMS = st.recursive(
    ATOMS,
    lambda part: (
        st.builds("{}({})".format, st.sampled_from(["", "C", *TRANSFORMS, "log", "I"]), part)
        | st.builds("{}{}{}".format, part, st.sampled_from([*"+-*:/,^|~>=`( ", "**"]), part)
    ),
    max_leaves=5,
)


@pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(TERMS)
def test_any_text_gives_a_finite_design_or_an_input_error(terms):
    with contextlib.suppress(ctg.InputError):
        model = ctg.TwoGroups(f"z ~ {terms}", TABLE)
        assert np.isfinite(model._prepared.problem.priors.covariates.design).all()
