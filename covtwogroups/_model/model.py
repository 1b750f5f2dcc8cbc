"""The model that users build."""

import inspect
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covtwogroups._errors import InputError, choose, counted, recording, unknown
from covtwogroups._estimators import METHODS
from covtwogroups._formula.names import quoted
from covtwogroups._formula.parsing import parse_formula
from covtwogroups._formula.units import with_units
from covtwogroups._model.fit import Fit
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import prepare
from covtwogroups._model.publish import working
from covtwogroups._rows import as_table
from covtwogroups._tables import is_dask, snapshot

_ROWS_PER_COEFFICIENT = 10  # for the methods that do not shrink


class TwoGroups:
    """The model ``Y | X = x ~ prior(x) * signal + (1 - prior(x)) * null``.

    Parameters
    ----------
    formula : str
        ``"response ~ terms"``. ``s(x)`` is a spline that needs no settings, ``bs(x, df=3)`` is R's
        B-spline and ``C(x)`` is a category. ``"z ~ 1"`` uses no covariates. A name that could be
        read as arithmetic on other columns goes in backticks.
    data : DataFrame, astropy Table, polars or Dask DataFrame, or dict of columns
        Rows with a missing value keep their place in the results, as NaN. A Dask DataFrame stays
        on its workers, and its results are lazy Dask collections.
    statistic : {"z", "p", "t"}
        What the response holds. ``"z"`` stands for any real-valued measurement.
    null : "empirical", one of ``ctg.nulls``, or a frozen SciPy distribution, optional
        By default N(0, 1), or uniform for p-values. For t statistics it describes their z-scores.
    prior : {"logit", "probit", "cloglog", "increasing", "decreasing"}
        The monotone priors take one covariate.
    signal : {"mixture", "decreasing", "normal"}, optional
        By default a Gaussian location mixture, or a decreasing density for p-values.
    se : str, optional
        A column of standard errors. The response is then an estimate, and the null describes
        estimate / se. With ``signal="normal"`` and a given null other than N(0, 1), the response is
        a measurement, and the null describes its true value.
    df : float or str, optional
        The degrees of freedom of t statistics, or a column of them.
    blocks : str, optional
        A column of labels, such as chromosomes. Rows in one block may be dependent, so each row's
        weight is learnt from other blocks, and the rule is ``"weighted"``.
    min_effect : float, optional
        With `se`, a row is null if its true effect is at most this large, in either direction.
    total : int, optional
        The number of tests, if the table lists only those with the smallest p-values.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> table = ctg.simulate()
    >>> fit = ctg.TwoGroups("z ~ s(x1) + s(x2)", table).fit()
    >>> bool(table["is_signal"][fit.reject(0.1)].mean() > 0.85)
    True
    """

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        statistic: str = "z",
        null: Any = None,
        prior: str = "logit",
        signal: str | None = None,
        se: Hashable | None = None,
        df: Hashable | None = None,
        blocks: Hashable | None = None,
        min_effect: float | None = None,
        total: int | None = None,
    ) -> None:
        if isinstance(data, str) and not isinstance(formula, str):
            raise InputError("The formula comes first, as in TwoGroups('z ~ s(x)', table).")
        options = Options.checked(statistic, null, prior, signal, se, df, blocks, min_effect, total)
        self._warnings: list[str] = []
        with working(), recording(self._warnings):
            table = data if is_dask(data) else snapshot(data)
            frame = as_table(table).frame
            terms = with_units(parse_formula(formula, frame), frame, options.se)
            self._prepared = prepare(table, terms, options)

    if not TYPE_CHECKING:  # A type checker would accept every misspelt attribute.

        def __getattr__(self, name: str) -> NoReturn:
            advice = ""
            if not name.startswith("_") and hasattr(Fit, name):
                advice = f" It belongs to the result: write fit = model.fit(), then use fit.{name}."
            raise AttributeError(f"A TwoGroups model has no attribute {name!r}.{advice}")

    @classmethod
    def from_arrays(cls, y: ArrayLike, X: ArrayLike | None = None, **options: Any) -> "TwoGroups":
        """The same model from arrays, with each column of `X` as one linear term.

        Parameters
        ----------
        y : array_like
            One statistic a row. A Series lends the results its index.
        X : array_like, optional
            Rows by covariates, which are named ``x1``, ``x2``, ... unless `X` is a DataFrame. The
            intercept is added for you.
        **options
            As for `TwoGroups`, except that `se`, `df` and `blocks` are numbers or arrays.

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> table = ctg.simulate("B")
        >>> list(ctg.TwoGroups.from_arrays(table["z"], table[["x1", "x2"]]).fit().params.index)
        ['Intercept', 'x1', 'x2']
        """
        known = list(inspect.signature(cls).parameters)[2:]
        for name in options.keys() - known:
            raise unknown("option", name, known)
        covariates = _columns(X)
        columns = {_unused("y", covariates): y}
        for name in ("se", "df", "blocks"):
            given = options.get(name)
            if given is not None and (name == "se" or np.ndim(given)):
                options[name] = _unused(name, covariates)
                columns[options[name]] = given if np.ndim(given) else np.full(np.shape(y), given)
        terms = " + ".join(map(quoted, covariates)) or "1"
        return cls(f"{next(iter(columns))} ~ {terms}", _table(columns | covariates), **options)

    def __repr__(self) -> str:
        prepared = self._prepared
        rows = counted(prepared.problem.size, "usable row")
        if not prepared.problem.rows.local:
            rows += f" in {counted(prepared.table.partitions, 'partition')}"
        return f"TwoGroups({prepared.formula.text!r}, {rows})"

    def fit(self, method: str | None = None, **options: Any) -> Fit:
        """Estimate the prior and the signal. The same input always gives the same fit.

        Parameters
        ----------
        method : {"regularized", "joint", "marginal1", "marginal2", "fdrreg"}, optional
            The default is ``"regularized"``, which is built to hold the FDR, or ``"joint"``, the
            maximum likelihood estimate, for ``signal="normal"``.
        **options
            For ``"joint"``, ``start``: another fit of this model, the name of one of the last three
            methods, or ``"best"`` of them. For ``"marginal2"``, ``moment``: ``"mean"`` or
            ``"abs"``. For ``"fdrreg"``, ``ridge=0.01`` and ``seed=0``.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import covtwogroups as ctg
        >>> model = ctg.TwoGroups("z ~ x1 + x2", ctg.simulate("B", n=2_000))
        >>> model.fit("joint").loglik > model.fit("fdrreg", ridge=1).loglik
        True
        """
        warnings = list(self._warnings)
        with working(), recording(warnings):
            fit = self._fit(method, options)
        fit._analysis.warnings[:0] = warnings
        return fit

    def _fit(self, method: str | None, options: dict[str, Any]) -> Fit:
        prepared = self._prepared
        method = prepared.options.default_method if method is None else method
        estimator = choose("method", method, METHODS)
        accepted = list(inspect.signature(estimator).parameters)[1:]
        for name in options.keys() - accepted:
            listed = " and ".join(accepted) or "no options"
            raise InputError(f"method={method!r} takes {listed}, and not {name!r}.")
        if prepared.problem.priors.linear:
            _check_rows(method, prepared.problem.size, len(prepared.design.transform))
        settings = dict(options)
        if not isinstance(options.get("start"), str | None):
            options["start"], settings["start"] = self._estimate_of(options["start"]), "another fit"
        return Fit._of(prepared, estimator(prepared.problem, **options), method, settings)

    def _estimate_of(self, start: object) -> object:
        mine = self._prepared
        if isinstance(start, Fit):
            theirs = start._prepared
            same_families = (theirs.options.prior, theirs.options.signal) == (
                mine.options.prior,
                mine.options.signal,
            )
            if same_families and theirs.design.transform.shape == mine.design.transform.shape:
                return start._estimate
        raise InputError(
            "start must name a method, or be a fit with the same terms, prior and signal."
        )


def _check_rows(method: str, rows: int, columns: int) -> None:
    if method != "regularized" and rows < _ROWS_PER_COEFFICIENT * columns:
        raise InputError(
            f"method={method!r} needs at least {_ROWS_PER_COEFFICIENT * columns} rows for "
            f"{counted(columns, 'coefficient')}, and there are {rows}. Use fewer terms, or "
            "method='regularized'."
        )


def _columns(covariates: Any) -> dict[str, Any]:
    if covariates is None:
        return {}
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame("x1" if covariates.name is None else covariates.name)
    if isinstance(covariates, pd.DataFrame):
        names = [str(name).replace("`", "'") for name in covariates.columns]
        if len(set(names)) < len(names):
            raise InputError("X has two columns with one name. Rename one.")
        return {name: covariates.iloc[:, place] for place, name in enumerate(names)}
    try:
        matrix = np.asanyarray(covariates)
    except ValueError:
        raise InputError("The rows of X have different lengths.") from None
    if matrix.ndim not in (1, 2):
        raise InputError(f"X must be rows by covariates, and it has shape {matrix.shape}.")
    columns = matrix.T if matrix.ndim == 2 else [matrix]
    return {f"x{place}": column for place, column in enumerate(columns, start=1)}


def _unused(name: str, taken: dict[str, Any]) -> str:
    return _unused(name + "_", taken) if name in taken else name


def _table(columns: dict[str, Any]) -> pd.DataFrame:
    """Rows are matched by position, so pandas inputs must agree on their order."""
    indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
    if any(len(index) == len(indexes[0]) and not index.equals(indexes[0]) for index in indexes):
        raise InputError("The inputs have different indexes. Align them, or pass plain arrays.")
    frame = snapshot(
        {k: v.reset_index(drop=True) if isinstance(v, pd.Series) else v for k, v in columns.items()}
    )
    return frame.set_axis(indexes[0]) if indexes else frame
