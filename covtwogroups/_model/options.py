"""A model's options, and which of them go together."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral, Real
from types import NoneType
from typing import Any

import numpy as np

from covtwogroups._errors import InputError, choose
from covtwogroups._priors import PRIORS
from covtwogroups._results.description import STATISTICS
from covtwogroups._signals import SIGNALS
from covtwogroups.nulls import Empirical, FromSample, Normal
from covtwogroups.nulls._base import Null, RowNull
from covtwogroups.nulls._choice import as_null
from covtwogroups.nulls._uniform import Uniform


@dataclass(frozen=True)
class Options:
    statistic: str
    null: Null | Empirical | None
    prior: str
    signal: str
    se: Hashable | None
    df: Hashable | None  # a number, or the name of a column
    blocks: Hashable | None = None
    min_effect: float | None = None
    total: int | None = None

    @classmethod
    def checked(
        cls,
        statistic: str,
        null: object,
        prior: str,
        signal: str | None,
        se: Any,
        df: Any,
        blocks: Any = None,
        min_effect: Any = None,
        total: Any = None,
    ) -> "Options":
        choose("statistic", statistic, STATISTICS)
        choose("prior", prior, PRIORS)
        if signal is None:
            signal = "decreasing" if statistic == "p" or min_effect is not None else "mixture"
        choose("signal", signal, SIGNALS)
        if se is not None and not isinstance(se, str | int):
            raise InputError("se must name a column. To pass arrays, use TwoGroups.from_arrays.")
        if isinstance(df, bool) or not issubclass(type(df), str | Real | NoneType):
            raise InputError(
                "df must be a number or name a column. To pass arrays, use TwoGroups.from_arrays."
            )
        if blocks is not None and not isinstance(blocks, str | int):
            raise InputError("blocks must name a column, whose labels say which rows go together.")
        if min_effect is not None:
            if isinstance(min_effect, bool) or not isinstance(min_effect, Real):
                raise InputError(f"min_effect must be a number, not {min_effect!r}.")
            min_effect = float(min_effect)
        if total is not None:
            whole = isinstance(total, Integral) or (isinstance(total, float) and total.is_integer())
            if isinstance(total, bool) or not whole:
                raise InputError(f"total must be the number of tests, not {total!r}.")
            total = int(total)
        options = cls(statistic, as_null(null), prior, signal, se, df, blocks, min_effect, total)
        if conflict := options._conflict_of_hypotheses() or options._conflict():
            raise InputError(conflict)
        return options

    @property
    def default_method(self) -> str:
        return "regularized" if SIGNALS[self.signal].nonparametric else "joint"

    @property
    def default_rule(self) -> str:
        if self.total is not None:
            return "bh"
        return "weighted" if self.as_pvalues or self.blocks is not None else "lfdr"

    @property
    def as_pvalues(self) -> bool:
        """Whether the model sees p-values: the user's, or those of the test of `min_effect`."""
        return self.statistic == "p" or self.min_effect is not None

    @property
    def measured(self) -> bool:
        """Whether the null describes true values that errors blur, and not estimate / error."""
        given = isinstance(self.null, Null) and self.null != Normal()
        return self.se is not None and self.signal == "normal" and given

    @property
    def few_df(self) -> bool:
        """Whether these are t statistics that may be far from normal. A column of df may be."""
        return self.statistic == "t" and not (isinstance(self.df, Real) and float(self.df) > 30)

    def row_null(self, null: Null) -> RowNull:
        """P-values are calibrated by their null beforehand, so their rows' null is uniform."""
        return RowNull(Uniform() if self.as_pvalues else null, self.measured)

    def _conflict_of_hypotheses(self) -> str | None:
        if self.total is not None and (self.statistic != "p" or self.null is not None):
            return (
                "total= is for a list of the smallest p-values, under the uniform null. Convert "
                "the column to p-values, use statistic='p', and leave `null` out."
            )
        if self.min_effect is None:
            return None
        if not 0 < self.min_effect < np.inf:
            return f"min_effect must be positive, in the response's units, not {self.min_effect:g}."
        if self.se is None or self.statistic == "p":
            return "min_effect= needs estimates as the response, and their errors in se=."
        if self.null is not None or not SIGNALS[self.signal].for_pvalues:
            return (
                "min_effect= sets the null, and models the p-values of its test. Leave `null` and "
                "`signal` out."
            )
        return None

    def _conflict(self) -> str | None:
        pvalues = self.as_pvalues
        if SIGNALS[self.signal].for_pvalues and not pvalues:
            return f"signal={self.signal!r} is a density on [0, 1], for statistic='p' alone."
        if pvalues and not SIGNALS[self.signal].for_pvalues:
            return (
                f"signal={self.signal!r} describes signed statistics, and p-values have no sign. "
                "Leave `signal` out, or pass the z-scores with statistic='z'."
            )
        if pvalues and isinstance(self.null, Empirical | Normal):
            return (
                "An empirical or normal null describes z-scores, not p-values. Leave `null` out, "
                "or pass the z-scores with statistic='z'."
            )
        if pvalues and isinstance(self.null, FromSample):
            return (
                "A histogram of p-values cannot resolve the small ones, which decide the result. "
                "Convert the column and the sample to z-scores, and use statistic='z'."
            )
        if pvalues and isinstance(self.null, Null) and np.ptp(self.null.cdf([0, 1])) < 1:
            return f"The null of p-values must lie on [0, 1], and {self.null!r} does not."
        if self.statistic == "p" and self.se is not None:
            return "P-values have no standard errors. Leave `se` out, or pass the estimates."
        if self.statistic == "t" and self.df is None:
            return "statistic='t' needs df=, the degrees of freedom: a number or a column."
        if self.statistic != "t" and self.df is not None:
            return "df= is for t statistics. Add statistic='t', or leave `df` out."
        if isinstance(self.df, Real) and not float(self.df) > 0:
            return f"df must be positive, not {self.df}."
        shaped = isinstance(self.null, Null) and not isinstance(self.null, Normal)
        if self.se is not None and shaped and not self.measured:
            return (
                f"With se= and signal={self.signal!r}, a row is an effect plus normal noise, which "
                f"the null {self.null!r} contradicts. For measurements against a known background "
                "use signal='normal'; otherwise pass estimate / se as the response."
            )
        if self.measured and self.statistic == "t":
            return "Measurements against a given null are not t statistics. Use statistic='z'."
        return None
