"""Work that several figures share, or that a slider asks for again, is done once for each fit."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from covtwogroups._errors import InputError
from covtwogroups._results.result import FitLike, Result

Compute = TypeVar("Compute", bound=Callable[..., Any])


def model_of(fit: FitLike) -> Result:
    """Refuses anything but a fit."""
    if not hasattr(type(fit), "identifiability"):
        raise InputError(
            f"A figure needs a fit, not {type(fit).__name__}. "
            "Pass the result of TwoGroups(...).fit()."
        )
    return fit.results.model


def per_fit(compute: Compute) -> Compute:
    """Keep each result for as long as its fit lives. A result must not refer to the fit."""
    kept: WeakKeyDictionary[Result, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(fit: FitLike, *arguments: Any) -> Any:
        results = kept.setdefault(model_of(fit), {})
        if arguments not in results:
            results[arguments] = compute(fit, *arguments)
        return results[arguments]

    return cast(Compute, remembered)
