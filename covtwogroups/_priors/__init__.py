"""Families of priors, by the name that the user gives."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from covtwogroups._numerics.links import LINKS
from covtwogroups._priors.base import Covariates, Prior, PriorFamily
from covtwogroups._priors.ceiling import CeilingPrior
from covtwogroups._priors.linked import LinkedFamily, LinkedPrior
from covtwogroups._priors.monotone import MonotoneFamily, StepPrior


class Choice(NamedTuple):
    build: Callable[[Covariates], PriorFamily]
    ordered: bool = False  # whether it takes exactly one covariate, and only its order


PRIORS = {
    **{name: Choice(partial(LinkedFamily, link=link)) for name, link in LINKS.items()},
    "increasing": Choice(partial(MonotoneFamily, increasing=True), ordered=True),
    "decreasing": Choice(partial(MonotoneFamily, increasing=False), ordered=True),
}

_FITTED: dict[str, Callable[..., Prior]] = {
    "linked": LinkedPrior,
    "ceiling": CeilingPrior.restored,
    "steps": StepPrior,
}


def restore_prior(state: dict[str, Any]) -> Prior:
    fields = dict(state)
    return _FITTED[fields.pop("family")](**fields)
