"""Estimators, by the name that the user gives. Each takes a Problem and returns an Estimate."""

from collections.abc import Callable

from covtwogroups._estimators.fdrreg import fit_fdrreg
from covtwogroups._estimators.joint import fit_joint
from covtwogroups._estimators.marginal1 import fit_marginal1
from covtwogroups._estimators.marginal2 import fit_marginal2
from covtwogroups._estimators.problem import Estimate
from covtwogroups._estimators.regularized import fit_regularized

METHODS: dict[str, Callable[..., Estimate]] = {
    "regularized": fit_regularized,
    "joint": fit_joint,
    "marginal1": fit_marginal1,
    "marginal2": fit_marginal2,
    "fdrreg": fit_fdrreg,
}
