"""The distance covariance permutation test: do the covariates matter at all?

With A the doubly centred distances between rows of covariates, the statistic of Szekely, Rizzo and
Bakirov (2007) is T = sum_ij A_ij |y_i - y_j| / n. Its null distribution comes from permuting y.

**Exact, up to 10,000 rows.** As |u - v| = u + v - 2 min(u, v), and every row of A sums to zero,
T = -2 sum_ij A_ij min(y_i, y_j) / n. The pairs are visited as (i, i + s mod n) for the shifts s up
to n / 2, which meets each pair once and reads memory in order. A strip of a few shifts of A is
built, used for a whole batch of permutations while it is in the processor's cache, and dropped.
So a permutation costs one minimum and one multiply-add a pair, and memory is linear in n. Strips
are shared among threads and added in a fixed order.

**Grouped, beyond that.** The covariates are cut into at most 1,024 compact cells and the response
into at most 128, and each value is replaced by its cell's mean. T then depends only on the table
of counts. Past 400,000 rows a permuted table is drawn directly, at a cost that does not grow with
n. The p-value keeps its guarantee, because neither grouping looks at the pairing. The statistic is
approximate: on 10,000 normal rows with a trend in one covariate, it was within 1% of the exact one
for one or two covariates, 12% low for five and 44% low for ten.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, check_whole, counted, warn
from covtwogroups._numerics.distance_covariance import exact_statistics, grouped_statistics
from covtwogroups._progress import shown
from covtwogroups._tables import as_frame, numeric_column, unusable_cell
from covtwogroups._typing import Floats

_MOST_EXACT_ROWS = 10_000  # takes a few seconds, and the time grows with the square
_FEWEST_ROWS = 3  # with two, both orders give the same statistic
_MOST_CATEGORIES = 200  # each becomes a column
_CATEGORICAL = ("string", "categorical")
_ROUNDING = 1e-9  # statistics this close, relative to the largest, are tied


@dataclass(frozen=True)
class IndependenceResult:
    """What `independence_test` found. Its docstring describes the fields."""

    statistic: float
    pvalue: float
    method: Literal["exact", "grouped"]
    permutations: int
    rows_used: int
    rows_set_aside: int


def independence_test(y: Any, X: Any, permutations: int = 199, seed: int = 0) -> IndependenceResult:
    """Test whether the response depends on the covariates in any way, by distance covariance.

    Parameters
    ----------
    y : array_like
        The response, one number for each row.
    X : array_like or table
        One covariate, or a column for each. Distances use the values as given, so a covariate in
        large units outweighs the others: standardise or rank them to weigh them alike. Different
        categories of a text or categorical column are 1 apart.
    permutations : int
        How often to shuffle `y`. The smallest possible p-value is 1 / (permutations + 1).
    seed : int
        The seed of the shuffles. The order of the rows does not matter.

    Returns
    -------
    result
        ``statistic`` is n times the squared distance covariance. ``pvalue`` is valid at any n, if
        the rows are independent draws. ``method`` is "exact" up to 10,000 rows. Beyond that it is
        "grouped": close values are pooled, which leaves the p-value valid and approximates the
        statistic, coarsely for more than a few covariates. ``rows_set_aside`` counts the rows with
        a missing or infinite value, ``rows_used`` the others, and ``permutations`` is as given.

    Examples
    --------
    A covariate that changes the spread of the response, and not its mean:

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(size=300)
    >>> result = independence_test(x * rng.normal(size=300), x)
    >>> result.pvalue, result.method
    (0.005, 'exact')
    """
    check_whole("permutations", permutations, least=1)
    check_whole("seed", seed, least=0)
    rows, set_aside = _usable_rows(y, X)
    rows = rows[np.lexsort(rows.T)]  # so that the user's order cannot change the shuffles
    (response, y_unit), (covariates, x_unit) = _near_one(rows[:, 0]), _near_one(rows[:, 1:])

    n, rng = len(rows), np.random.default_rng(seed)
    exact = n <= _MOST_EXACT_ROWS
    compute = exact_statistics if exact else grouped_statistics
    with shown():
        statistics = compute(response, covariates, permutations, rng)
    as_large = statistics >= statistics[0] - _ROUNDING * np.abs(statistics).max()
    return IndependenceResult(
        statistic=max(float(statistics[0]), 0.0) * y_unit * x_unit,
        pvalue=float(as_large.mean()),
        method="exact" if exact else "grouped",
        permutations=int(permutations),
        rows_used=n,
        rows_set_aside=set_aside,
    )


def _near_one(values: Floats) -> tuple[Floats, float]:
    """Values centred and rescaled, so that squares neither overflow nor vanish, and their unit."""
    centred = values - np.median(values, axis=0)
    unit = float(np.abs(centred).max())
    return centred / unit, unit


def _usable_rows(y: Any, X: Any) -> tuple[Floats, int]:
    """The complete rows with the response as first column, and the number of other rows."""
    if np.ndim(y) != 1:
        raise InputError("y must hold one number for each row. Pass one column, as in table['z'].")
    response, table = numeric_column(as_frame({"y": y}), "y"), _covariate_table(X)
    if len(table) != len(response):
        raise InputError(
            f"y has {counted(len(response), 'value')} but X has {counted(len(table), 'row')}. "
            "X needs a row for each value of y, and a column for each covariate."
        )
    both_labelled = isinstance(y, pd.Series) and isinstance(X, pd.Series | pd.DataFrame)
    if both_labelled and not y.index.equals(X.index):
        raise InputError(
            "y and X have different indexes, so their rows cannot be paired. "
            "Take both from one DataFrame, or pass arrays."
        )
    rows = np.column_stack([response, *(_coordinates(table, name) for name in table.columns)])
    if infinite := int(np.isinf(rows).any(axis=1).sum()):
        warn(
            f"Set aside {counted(infinite, 'row')} with an infinite value, which has no distance "
            "to the others. To keep such rows, test the ranks of the values."
        )
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < _FEWEST_ROWS:
        raise InputError(
            f"The test needs at least {_FEWEST_ROWS} rows with no missing value, and has "
            f"{len(rows)} of {len(response):,}. Add rows, or drop a mostly missing covariate."
        )
    for name, values in ("y", rows[:, 0]), ("X", rows[:, 1:]):
        if (values == values[0]).all():
            raise InputError(
                f"{name} is the same in every usable row, so there is nothing to test. "
                "Choose a column that varies."
            )
    return rows, len(response) - len(rows)


def _covariate_table(X: Any) -> pd.DataFrame:
    if isinstance(X, list | tuple):
        if len({np.shape(row) for row in X}) > 1:
            raise InputError("The rows of X differ in length. Give each row every covariate.")
        return _covariate_table(np.array(X, dtype=object)).infer_objects()
    dimensions = len(getattr(X, "shape", ()))
    if dimensions == 1:
        return as_frame({"X": X})
    if isinstance(X, np.ndarray):
        if dimensions != 2:
            raise InputError(f"X has {dimensions} dimensions. Give it a column for each covariate.")
        return as_frame({f"X[:, {position}]": column for position, column in enumerate(X.T)})
    return as_frame(X)


def _coordinates(table: pd.DataFrame, name: Any) -> Floats:
    """A numeric column as it is, or a column for each category."""
    column = table[name]
    is_text = isinstance(column, pd.Series) and pd.api.types.infer_dtype(column) in _CATEGORICAL
    if not is_text:
        return numeric_column(table, name)
    if complaint := unusable_cell(table, name):
        raise InputError(complaint)
    codes, categories = pd.factorize(column, sort=True)
    if len(categories) > min(_MOST_CATEGORIES, len(column) / 2):
        raise InputError(
            f"Column {name!r} has {len(categories):,} categories in {len(column):,} rows, and "
            "looks like an identifier. Leave it out of X, or merge its categories."
        )
    corners = np.equal.outer(codes, np.arange(max(len(categories), 1))) / np.sqrt(2)
    return np.where(codes[:, None] < 0, np.nan, corners)
