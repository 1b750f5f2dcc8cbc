"""From an expression matrix and group labels to a z-score for each gene."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, choose, counted, unknown, warn
from covtwogroups._numerics.tails import t_to_z
from covtwogroups._tables import as_frame, numeric_column
from covtwogroups._typing import Floats

_FEWEST_SAMPLES = 2  # in a group, for it to have a variance


class _Group(NamedTuple):
    """One group's summary of each gene."""

    size: Floats
    mean: Floats
    variance: Floats


def two_sample_z(
    expression: Any,
    groups: Any,
    *,
    method: Literal["welch", "pooled"] = "welch",
    df: float | None = None,
    reference: Hashable | None = None,
) -> pd.DataFrame:
    """Compare two groups of samples, gene by gene.

    Parameters
    ----------
    expression : 2-D array or table
        A row for each gene (or any other feature) and a column for each sample. The transpose is
        recognised from `groups`. A missing value is left out of its own gene only.
    groups : array_like
        One of two labels for each sample. A Series is matched to a DataFrame's samples by name.
    method : {"welch", "pooled"}
        Whether each group has its own variance, or both share one.
    df : float, optional
        Degrees of freedom to use in place of the method's own. Efron's prostate z-values are
        Welch's t with ``df=100``.
    reference : label, optional
        The group whose mean is subtracted. By default it is the lower of numbers, booleans or
        ordered categories, and otherwise the first label in `groups`.

    Returns
    -------
    pandas.DataFrame
        For each gene, the difference of the means ``estimate``, its standard error ``se``, their
        ratio ``t``, its ``df``, and the ``z`` with the same tail probability. ``attrs["contrast"]``
        says which way the difference goes. A gene with under two values in a group, or with no
        variation within either, has NaN for ``t`` and ``z``, and a warning counts such genes.

    Examples
    --------
    >>> expression = [[1.0, 2.0, 3.0, 7.0, 8.0, 9.0], [5.0, 4.0, 6.0, 4.0, 5.0, 3.0]]
    >>> genes = two_sample_z(expression, ["control"] * 3 + ["treated"] * 3)
    >>> genes.round(2)
       estimate    se     t   df     z
    0       6.0  0.82  7.35  4.0  3.12
    1      -1.0  0.82 -1.22  4.0 -1.06
    >>> genes.attrs["contrast"]
    'treated - control'
    """
    standard_error = choose("method", method, {"welch": _welch, "pooled": _pooled})
    if df is not None and not (isinstance(df, Real) and df > 0):
        raise InputError(f"df must be a positive number, not {df!r}. Omit it for the method's own.")
    if np.ndim(groups) != 1:
        raise InputError("groups must be a list or a column with one label for each sample.")
    labels = as_frame({"groups": groups})["groups"]
    reference, other = _two_labels(labels, reference)
    matrix = _numeric_matrix(expression)
    if isinstance(groups, pd.Series) and isinstance(expression, pd.DataFrame):
        matrix = _samples_by_name(matrix, labels)
    else:
        matrix = _samples_by_position(matrix, labels)

    values = matrix.to_numpy()
    first, second = (_summarise(values[:, labels.isin([label])]) for label in (reference, other))
    with np.errstate(invalid="ignore"):  # 0 / 0 where a gene does not vary
        se, own_df = standard_error(first, second)
    estimate, usable = second.mean - first.mean, se > 0
    t = estimate / np.where(usable, se, np.nan)
    degrees = np.where(usable, own_df if df is None else df, np.nan)
    if not usable.all():
        warn(
            f"t and z are NaN for {counted(int((~usable).sum()), 'gene')} (the first is "
            f"{matrix.index[~usable][0]}) with under {_FEWEST_SAMPLES} values in a group, or no "
            "variation within either. A fit sets such rows aside."
        )
    columns = {"estimate": estimate, "se": se, "t": t, "df": degrees, "z": t_to_z(t, degrees)}
    result = pd.DataFrame(columns, index=matrix.index)
    result.attrs["contrast"] = f"{other} - {reference}"
    return result


def _summarise(values: Floats) -> _Group:
    """SciPy's ttest_ind would do, but it is a hundred times slower once any value is missing."""
    count = (~np.isnan(values)).sum(axis=1)
    size = np.where(count >= _FEWEST_SAMPLES, count, np.nan)
    # Measured from one of its own values, a constant gene has a variance of exactly 0.
    origin = np.fmax.reduce(values, axis=1)
    shifted = values - origin[:, None]
    mean = np.nansum(shifted, axis=1) / size
    variance = np.nansum((shifted - mean[:, None]) ** 2, axis=1) / (size - 1)
    return _Group(size, origin + mean, variance)


def _welch(first: _Group, second: _Group) -> tuple[Floats, Floats]:
    """The standard error, and Satterthwaite's degrees of freedom."""
    variance = first.variance / first.size + second.variance / second.size
    share = first.variance / first.size / variance
    df = 1 / (share**2 / (first.size - 1) + (1 - share) ** 2 / (second.size - 1))
    return np.sqrt(variance), df


def _pooled(first: _Group, second: _Group) -> tuple[Floats, Floats]:
    df = first.size + second.size - 2
    variance = ((first.size - 1) * first.variance + (second.size - 1) * second.variance) / df
    return np.sqrt(variance * (1 / first.size + 1 / second.size)), df


def _two_labels(labels: pd.Series, reference: Hashable | None) -> tuple[Hashable, Hashable]:
    """The reference group's label, then the other's."""
    distinct = labels.dropna().drop_duplicates().infer_objects()
    if pd.api.types.is_numeric_dtype(distinct) or getattr(distinct.dtype, "ordered", False):
        distinct = distinct.sort_values()
    names = distinct.tolist()
    if len(names) != 2:
        raise InputError(
            f"groups must hold exactly 2 different labels, and holds {len(names):,}: "
            f"{names[:5]}{' and more' if names[5:] else ''}. Keep the samples of two groups."
        )
    for name in names:
        if labels.isin([name]).sum() < _FEWEST_SAMPLES:
            raise InputError(
                f"Group {name!r} has 1 sample, so it has no variance. "
                f"Each group needs at least {_FEWEST_SAMPLES}."
            )
    if reference is not None and reference not in names:
        raise unknown("group", reference, names)
    if unlabelled := int(labels.isna().sum()):
        warn(f"Left out {counted(unlabelled, 'sample')} with no label in groups.")
    return (names[1], names[0]) if reference == names[1] else (names[0], names[1])


def _numeric_matrix(expression: Any) -> pd.DataFrame:
    if isinstance(expression, np.ndarray | list | tuple):
        shapes = {np.shape(row) for row in expression} if np.iterable(expression) else set()
        if [len(shape) for shape in shapes] != [1]:
            raise InputError("expression must be a matrix: a row of equal length for each gene.")
        expression = pd.DataFrame(expression)
    table = as_frame(expression)
    if table.empty:
        raise InputError("expression is empty. It needs a row for each gene.")
    for position in np.flatnonzero([dtype.kind not in "fiub" for dtype in table.dtypes]).tolist():
        try:
            table.isetitem(position, numeric_column(table, table.columns[position]))
        except InputError as error:
            raise InputError(f"{error} If the column holds names, make it the index.") from None
    values = table.to_numpy(dtype=float, na_value=np.nan)
    if (infinite := np.isinf(values)).any():
        row, column = np.argwhere(infinite)[0]
        raise InputError(
            f"expression has {counted(int(infinite.sum()), 'infinite value')} (the first is in row "
            f"{table.index[row]}, column {table.columns[column]}). If these are logarithms of zero "
            "counts, add a pseudo-count first; otherwise make them NaN."
        )
    return pd.DataFrame(values, index=table.index, columns=table.columns, copy=False)


def _samples_by_name(matrix: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """The matrix with a column for each label, in the labels' order."""
    names = labels.index
    unnamed = names.equals(pd.RangeIndex(len(names)))
    if unnamed and matrix.shape[0] == matrix.shape[1]:  # row numbers would match by accident
        return _samples_by_position(matrix, labels)
    matches = [
        turned if turned.columns.equals(names) else turned.loc[:, names]
        for turned in (matrix, matrix.T)
        if turned.columns.equals(names)
        or (names.is_unique and turned.shape[1] == len(names) and names.isin(turned.columns).all())
    ]
    if len(matches) == 1:
        return matches[0]
    if matches or len(names) not in matrix.shape or unnamed:
        return _samples_by_position(matrix, labels)
    raise InputError(
        "The index of groups matches neither the columns nor the rows of expression. "
        "Give both the same sample names, or pass groups as a list in the samples' order."
    )


def _samples_by_position(matrix: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    rows, columns = matrix.shape
    if len(labels) not in matrix.shape:
        raise InputError(
            f"groups has {counted(len(labels), 'label')}, but expression has "
            f"{counted(rows, 'row')} and {counted(columns, 'column')}. Give each sample one label."
        )
    if rows == columns:
        warn(
            "expression is square, so its columns were taken as the samples. To leave no doubt, "
            "pass a DataFrame, and groups as a Series indexed by the samples' names."
        )
    return matrix if columns == len(labels) else matrix.T
