"""Work that several figures share, or that a slider asks for again, is done once for each fit."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from covtwogroups._errors import InputError
from covtwogroups._model.fit import Fit, working

P = ParamSpec("P")
R = TypeVar("R")


def check_fit(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"A figure needs a fit, not {type(fit).__name__}. "
            "Pass the result of TwoGroups(...).fit()."
        )


def per_fit(compute: Callable[Concatenate[Fit, P], R]) -> Callable[Concatenate[Fit, P], R]:
    """Keep each result for as long as its fit lives. A result must not refer to the fit."""
    kept: dict[int, dict[Any, R]] = {}

    @wraps(compute)
    def remembered(fit: Fit, /, *args: P.args, **kwargs: P.kwargs) -> R:
        check_fit(fit)
        owner, key = id(fit._analysis), (args, tuple(kwargs.items()))
        if owner not in kept:
            weakref.finalize(fit._analysis, kept.pop, owner, None)
        results = kept.setdefault(owner, {})
        if key not in results:
            with working():
                results[key] = compute(fit, *args, **kwargs)
        return results[key]

    return remembered
