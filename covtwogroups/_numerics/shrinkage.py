"""Ridge penalties that the data choose, one for each group of coefficients."""

from dataclasses import dataclass

import numpy as np

from covtwogroups._numerics.waves import Smooth
from covtwogroups._typing import Floats, Integers

# A group's degrees of freedom count this many times over, so that chance alone rarely keeps it.
STRICTNESS = 1.5
_WEAKEST, _STRONGEST = 1e-3, 1e6
_ROUNDS = 15


@dataclass(frozen=True)
class Groups:
    """Columns with one label share a penalty, times their roughness. Label 0 is not penalised."""

    labels: Integers
    roughness: Floats
    smooths: tuple[Smooth, ...] = ()  # the terms whose flexibility is left to the data

    @property
    def has_smooth(self) -> bool:
        return bool(np.any(self.labels[1:] % 2 == 0))

    def extended(self, roughness: Floats) -> "Groups":
        """With one more group, of columns this rough."""
        labels = np.append(self.labels, np.full(len(roughness), self.labels.max() + 1))
        return Groups(labels, np.append(self.roughness, roughness), self.smooths)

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
            strength = np.clip(STRICTNESS * freedom / (size + 1e-300), _WEAKEST, _STRONGEST)
            ridge = strength[self.labels] * self.initial_ridge()
        return ridge


def occam_penalty(information: Floats, ridge: Floats) -> float:
    """What Laplace's approximation charges, in log units, for the slopes' freedom."""
    slopes = information[1:, 1:] - np.outer(information[0, 1:], information[0, 1:]) / (
        information[0, 0] + 1e-9
    )
    return float(np.linalg.slogdet(np.eye(len(slopes)) + slopes / ridge[1:])[1] / 2)


def evidence_of_group(information: Floats, score: Floats, roughness: Floats) -> tuple[float, float]:
    """The log Bayes factor for freeing coefficients that are 0, and the strength that gives it."""
    values, vectors = np.linalg.eigh(information / np.sqrt(np.outer(roughness, roughness)))
    values, pulls = np.maximum(values, 0), (score / np.sqrt(roughness)) @ vectors
    strengths = np.geomspace(_WEAKEST, _STRONGEST, 37)[:, None]
    gains = np.sum(pulls**2 / (values + strengths) - np.log1p(values / strengths), axis=1) / 2
    return float(gains.max()), float(strengths[gains.argmax(), 0])
