"""A column's whole name means that column, and a name that does not exist is an error."""

import re

import numpy as np
import pandas as pd
import pytest

from covtwogroups import FitWarning, InputError
from covtwogroups._formula.parsing import parse_formula

ODD = ["P-value", "pct.1", "[Fe/H]", "log2(FC)", "v (km/s)", "5'UTR", "class", "a:b", "µ", "x~y"]


def parsed(text, *columns):
    return parse_formula(text, pd.DataFrame(columns=columns))


@pytest.mark.parametrize("name", ODD)
def test_a_whole_name_means_its_column_wherever_it_stands(name):
    formula = parsed(f"{name} ~ {name} + s(log({name} + 1)):w", name, "p", "w")
    assert (formula.response.columns, formula.covariates) == ((name,), [name, "w"])
    assert parse_formula(formula.text).covariates == [name, "w"]


def test_a_whole_name_is_found_in_another_case():
    assert parsed("p-value ~ 1", "P-Value", "p").response.columns == ("p-value",)


def test_the_longest_name_wins_where_the_shorter_leaves_nonsense():
    assert parsed("z ~ g-r err", "z", "g-r", "g-r err").covariates == ["g-r err"]


def test_names_that_never_needed_backticks_keep_their_labels():
    formula = parsed("z ~ s(Ave.Expr) + s(β) + 1", "z", "Ave.Expr", "β", "1")
    assert [factor.label for factor in formula.factors] == ["s(Ave.Expr)", "s(β)"]


@pytest.mark.filterwarnings("ignore:'r' is not in the model")
@pytest.mark.parametrize(
    ("text", "columns", "whole", "parts"),
    [
        ("z ~ s(g-r)", ["g-r", "g", "r"], ["g-r"], ["g", "r"]),
        ("z ~ g-r", ["g-r", "g", "r"], ["g-r"], ["g"]),
        ("z ~ log(x)", ["log(x)", "x"], ["log(x)"], ["x"]),
        ("z ~ s(IL-6)", ["IL-6", "IL"], ["IL-6"], ["IL"]),
        ("z ~ a+b+c", ["a+b", "b+c", "a", "c"], ["a+b", "c"], ["a", "b+c"]),
    ],
)
def test_two_readings_are_refused_with_a_spelling_that_works_for_each(text, columns, whole, parts):
    with pytest.raises(InputError, match="is the name of a column") as refusal:
        parsed(text, "z", *columns)
    spellings = re.findall("'(z ~ .*?)'", str(refusal.value))
    assert [parsed(one, "z", *columns).covariates for one in spellings] == [whole, parts]


@pytest.mark.parametrize("text", ["z ~ x - nope", "z ~ x - s(nope)", "z ~ x + nope - nope"])
def test_a_name_that_does_not_exist_is_an_error_even_if_it_is_removed(text):
    with pytest.raises(InputError, match="no column 'nope'"):
        parsed(text, "z", "x")


def test_a_difference_is_never_taken_for_its_first_column_in_silence():
    with pytest.raises(InputError, match=r"put arithmetic inside I\("):
        parsed("g - r ~ 1", "g", "r")
    with pytest.warns(FitWarning, match=r"'r' is not in the model.*I\(a - b\)"):
        parsed("z ~ g - r", "z", "g", "r")
    assert len(parsed("z ~ g * r - g:r", "z", "g", "r").terms) == 2


def test_two_readings_with_the_same_numbers_are_not_refused():
    g, r = np.array([20.5, 18.1, np.nan]), np.array([19.9, 17.7, 16.0])
    table = pd.DataFrame({"z": 0.0, "g": g, "r": r, "g-r": g - r, "log(r)": np.log(r)}, dtype="f4")
    assert parse_formula("z ~ s(g-r) + log(r)", table).text == "z ~ s(g-r) + log(r)"
    for text, other in [("z ~ s(g-r)", table.assign(r=r + 0.01)), ("z ~ g-r", table)]:
        with pytest.raises(InputError, match="is the name of a column"):
            parse_formula(text, other)


def test_a_misspelt_response_with_a_hyphen_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"no column 'P-value'.*'P\.Value'"):
        parsed("P-value ~ 1", "P.Value", "P")
