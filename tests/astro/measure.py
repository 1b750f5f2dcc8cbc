"""Print the figures in docs/stars.md: python -m tests.astro.measure STUDY [FIELDS]."""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from covtwogroups import FitWarning
from covtwogroups.astro import find_members
from tests.astro import fields


def published(_):
    """Agreement with the catalogues' own memberships. Needs COVTWOGROUPS_DATA."""
    locate = Path(os.environ["COVTWOGROUPS_DATA"]).joinpath

    def report(name, stars, truth, velocity, further, **options):
        for names in [], further:
            began = time.process_time()
            measurements = {column: f"e_{column}" for column in names}
            found = find_members(
                stars,
                velocity=velocity,
                error=f"e_{velocity}",
                measurements=measurements,
                **options,
            )
            seconds = time.process_time() - began
            low, high = (found.dispersion_interval() - found.dispersion).value
            print(
                f"{name} {names}: {found.member.sum()} members, "
                f"agreement {np.mean(found.member == np.asarray(truth)):.1%}, "
                f"velocity {found.systemic_velocity.value:.2f} "
                f"+- {np.ptp(found.velocity_interval().value) / 2:.2f}, "
                f"dispersion {found.dispersion.value:.2f} ({high:+.2f}, {low:+.2f}), "
                f"{seconds:.1f} s"
            )

    walker = fields.walker(locate)
    for name, (prefix, center, _, _) in fields.WALKER.items():
        stars = walker[walker.Target.str.startswith(prefix)]
        sky = {"position": ("RAJ2000", "DEJ2000"), "center": center}
        report(name, stars, stars.Mmb >= 0.5, "HV", ["SigMg"], **sky)
    stars = fields.reticulum(locate)
    report("Reticulum II", stars, stars["Mm?"] == "Y", "Vlos", ["[Fe/H]"], **fields.RETICULUM)
    stars, further = fields.centaurus(locate), ["FeH", "pmRA", "pmDE"]
    report("Centaurus I", stars, stars["Member"] == 1, "vhel", further, **fields.CENTAURUS)


def detection(repeats):
    """How often a galaxy is reported, in empty fields and in sparse ones."""
    _count_galaxies("velocity alone", repeats, radius=None)
    _count_galaxies("with radius", repeats)
    _count_galaxies("with radius, [Fe/H] and motions", repeats, measurements=fields.FURTHER)


def sample(repeats):
    """The same, with the radius and a sample from the true foreground."""
    velocities = fields.milky_way(np.random.default_rng(0), 20_000).v
    _count_galaxies("with radius and a sample", repeats, foreground=velocities)


def _count_galaxies(name, repeats, **options):
    for members, others, share in (0, 30, 1), (0, 200, 1), (0, 1000, 2), (5, 100, 4), (10, 100, 4):
        seeds, count = range(20_000, 20_000 + repeats // share), 0
        for seed in seeds:
            stars = fields.simulate(members, others, dispersion=3, seed=seed)
            found = find_members(stars, **{**fields.COLUMNS, **options})
            count += abs(found.systemic_velocity.value - 220) < 10 if members else found.detected
        print(f"{name}; {members} members, {others} others: {count} of {len(seeds)}", flush=True)


def coverage(repeats):
    """How often the intervals hold the truth, among the fields in which a galaxy is found."""
    for members, others, velocity, dispersion in (
        (15, 45, 220, 4),
        (90, 210, 220, 7),
        (90, 210, 60, 7),
        (285, 15, 60, 12),
        (20, 40, 220, 1),
    ):
        rows = []
        for seed in range(10_000, 10_000 + repeats):
            stars = fields.simulate(
                members, others, velocity=velocity, dispersion=dispersion, seed=seed
            )
            found = find_members(stars, **fields.COLUMNS)
            if found.detected:
                rows.append(_verdicts(found, velocity, dispersion))
        shares = " ".join(f"{share:.3f}" for share in np.mean(rows, axis=0))
        print(members, others, velocity, dispersion, f"found {len(rows)}:", shares, flush=True)
    print("(velocity at 68% and 95%, dispersion at 68% and 95%, unresolved, limit too low)")


def _verdicts(found, velocity, dispersion):
    covered = [
        interval(confidence)[0].value <= truth <= interval(confidence)[1].value
        for interval, truth in (
            (found.velocity_interval, velocity),
            (found.dispersion_interval, dispersion),
        )
        for confidence in (0.6827, 0.95)
    ]
    limit = found.dispersion_upper_limit
    return [*covered, limit is not None, limit is not None and limit.value < dispersion]


if __name__ == "__main__":
    warnings.simplefilter("ignore", FitWarning)
    studies = {study.__name__: study for study in (published, detection, sample, coverage)}
    studies[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 200)
