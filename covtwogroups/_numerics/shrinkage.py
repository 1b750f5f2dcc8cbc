"""Ridge penalties that the data choose, one for each group of coefficients."""

from dataclasses import dataclass

import numpy as np

from covtwogroups._typing import Floats, Integers

# A group's degrees of freedom count this many times over, so that chance alone rarely keeps it.
_STRICTNESS = 1.5
_WEAKEST, _STRONGEST = 1e-3, 1e6
_ROUNDS = 15


@dataclass(frozen=True)
class Groups:
    """Columns with one label share a penalty, times their roughness. Label 0 is not penalised."""

    labels: Integers
    roughness: Floats

    def initial_ridge(self) -> Floats:
        return np.where(self.labels > 0, self.roughness, 0.0)

    def choose_ridge(self, information: Floats, score: Floats, coefficients: Floats) -> Floats:
        """Maximise the evidence of a quadratic log-likelihood, by MacKay's fixed point."""
        pull = information @ coefficients + score
        ridge = self.initial_ridge()
        for _ in range(_ROUNDS):
            covariance = np.linalg.inv(information + np.diag(ridge + 1e-6))
            freedom = np.bincount(self.labels, 1 - ridge * np.diag(covariance))
            size = np.bincount(self.labels, self.roughness * (covariance @ pull) ** 2)
            strength = np.clip(_STRICTNESS * freedom / (size + 1e-300), _WEAKEST, _STRONGEST)
            ridge = strength[self.labels] * self.initial_ridge()
        return ridge


def occam_penalty(information: Floats, ridge: Floats) -> float:
    """What Laplace's approximation charges, in log units, for the slopes' freedom."""
    slopes = information[1:, 1:] - np.outer(information[0, 1:], information[0, 1:]) / (
        information[0, 0] + 1e-9
    )
    return float(np.linalg.slogdet(np.eye(len(slopes)) + slopes / ridge[1:])[1] / 2)


def settled(ridge: Floats, before: Floats) -> bool:
    return bool(np.abs(1 / (1 + ridge) - 1 / (1 + before)).max() < 0.02)
