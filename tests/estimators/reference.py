"""The paper's Algorithm 1, dense and plain. It is slow, and the tests hold the fast path to it."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, special

from covtwogroups._typing import Floats

_WEIGHT_UPDATES = 20  # each raises the M-step's objective, which is all that EM needs


def plain_em(
    design: Floats, kernel: Floats, null: Floats, coefficients: Floats, weights: Floats
) -> Iterator[float]:
    """Yield the log-likelihood before each iteration, for ever. Both matrices have a row a row."""

    def logistic_loss(beta: Floats, posterior: Floats) -> tuple[float, Floats]:
        predictor = design @ beta
        loss = np.logaddexp(0, predictor).sum() - posterior @ predictor
        return loss, design.T @ (special.expit(predictor) - posterior)

    while True:
        prior = special.expit(design @ coefficients)
        signal = prior * (kernel @ weights)
        density = signal + (1 - prior) * null
        yield float(np.log(density).sum())
        posterior = signal / density
        coefficients = optimize.minimize(logistic_loss, coefficients, (posterior,), jac=True).x
        for _ in range(_WEIGHT_UPDATES):
            weights = weights * (kernel.T @ (posterior / (kernel @ weights))) / posterior.sum()
