"""Estimators, by the name that the user gives. Each takes a Problem and returns an Estimate."""

from collections.abc import Callable
from functools import wraps

from covtwogroups._estimators.fdrreg import fit_fdrreg
from covtwogroups._estimators.joint import fit_joint
from covtwogroups._estimators.marginal1 import fit_marginal1
from covtwogroups._estimators.marginal2 import fit_marginal2
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Estimate
from covtwogroups._estimators.regularized import fit_regularized
from covtwogroups._rows.limits import Need


def _on_whole(estimator: Callable[..., Estimate]) -> Callable[..., Estimate]:
    @wraps(estimator)
    def fit(problem: AnyProblem, **options: object) -> Estimate:
        return estimator(problem.rows.whole(Need.TWO_STAGE_METHOD), **options)

    return fit


METHODS: dict[str, Callable[..., Estimate]] = {
    "regularized": fit_regularized,
    "joint": fit_joint,
    "marginal1": _on_whole(fit_marginal1),
    "marginal2": _on_whole(fit_marginal2),
    "fdrreg": _on_whole(fit_fdrreg),
}
