"""Rules that turn a fit into discoveries: the rows whose q-values are at most the level."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from covtwogroups._errors import InputError
from covtwogroups._rules import masked, thresholds
from covtwogroups._rules.cross_weighted import cross_weighted_qvalues
from covtwogroups._rules.running_mean import bh_qvalues, lfdr_qvalues
from covtwogroups._rules.weighted import weighted_qvalues
from covtwogroups._typing import Floats


@dataclass(frozen=True)
class Rule:
    """All that the rest of the package knows of a rule.

    Attributes
    ----------
    qvalues, reads
        The function, and its arguments: the ``"lfdr"``, the ``"pvalues"`` and the number of
        tests (or None), or with ``"covariates"`` the p-values, signs (or None), design and groups,
        in the order of the user's table.
    description : str
        One line of help.
    procedure : str
        A sentence for a paper, with a place for the level.
    condition : str or None
        What its proof asks of null p-values. None if it has no proof and rests on the model.
    obstacle : callable, optional
        Says why the proof cannot hold for some p-values, in which case `STAND_IN` answers.
    threshold : Threshold, optional
        The same rule as a threshold on one score a row, which is how it runs on Dask.
    by_folds : callable, optional
        `qvalues` for rows that are dependent within folds, which are its last argument.
    """

    qvalues: Callable[..., Floats]
    reads: Literal["lfdr", "pvalues", "covariates"]
    description: str
    procedure: str
    condition: str | None = None
    obstacle: Callable[[Floats], str | None] | None = None
    threshold: thresholds.Threshold | None = None
    by_folds: Callable[..., Floats] | None = None

    @property
    def proved(self) -> bool:
        return self.condition is not None


_VALID = "null p-values satisfy P(p <= t) <= t"
_CHOSEN = "Discoveries were chosen at a false discovery rate of {level:g} by "

STAND_IN = "weighted"
RULES = {
    "lfdr": Rule(
        lfdr_qvalues,
        "lfdr",
        "Finds more; as good as the model.",
        "We ranked the rows by their local false discovery rate (lfdr), and took the largest set "
        "whose mean lfdr was at most {level:g}",
        threshold=thresholds.ON_LFDR,
    ),
    "weighted": Rule(
        weighted_qvalues,
        "covariates",
        "Holds even if the model is wrong, or the p-values discrete.",
        _CHOSEN + "a weighted Benjamini-Hochberg procedure, in which each row's weight is learnt "
        "from the other rows (a leave-one-out form of the cross-weighting of Ignatiadis and Huber "
        "2021). The rule does not use the fitted mixture",
        _VALID,
        threshold=thresholds.ON_WEIGHTED_PVALUES,
        by_folds=cross_weighted_qvalues,
    ),
    "masked": Rule(
        masked.masked_qvalues,
        "covariates",
        "Holds even if the model is wrong. Needs continuous p-values.",
        _CHOSEN + "p-value masking (after Lei and Fithian 2018, and Chao and Fithian 2021), with "
        "part of that level reserved for the Benjamini-Hochberg procedure. The rule fits its own "
        "working model to the masked p-values and does not use the fitted mixture",
        "null p-values are uniform or lean towards 1",
        masked.obstacle,
    ),
    "bh": Rule(
        bh_qvalues,
        "pvalues",
        "Benjamini-Hochberg, which ignores the covariates.",
        _CHOSEN + "the procedure of Benjamini and Hochberg (1995), which uses neither the "
        "covariates nor the fitted mixture",
        _VALID,
        threshold=thresholds.ON_PVALUES,
    ),
}


def check_share(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, such as 0.1, not {value!r}.")
    return float(value)
