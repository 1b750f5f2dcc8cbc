"""Can the fitted prior be believed?"""

from collections.abc import Callable

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.identifiability import Identifiability
from covtwogroups._priors.base import separates
from covtwogroups._typing import Floats

_WIDE_RANGE = 1.5  # of the greatest to the least plausible mean prior
_FEW_ROWS = 1_000
_USE_DEFAULT = "Take the discoveries from method='regularized', or from rule='weighted'."
_ALREADY_CAUTIOUS = (
    "This fit takes a low prior, so read it as a lower bound on the share of signals."
)


def not_converged(method: str) -> Finding:
    return Finding(
        "not_converged",
        f"The fit by method={method!r} did not converge.",
        "Use fewer terms or another method, or rule='weighted', which does not rest on the fit.",
        True,
        about_model=True,
    )


def useless_covariates(rows: int, dropped: bool) -> Finding:
    doubt = f" With {rows:,} rows, only a strong effect could show." if rows < _FEW_ROWS else ""
    return Finding(
        "covariates_useless",
        f"The covariates add nothing: a constant prior explains the data as well.{doubt}",
        "The fit uses a constant prior, at no cost."
        if dropped
        else f"Its slopes are noise. {_USE_DEFAULT}",
        not dropped,
        about_model=True,
    )


def unidentified(reason: str, cautious: bool) -> Finding:
    return Finding(
        "prior_unidentified",
        f"With {reason} and a nonparametric signal, the prior's scale is not identifiable.",
        _ALREADY_CAUTIOUS if cautious else f"This fit may count noise as signal. {_USE_DEFAULT}",
        not cautious,
        about_model=True,
    )


def weakly_identified(found: Identifiability, cautious: bool) -> Finding | None:
    if found.mean_prior[1] < _WIDE_RANGE * found.mean_prior[0]:
        return None
    evidence = f"The prior is weakly identified. {found!r}"
    return Finding(
        "prior_weak",
        evidence,
        _ALREADY_CAUTIOUS if cautious else _USE_DEFAULT,
        not cautious,
        about_model=True,
    )


def rests_on_link(found: int, by_default: int) -> Finding | None:
    if found < 1.25 * by_default + 5:
        return None
    return Finding(
        "prior_rests_on_link",
        f"The data pin down this prior only if its link is exactly right. It gives {found:,} "
        f"discoveries at level 0.1, and a fit that does not assume so gives {by_default:,}.",
        _USE_DEFAULT,
        True,
        about_model=True,
    )


def separation(prior: Floats, coefficients: Floats, term_of: Callable[[int], str]) -> str | None:
    """A warning, unless the rows on one side are so few that they may be a few hits."""
    if prior.var() < 0.01 or not separates(prior):
        return None
    term = term_of(1 + int(np.argmax(np.abs(coefficients[1:]))))
    return (
        f"The term {term!r} separates signal from null almost perfectly, so its coefficients are "
        "not well defined. If it was computed from the response, it is not a valid covariate."
    )
