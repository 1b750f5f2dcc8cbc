import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import interpolate, stats

from covtwogroups import FitWarning, InputError
from covtwogroups._formula.design import Design, read_inputs
from covtwogroups._formula.parsing import parse_formula

X = np.array([0.3, 1, 1.5, 2, 2, 4.5, 7, 7.25, 11, 12, 20, 31])
# Rows 2, 7 and 11 of splines::bs(X, ...), from R 4.2.
FROM_R = {
    "bs(x, df=3)": [
        [0.0653200755, 0.0015241351, 0.0000118544],
        [0.4001321194, 0.1117035500, 0.0103946359],
        [0.2471483553, 0.4426202364, 0.2642308684],
    ],
    "bs(x, df=5)": [
        [0.7084808990, 0.0871759962, 0.0008014805, 0, 0],
        [0.0077220519, 0.6795681484, 0.2898432489, 0.0228665508, 0],
        [0, 0.0664445193, 0.3288779216, 0.4711576688, 0.1335198903],
    ],
    "bs(x, knots=[3, 10], degree=2)": [
        [0.4325937239, 0.0187094311, 0, 0],
        [0.1325478645, 0.7858194824, 0.0816326531, 0],
        [0, 0.2057823129, 0.5674603175, 0.2267573696],
    ],
}


def learn(terms, **columns):
    """The design, and the solver's matrix."""
    formula, frame, states = parse_formula(f"z ~ {terms}"), pd.DataFrame(columns), {}
    return Design.learn(formula, read_inputs(formula, frame, states), states, len(frame))


def named_columns(terms, **columns):
    """The columns that the coefficients refer to, recovered from the solver's."""
    design, matrix = learn(terms, **columns)
    return pd.DataFrame(np.linalg.solve(design.to_raw.T, matrix).T, columns=design.names)


def assert_spans(matrix, columns):
    expected = np.column_stack([np.ones(matrix.shape[1]), columns])
    assert len(matrix) == np.linalg.matrix_rank(expected)
    np.testing.assert_allclose(
        matrix.T @ np.linalg.lstsq(matrix.T, expected)[0], expected, atol=1e-8
    )


@pytest.mark.parametrize("term", FROM_R)
def test_bs_gives_the_columns_that_r_gives(term):
    np.testing.assert_allclose(
        named_columns(term, x=X).iloc[[1, 6, 10], 1:], FROM_R[term], atol=1e-9
    )


@pytest.mark.parametrize("term", ["bs(x, df=3)", "bs(x)", "bs(x, 3)", "poly(x, 3)"])
def test_three_degrees_of_freedom_span_the_cubics(term):
    assert_spans(learn(term, x=X)[1], np.column_stack([X, X**2, X**3]) / [31, 31**2, 31**3])


def test_s_is_a_cubic_spline_on_mid_ranks():
    ranks = (stats.rankdata(X) - 1) / (len(X) - 1)
    knots = [0] * 4 + [1 / 3, 2 / 3] + [1] * 4
    assert_spans(
        learn("s(x, df=5)", x=X)[1], interpolate.BSpline.design_matrix(ranks, knots, 3).toarray()
    )


def test_s_ignores_any_increasing_change_of_scale():
    x = np.random.default_rng(0).normal(size=30_000)  # past the size at which ranks are thinned
    np.testing.assert_allclose(learn("s(x)", x=x)[1], learn("s(x)", x=np.exp(5 * x))[1], atol=0.005)


@pytest.mark.parametrize(("rows", "columns"), [(50, 3), (1_000, 5), (10_000, 8), (100_000, 10)])
def test_s_grows_with_the_rows_as_documented(rows, columns):
    assert len(learn("s(x)", x=np.arange(rows))[1]) == 1 + columns


@pytest.mark.parametrize("values", [2, 3, 4])
def test_s_of_a_few_values_gives_each_its_own_prior(values):
    x = np.arange(1_200) % values
    assert_spans(learn("s(x)", x=x)[1], np.eye(values)[x])


def test_the_solver_gets_uncorrelated_columns_of_variance_one():
    rng = np.random.default_rng(0)
    matrix = learn("s(x) + bs(y, df=4) + x:y", x=rng.random(500), y=1e9 * rng.random(500))[1]
    np.testing.assert_allclose(matrix @ matrix.T / 500, np.eye(len(matrix)), atol=1e-8)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("log(x)", np.log(X)),
        ("np.log10(x + 1)", np.log10(X + 1)),
        ("I(-x**2 / 4)", -(X**2) / 4),
        ("{sqrt(x) * 2}", 2 * X**0.5),
        ("I(x >= 7)", X >= 7),
        ("scale(x)", (X - X.mean()) / X.std(ddof=1)),
        ("center(abs(x - 5))", abs(X - 5) - abs(X - 5).mean()),
    ],
)
def test_arithmetic_is_numpys(term, expected):
    np.testing.assert_allclose(named_columns(term, x=X).iloc[:, 1], expected, atol=1e-9)


@pytest.mark.parametrize("term", ["I(x > 1)", "I(x != 1)", "I(x**0)", "C(x > 1)"])
def test_arithmetic_never_turns_a_missing_value_into_a_number(term):
    inputs = read_inputs(parse_formula(f"z ~ {term}"), pd.DataFrame({"x": [0, np.nan, 2]}), {})
    assert np.isnan(*inputs.values()).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ("g", ["g[T.b]", "g[T.c]"]),
        ("g * x", ["g[T.b]", "g[T.c]", "x", "g[T.b]:x", "g[T.c]:x"]),
        ("g:x", ["g[a]:x", "g[b]:x", "g[c]:x"]),
        ("C(k)", ["C(k)[T.10]"]),
        ("(x + k)**2 - k", ["x", "x:k"]),
    ],
)
def test_categories_and_interactions_are_coded_as_in_r(terms, names):
    found = named_columns(terms, g=list("cab") * 4, x=X, k=[10, 9] * 6)
    assert list(found) == ["Intercept", *names]
    if "g[T.c]:x" in names:
        np.testing.assert_allclose(found["g[T.c]:x"], X * ([1, 0, 0] * 4), atol=1e-9)


@pytest.mark.parametrize("dtype", [object, "string", "category", pd.ArrowDtype(pa.string())])
def test_text_of_any_type_is_a_category(dtype):
    column = pd.Series(list("cab") * 4, dtype=dtype)
    assert learn("g", g=column)[0].names == ["Intercept", "g[T.b]", "g[T.c]"]


def test_a_pandas_category_sets_the_reference_level():
    column = pd.Categorical(["low", "high"] * 6, categories=["unused", "low", "high"])
    assert learn("g", g=column)[0].names == ["Intercept", "g[T.high]"]


@pytest.mark.parametrize("spelling", ["LIVER", "liver.", " liver", "\uff4civer"])
def test_two_spellings_of_one_word_get_a_warning(spelling):
    with pytest.warns(FitWarning, match="'g' has the categories.*spell them alike"):
        learn("g", g=["liver", spelling, "lung"] * 4)


def test_genotypes_are_not_taken_for_spellings():
    assert len(learn("g", g=["AA", "Aa", "aa"] * 4)[1]) == 3


@pytest.mark.parametrize("rows", [37, 1_001, 5_002, 40_003])
def test_identical_rows_get_identical_columns(rows):
    matrix = learn("bs(x, df=20)", x=np.arange(rows) % 30)[1]
    assert np.array_equal(matrix[:, 30:], matrix[:, :-30])


def test_numbers_spoilt_by_one_word_are_not_taken_for_categories():
    with pytest.raises(InputError, match=r"'my x' has 1 cell.*'low'.*write C\(`my x`\)"):
        learn("`my x`", **{"my x": ["1", "2", "low", "2"] + ["1"] * 20})


@pytest.mark.parametrize("term", ["bs(x, df=6)", "poly(x, 4)"])
def test_a_spline_on_too_few_values_keeps_what_it_can_and_says_so(term):
    x = np.arange(90) % 3
    with pytest.warns(FitWarning, match="other columns already determine"):
        assert_spans(learn(term, x=x)[1], np.eye(3)[x])


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("bs(x, df=2)", "df must be a whole number from 3 to 100, not 2"),
        ("s(x, df=2.5)", "df must be a whole number from 1 to 100"),
        ("s(x, df=1000000000)", "from 1 to 100"),
        ("poly(x, 11)", "degree must be"),
        ("bs(x, knots=[40])", "between 0.3 and 31"),
        ("bs(x, knots='a')", "between 0.3 and 31"),
        ("bs(x, df=9, knots=[4])", "give df, or else"),
        ("I(x * 1e300)", "beyond 1e.150"),
        ("I(x * 1e149):I(x * 1e300)", "beyond 1e.150"),
    ],
)
def test_a_term_that_cannot_be_built_is_refused_by_name(term, message):
    with pytest.raises(InputError, match=rf"^.{term[0]}.*{message}"):
        learn(term, x=X)
