"""Members from velocities: the growth of the time with the number of stars."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Race
from case_studies.dwarfs import fields
from covtwogroups import FitWarning
from covtwogroups.astro import find_members


def races() -> Iterator[Race]:
    _seconds(100, 0.3)  # imports are not the work
    for share, kind in (0.3, "a galaxy among"), (0.0, "no galaxy among"):
        small, tenth, whole = (_seconds(size, share) for size in (6_000, 20_000, 200_000))
        yield Race(f"CPU time, {kind} 20,000 spectra", tenth, "6,000", small, 20 / 6)
        yield Race(f"CPU time, {kind} 200,000 spectra", whole, "20,000", tenth, 10)


def _seconds(size: int, share: float) -> float:
    rng, members = np.random.default_rng(0), round(share * size)
    others = fields.foreground(rng, size - members)
    stars = fields.observe(rng, others, fields.group(rng, members, 150, 7))
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        if find_members(stars, **fields.COLUMNS).detected != bool(members):
            raise RuntimeError("The answer was wrong, so its time means nothing.")
    return time.process_time() - began
