"""How much a cold group must add to the log-likelihood to count as a galaxy.

The test is an approximate Bayes factor. The gain at the best fit is reduced by the Occam factors of
the galaxy's velocity, dispersion and radial profile: the log of the likelihood at the best value
over its mean under a wide prior. A chance spike, or a lump that needs a ragged profile, loses much;
a few stars at the very centre, or a small sample of members alone, lose little.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp
from scipy.stats import rankdata

from covtwogroups._components import IndependentNormal
from covtwogroups._typing import Floats
from covtwogroups.astro._field import Field
from covtwogroups.astro._foreground import FEWEST_MEMBERS
from covtwogroups.astro._mixture import Fit, Model, background_parts, galaxy_parts

# With this, about 1% of simulated empty fields pass (python -m case_studies dwarfs empty).
_OCCAM_PER_MEASUREMENT = 3.0  # beside the velocity

_VELOCITY_RANGE = 800.0  # km/s, over which the Milky Way's satellites lie
_DISPERSIONS = np.geomspace(0.05, 1, 16)  # of max_dispersion
_PROFILE_SCALES = 7
_CENTRAL_ODDS = 24
_MOST_LOG_ODDS = 5.0


@dataclass(frozen=True)
class Profile:
    """The likelihood ratio of a group to its background, averaged over Plummer profiles."""

    log_ratio: float
    concentration: float  # its excess over the same average for a constant prior
    odds: Floats  # by star, for the likeliest of the profiles


def radial_profile(field: Field, model: Model) -> Profile:
    """Average over odds A (1 + u / a)^-2, with log A and log a uniform.

    Here u is the share of the stars at a smaller radius, which in an even field goes as its square.
    """
    ratio = galaxy_parts(field, model).sum(axis=0) / background_parts(field, model).sum(axis=0)
    inside = (rankdata(field.ring, "min") - 1) / field.size
    fewest = FEWEST_MEMBERS / field.size
    log_odds = np.linspace(np.log(fewest), _MOST_LOG_ODDS, _CENTRAL_ODDS)
    scales = np.append(np.geomspace(fewest, 3, _PROFILE_SCALES), np.inf)
    shapes = (1 + inside / scales[:, None]) ** -2
    logs = np.zeros((len(scales), len(log_odds)))
    for row, shape in zip(logs, shapes, strict=True):
        for piece in field.pieces:
            odds = np.outer(np.exp(log_odds), shape[piece])
            row += np.log((1 + odds * ratio[piece]) / (1 + odds)).sum(axis=1)
    scale, height = np.unravel_index(logs.argmax(), logs.shape)
    mean = _log_mean(logs)
    return Profile(mean, mean - _log_mean(logs[-1]), np.exp(log_odds[height]) * shapes[scale])


def evidence_needed(field: Field, fit: Fit) -> float:
    """The gain at which the Bayes factor is 1. The galaxy is one population."""
    model = fit.model
    background = background_parts(field, model).sum(axis=0)

    def log_ratios(galaxy: IndependentNormal) -> Floats:
        ratio = np.exp(galaxy.log_density(field.stars) - field.stray_logpdf) / background
        return np.asarray(np.log1p(model.prior * (ratio - 1)).sum(axis=1))

    best = float(log_ratios(model.galaxy)[0])
    variance = np.repeat(model.galaxy.variance, len(_DISPERSIONS), axis=0)
    variance[:, 0] = (field.max_dispersion * _DISPERSIONS) ** 2
    # At each dispersion, the integral over the mean velocity is Laplace's.
    information = (fit.probability / (variance[:, :1] + field.errors[0] ** 2)).sum(axis=1) + 1e-9
    width = np.minimum(np.sqrt(2 * np.pi / information) / _VELOCITY_RANGE, 1)
    kinematics = _log_mean(log_ratios(model.galaxy.at(model.galaxy.mean, variance)) + np.log(width))
    # A rich galaxy's profile may truly be unlike Plummer's; chance never gains more than this.
    profile = min(best - radial_profile(field, model).log_ratio, 2 * np.log(field.size))
    occam = best - kinematics + float(profile)
    return occam + _OCCAM_PER_MEASUREMENT * (len(field.values) - 1)


def _log_mean(logs: Floats) -> float:
    return float(logsumexp(logs) - np.log(logs.size))
