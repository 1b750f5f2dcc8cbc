"""What a search for members found, as the plain data that summaries and figures read."""

from dataclasses import dataclass

from covtwogroups._typing import Floats
from covtwogroups.astro._catalogue import Catalogue


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The catalogue, and the fitted model in numbers. Measurement 0 is the velocity."""

    catalogue: Catalogue
    usable_stars: int
    galaxy_mean: Floats  # population by measurement
    galaxy_variance: Floats  # the same, without the errors
    stars_measured: tuple[int, ...]  # by measurement
    members_measured: tuple[int, ...]
    foreground_populations: int | None  # None if its velocities come from a sample
    evidence: float  # the gain in penalised log-likelihood from a galaxy
    evidence_needed: float
