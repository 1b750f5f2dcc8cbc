"""From a fit to velocities to its `Results`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from covtwogroups._errors import counted
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._catalogue import Catalogue
from covtwogroups.astro._field import Field
from covtwogroups.astro._groups import other_groups
from covtwogroups.astro._mixture import Fit, Model
from covtwogroups.astro._profile import DIRECTIONS, dispersion_bound, gradient_bound, velocity_bound
from covtwogroups.astro._repeats import VARIABLE_AT
from covtwogroups.astro._results import Estimate, OtherGroup, Results, on_table
from covtwogroups.astro._search import Search
from covtwogroups.astro._solve import Solution
from covtwogroups.astro._units import KM_PER_S, KM_PER_S_PER_ARCMIN


def publish(
    catalogue: Catalogue,
    rows: Integers,
    field: Field,
    solution: Solution,
    warnings: tuple[str, ...],
) -> Results:
    fit, detected, repeats = solution.everyone, solution.survey.detected, catalogue.repeats
    groups = tuple(other_groups(field, fit))

    def by_row(values: Floats) -> Floats:
        column = on_table(values, rows, len(catalogue.frame))
        return column[repeats.first_row] if repeats else column

    return Results(
        frame=catalogue.frame,
        detected=detected,
        prior=by_row(fit.model.prior),
        probability=by_row(fit.probability),
        estimates=_estimates(solution.field, solution.fit) if detected else {},
        loglik=solution.fit.loglik,
        converged=solution.fit.converged,
        warnings=warnings,
        about_members=tuple(_about_members(catalogue, field, fit)) if detected else (),
        about_fit=(
            *map(_about_group, groups),
            *_about_fit(catalogue, field, solution.survey.searched, fit),
        ),
        method=_method(catalogue, field, fit.model),
        radius=catalogue.radius,
        sky=catalogue.sky,
        velocity=catalogue.velocity,
        further=catalogue.further,
        repeats=repeats,
        other_groups=groups,
    )


def _estimates(field: Field, fit: Fit) -> dict[str, Estimate]:
    model = fit.model
    estimates = {
        "velocity": Estimate(model.velocity, KM_PER_S, partial(velocity_bound, field, fit)),
        "dispersion": Estimate(model.dispersion, KM_PER_S, partial(dispersion_bound, field, fit)),
    }
    if model.gradient is not None:
        for direction, value in zip(DIRECTIONS, model.gradient.tolist(), strict=True):
            bound = partial(gradient_bound, field, fit, direction)
            estimates[f"gradient_{direction}"] = Estimate(value, KM_PER_S_PER_ARCMIN, bound)
    return estimates


def _about_group(group: OtherGroup) -> tuple[str, str]:
    text = f"about {group.stars:.0f} stars at {group.velocity:.1f} km/s"
    text += f", dispersion {group.dispersion:.1f} km/s"
    if group.east is not None and group.north is not None:
        text += f", {np.hypot(group.east, group.north):.1f} arcmin from the centre"
    return "Other cold group", text


def _about_members(catalogue: Catalogue, field: Field, fit: Fit) -> Iterator[tuple[str, str]]:
    mean, variance = fit.model.galaxy.mean, fit.model.galaxy.variance
    if len(mean) > 1:
        cold, hot = np.sqrt(np.sort(variance[:, 0]))
        yield "Shape", f"wider wings than a normal: halves at {cold:.1f} and {hot:.1f} km/s"
    means = mean.mean(axis=0)
    spreads = np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
    for index, measurement in enumerate(catalogue.further, start=1):
        observed = field.observed[index]
        known, members = int(observed.sum()), int((observed & fit.member).sum())
        unit = f" (in {measurement.unit})" if measurement.unit else ""
        values = f"mean {means[index]:.3g}, spread {spreads[index]:.2g}{unit}; " if members else ""
        coverage = f"known for {counted(known, 'star')}, {counted(members, 'member')}"
        yield measurement.name, values + coverage


def _about_fit(
    catalogue: Catalogue, field: Field, searched: Search, fit: Fit
) -> Iterator[tuple[str, str]]:
    gain, needed, radius = max(searched.evidence, 0), searched.evidence_needed, catalogue.radius
    yield "Evidence", f"a galaxy adds {gain:.1f} to the log-likelihood; {needed:.1f} is needed"
    yield "Prior", f"decreasing in {radius.name}" if radius else "constant (no radius was given)"
    if field.sample_logpdf is None:
        yield "Foreground", f"fitted, with {counted(len(fit.model.foreground), 'population')}"
    else:
        yield "Foreground", "velocities from a sample"
    if catalogue.repeats:
        varying = counted(int((catalogue.repeats.variable & catalogue.usable).sum()), "star")
        yield "Variable", f"{varying}, left out of the velocity and the dispersion"
    if set_aside := catalogue.describe_set_aside():
        yield "Set aside", set_aside


def _method(catalogue: Catalogue, field: Field, model: Model) -> str:
    columns = ", ".join(each.name for each in (catalogue.velocity, *catalogue.further))
    source = "fitted to the same stars" if field.sample_logpdf is None else "from a model's sample"
    prior = "a non-increasing function of radius" if catalogue.radius else "constant"
    repeats = (
        " Repeated observations were averaged with inverse-variance weights, and stars whose "
        f"velocities varied (chi-squared test, p < {VARIABLE_AT:g}) were left out of the fit."
    )
    additions = {
        repeats: catalogue.repeats is not None,
        " The galaxy's mean velocity was linear in position on the sky.": model.gradient
        is not None,
        " Each other cold group in the field was a further component.": bool(model.neighbours),
    }
    return (
        f"We modelled the stars' measurements ({columns}) as a mixture of a cold galaxy and a "
        f"foreground, each widened by the star's errors. The foreground's velocities were {source}"
        f", and the prior probability of membership was {prior}. The intervals of the velocity "
        "and the dispersion are from the profile likelihood."
    ) + "".join(sentence for sentence, applies in additions.items() if applies)
