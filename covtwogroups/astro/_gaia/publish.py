"""From a search in a cone to its `Results`, with the reasons to doubt them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit

from covtwogroups._errors import counted
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._catalogue import Radius
from covtwogroups.astro._gaia.columns import Astrometry
from covtwogroups.astro._gaia.cone import Cone
from covtwogroups.astro._gaia.means import FLOORS, astrometric_means, velocity_means
from covtwogroups.astro._gaia.radial import Profile
from covtwogroups.astro._gaia.search import FEWEST_MEMBERS, Candidate, Search
from covtwogroups.astro._results import Estimate, Facts, Results, on_table
from covtwogroups.astro._sky import Sky

_REPEATED = 0.05  # of the rows
_NEAR_THE_CAP = 0.95


def publish(cone: Cone, rows: Integers, searched: Search, said: list[str]) -> Results:
    """`said` holds the warnings that reading the table gave."""
    found, size, stars = searched.found, len(cone.frame), searched.stars
    prior: Floats = np.zeros(len(rows))
    sky, probability, loglik = cone.sky, prior, searched.field_loglik
    if found:
        sky, prior = _fitted_sky(sky, found), expit(found.model.prior.log_odds(stars.places))
        probability = found.scores.probability
        loglik = float(found.scores.log_field.sum() + found.scores.gain.sum())
    name = "elliptical radius" if sky.ellipticity else "radius"
    return Results(
        frame=cone.frame,
        detected=found is not None,
        prior=on_table(prior, rows, size),
        probability=on_table(probability, rows, size),
        estimates=_estimates(cone, rows, searched, found) if found else {},
        loglik=loglik,
        converged=found.converged if found else True,
        warnings=(*said, *_warnings(cone, searched)),
        about_members=tuple(_about_members(cone, searched, found)) if found else (),
        about_fit=tuple(_about_fit(cone, searched)),
        method=_method(cone, searched),
        radius=Radius(name, "arcmin", sky.radius, computed=True),
        sky=sky,
        velocity=cone.velocity,
        further=cone.further,
        gaia=cone.astrometry.by_star,
    )


def _fitted_sky(sky: Sky, found: Candidate) -> Sky:
    if not isinstance(profile := found.model.prior, Profile):
        return sky
    shape = {"ellipticity": profile.ellipticity, "position_angle": profile.position_angle}
    return replace(sky, shift=tuple(profile.center.tolist()), **shape)  # type: ignore[arg-type]


def _estimates(
    cone: Cone, order: Integers, searched: Search, found: Candidate
) -> dict[str, Estimate]:
    stars, scores, model = searched.stars, found.scores, found.model
    estimates = astrometric_means(cone.astrometry, order, scores.probability, model.group)
    if cone.velocity and (velocity := model.further[0]):
        rows, measured = stars.measured[0]
        estimates |= velocity_means(measured, (scores.log_odds + scores.log_ratio)[rows], velocity)
    return estimates


def about_floor(astrometry: Astrometry) -> Facts:
    motion, parallax = FLOORS[astrometry.release]
    release = f"for Gaia {astrometry.release} ({astrometry.release_source})"
    return (("Systematic floor", f"{motion} mas/yr and {parallax} mas are included, {release}"),)


def _about_members(cone: Cone, searched: Search, found: Candidate) -> Iterator[tuple[str, str]]:
    yield from about_floor(cone.astrometry)
    if isinstance(profile := found.model.prior, Profile):
        size = f"Plummer, half-light radius {profile.scale_radius:.3g} arcmin"
        if profile.is_king:
            size = f"King, core radius {profile.scale_radius:.3g} arcmin"
        yield (
            "Profile",
            f"{size}, ellipticity {profile.ellipticity:.2f} at "
            f"{np.degrees(profile.position_angle):.0f} degrees, centred "
            f"{np.hypot(*profile.center):.2g} arcmin from the given centre",
        )
    member = found.scores.probability >= 0.5
    parts = zip(cone.measurements, searched.stars.measured, found.model.further, strict=True)
    for measurement, (rows, _), fit in parts:
        members, values = int(member[rows].sum()), ""
        if fit and members and measurement is not cone.velocity:
            unit = f" (in {measurement.unit})" if measurement.unit else ""
            values = f"mean {fit.mean:.3g}, spread {np.sqrt(fit.variance):.2g}{unit}; "
        known = f"known for {counted(len(rows), 'star')}, {counted(members, 'member')}"
        yield measurement.name, values + known + ("" if fit else "; too few to use")


def _about_fit(cone: Cone, searched: Search) -> Iterator[tuple[str, str]]:
    best = searched.found or _strongest(searched)
    gain, needed = max(best.evidence, 0), best.needed
    verdict = f"{needed:.1f} is needed"
    if searched.found and gain < needed:
        verdict = "it is cold and fills the cone, so none is needed"
    yield "Evidence", f"gathering at the centre adds {gain:.1f} to the log-likelihood; {verdict}"
    if searched.found:
        yield "Prior", _prior(searched, searched.found)
    yield "Foreground", f"fitted, with {counted(len(best.model.field.shares), 'population')}"
    yield "Columns", ", ".join(map(str, cone.columns.values()))
    if set_aside := cone.describe_set_aside():
        yield "Set aside", set_aside


def _prior(searched: Search, found: Candidate) -> str:
    form = "decreasing in radius"
    if isinstance(profile := found.model.prior, Profile):
        field = "a flat field" if profile.footprint else "a field that is not flat"
        form = f"a {'King' if profile.is_king else 'Plummer'} profile on {field}"
    if searched.stars.photometric is None:
        return form
    return f"{form}, varying with colour and brightness"


def _method(cone: Cone, searched: Search) -> str:
    others = "".join(f", {each.name}" for each in cone.measurements)
    motion, parallax = FLOORS[cone.astrometry.release]
    text = (
        f"We modelled the stars' Gaia {cone.astrometry.release} measurements (proper motion"
        f"{', parallax' if 'parallax' in cone.columns else ''}{others}) as a mixture of one "
        "co-moving group and a field of normal populations, each widened by the star's own error "
        "covariance."
    )
    if searched.found is None:
        return text
    return (
        f"{text} The prior probability of membership was {_prior(searched, searched.found)}. The "
        f"intervals include systematic floors of {motion} mas/yr and {parallax} mas; the parallax "
        "zero point was not corrected."
    )


def _strongest(searched: Search) -> Candidate:
    return max(searched.rejected, key=lambda trial: (trial.elsewhere is None, trial.evidence))


def _warnings(cone: Cone, searched: Search) -> Iterator[str]:
    stars, found = searched.stars, searched.found
    repeats = int((np.diff(stars.places) == 0).all(axis=0).sum())
    if repeats > _REPEATED * len(stars):
        yield (
            f"The table seems to repeat a star in {counted(repeats, 'row')}. Repeats can pass for "
            "a cluster, and shorten the intervals: keep one row for each star."
        )
    if found is None:
        yield _nothing_found(searched)
        return
    if not found.converged:
        yield (
            "The fit did not converge, so its numbers are not to be trusted. Try "
            'prior="plummer", or fewer further measurements.'
        )
    group = found.model.group
    if np.sqrt(group.variances[0]) > _NEAR_THE_CAP * group.most_motion_sd:
        yield (
            "The members' motions scatter as widely as max_dispersion allows, "
            f"{group.max_dispersion:g} km/s at their distance. Raise that if the object is hotter "
            "or its errors are too small; otherwise this may be a part of the field."
        )
    if found.evidence < found.needed:
        yield (
            "The group fills the cone, and is not seen to gather at the center. It may be a larger "
            "object than the one you mean, and its profile is unknown. Use a wider cone."
        )


def _nothing_found(searched: Search) -> str:
    best = _strongest(searched)
    other = max(searched.rejected, key=lambda trial: trial.evidence)
    if other.elsewhere is not None and other.evidence >= other.needed:
        east, north = other.elsewhere
        return (
            f"No cluster or galaxy was found at the center, but a group that moves at "
            f"{_motion(other.model.group.mean)} lies {east:.3g} arcmin east and {north:.3g} "
            "arcmin north of it. If that is the object, correct the center."
        )
    reason = f"has fewer than {FEWEST_MEMBERS} members"
    if best.elsewhere is not None:
        reason = "lies elsewhere"
    if best.evidence < best.needed:
        gain = max(best.evidence, 0)
        reason = f"adds {gain:.1f} to the log-likelihood, where {best.needed:.1f} is needed"
    return (
        f"No cluster or galaxy was found at the center: the best candidate, which moves at "
        f"{_motion(best.model.group.mean)}, {reason}. Check the center. The cone should reach "
        "well beyond the object, and a cut in colour can bring out a faint one."
    )


def _motion(mean: Floats) -> str:
    return f"({mean[0]:.2f}, {mean[1]:.2f}) mas/yr"
