"""Warnings about a fit, each with its remedy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

from covtwogroups._errors import InputError, counted
from covtwogroups.astro._catalogue import Catalogue
from covtwogroups.astro._field import Field
from covtwogroups.astro._foreground import FEWEST_MEMBERS, score
from covtwogroups.astro._groups import Survey
from covtwogroups.astro._mixture import Fit
from covtwogroups.astro._search import fit_empty
from covtwogroups.astro._solve import Solution

_REPEATED = 0.05  # of the rows; fewer may agree by chance, once rounded
_COARSE = 4.0  # errors between one velocity and the next; rounding then outweighs the error
_NEAR_THE_CAP = 0.95  # of max_dispersion
_CLEAR_LEAD = 2.0  # in log odds, of one group over another as the one at the centre
_OUTSIDE_BY = 3.0  # standard errors by which members must lie farther out to be warned of


def check_spread_on_sky(field: Field) -> None:
    """Refuse a gradient where the stars' positions cannot show one."""
    if field.offsets is None:
        raise InputError("gradient needs center, and a position for every star that has a radius.")
    if np.linalg.matrix_rank(np.cov(field.offsets), rtol=1e-6) < 2:
        raise InputError("The stars lie on one line, so no gradient can be fitted. Leave it out.")


def fit_warnings(catalogue: Catalogue, solution: Solution) -> tuple[str, ...]:
    """What the user should be told about the model that is reported."""
    field, fit, survey = solution.field, solution.fit, solution.survey
    found = list(_about_stars(catalogue))
    found += _about_galaxy(field, fit) if survey.detected else [_no_galaxy(field, survey)]
    if survey.lead < (_CLEAR_LEAD if catalogue.radius else np.inf):
        found.append(
            f"The field has {len(fit.model.neighbours) + 1} cold groups, and it is not clear "
            f"which is at the centre. That at {fit.model.velocity:.1f} km/s was taken: see "
            "other_groups, and if it is the wrong one, give positions or leave out its stars."
        )
    if not fit.converged:
        found.append(
            "The fit did not converge, so its numbers are not to be trusted. Try fewer further "
            "measurements, or give a foreground sample."
        )
    return tuple(found)


def _about_stars(catalogue: Catalogue) -> Iterator[str]:
    """Flaws that make velocities agree too well, and so can pass for a cold galaxy."""
    usable, velocity = catalogue.usable, catalogue.velocity
    if catalogue.radius:
        sky = catalogue.sky
        identity = [catalogue.radius.values]
        identity += [sky.east, sky.north] if sky else [velocity.values, velocity.errors]
        repeats = int(usable.sum()) - len(np.unique(np.transpose(identity)[usable], axis=0))
        if repeats > _REPEATED * usable.sum():
            yield (
                f"The table seems to repeat a star in {counted(repeats, 'row')}. Repeats can pass "
                "for a galaxy, and shorten the intervals: give star_id, a column that names them."
            )
    distinct = np.unique(velocity.values[usable])
    step = np.diff(distinct).min()
    if len(distinct) < usable.sum() and step > _COARSE * np.median(velocity.errors[usable]):
        yield (
            f"Column {velocity.name!r} is rounded to {step:g} km/s, far more than its errors, so "
            "equal values can pass for a galaxy. Use unrounded velocities or larger errors."
        )


def _no_galaxy(field: Field, survey: Survey) -> str:
    if neighbours := survey.model.neighbours:
        return (
            "No galaxy was found at the centre. A cold group at "
            f"{neighbours[0].population.mean[0, 0]:.1f} km/s lies elsewhere in the field: if that "
            "is the galaxy, correct center by its offset in other_groups."
        )
    searched = survey.searched
    reason = (
        f"adds {max(searched.evidence, 0):.1f} to the log-likelihood, where "
        f"{searched.evidence_needed:.1f} is needed"
        if searched.evidence < searched.evidence_needed
        else f"has fewer than {FEWEST_MEMBERS} members"
    )
    return (
        f"No galaxy was found: the best candidate, at {searched.galaxy.model.velocity:.1f} km/s, "
        f"{reason}. Positions or further measurements can bring out a faint one; for a dispersion "
        f"above {field.max_dispersion / 2:g} km/s, raise max_dispersion."
    )


def _about_galaxy(field: Field, fit: Fit) -> Iterator[str]:
    if fit.model.dispersion > _NEAR_THE_CAP * field.max_dispersion:
        yield (
            f"The dispersion has run up to max_dispersion, {field.max_dispersion:g} km/s. Raise "
            "that if the galaxy is hotter; otherwise this may be a part of the foreground."
        )
    if field.sample_logpdf is not None:
        fitted = fit_empty(replace(field, sample_logpdf=None))
        if score(fitted) > score(fit):
            yield (
                "A fitted foreground with no galaxy describes these stars better than the "
                "foreground sample does with one, so the galaxy may be spurious. Check the "
                "sample's direction, unit and velocity frame, or leave it out."
            )
    if _outwards(field, fit) > _OUTSIDE_BY:
        yield (
            "The members lie farther from the centre than the other stars do. Check the centre "
            "and the radius; this may be a stream or a part of the foreground."
        )


def _outwards(field: Field, fit: Fit) -> float:
    """The rank-sum statistic of the members' radii against the others'."""
    member = fit.member
    if member.all() or not member.any():
        return 0.0
    return float(np.asarray(stats.ranksums(field.ring[member], field.ring[~member]).statistic))
