"""Can the fitted prior be believed?"""

from collections.abc import Callable

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.identifiability import Identifiability
from covtwogroups._priors.base import separates
from covtwogroups._typing import Floats

_WIDE_RANGE = 1.5  # of the greatest to the least plausible mean prior
_FEW_ROWS = 1_000
_MORE_FOUND, _MORE_BY_CHANCE = 1.25, 5  # than the default fit: a factor, and then a count
_LEAST_VARIANCE = 0.01  # of a separated prior; with less, one side may be just a few hits
_USE_DEFAULT = "Take the discoveries from method='regularized', or from rule='weighted'."
_ALREADY_CONSTANT = "The fit uses a constant prior, at no cost."
_ALREADY_CAUTIOUS = (
    "This fit takes a low prior, so read it as a lower bound on the share of signals."
)


def _about_model(name: str, evidence: str, remedy: str, serious: bool) -> Finding:
    """It is serious only for a method that is less cautious than the default."""
    options = {"method": "regularized"} if serious else {}
    return Finding(name, evidence, remedy, serious, about_model=True, options=options)


def not_converged(method: str) -> Finding:
    remedy = (
        "Use fewer terms or another method, or rule='weighted', which does not rest on the fit."
    )
    evidence = f"The fit by method={method!r} did not converge."
    options = {"rule": "weighted"}
    return Finding("not_converged", evidence, remedy, True, about_model=True, options=options)


def useless_covariates(rows: int, dropped: bool) -> Finding:
    doubt = f" With {rows:,} rows, only a strong effect could show." if rows < _FEW_ROWS else ""
    evidence = f"The covariates add nothing: a constant prior explains the data as well.{doubt}"
    remedy = _ALREADY_CONSTANT if dropped else f"Its slopes are noise. {_USE_DEFAULT}"
    return _about_model("covariates_useless", evidence, remedy, serious=not dropped)


def unidentified(reason: str, cautious: bool) -> Finding:
    evidence = f"With {reason} and a nonparametric signal, the prior's scale is not identifiable."
    remedy = (
        _ALREADY_CAUTIOUS if cautious else f"This fit may count noise as signal. {_USE_DEFAULT}"
    )
    return _about_model("prior_unidentified", evidence, remedy, serious=not cautious)


def weakly_identified(found: Identifiability, cautious: bool) -> Finding | None:
    if found.mean_prior[1] < _WIDE_RANGE * found.mean_prior[0]:
        return None
    evidence = f"The prior is weakly identified. {found!r}"
    remedy = _ALREADY_CAUTIOUS if cautious else _USE_DEFAULT
    return _about_model("prior_weak", evidence, remedy, serious=not cautious)


def rests_on_link(found: int, by_default: int) -> Finding | None:
    if found < _MORE_FOUND * by_default + _MORE_BY_CHANCE:
        return None
    evidence = (
        f"The data pin down this prior only if its link is exactly right. It gives {found:,} "
        "discoveries by the lfdr rule at level 0.1, and a fit that does not assume so gives "
        f"{by_default:,}."
    )
    return _about_model("prior_rests_on_link", evidence, _USE_DEFAULT, serious=True)


def separation(prior: Floats, coefficients: Floats, term_of: Callable[[int], str]) -> str | None:
    """A warning that names the term with the largest coefficient, if the prior separates."""
    if prior.var() < _LEAST_VARIANCE or not separates(prior):
        return None
    term = term_of(1 + int(np.argmax(np.abs(coefficients[1:]))))
    return (
        f"The term {term!r} separates signal from null almost perfectly, so its coefficients are "
        "not well defined. If it was computed from the response, it is not a valid covariate."
    )
