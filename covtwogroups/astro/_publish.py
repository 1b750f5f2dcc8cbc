"""From a fit to velocities to its `Results`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from covtwogroups._errors import counted
from covtwogroups._typing import Integers
from covtwogroups.astro._catalogue import Catalogue
from covtwogroups.astro._mixture import Field, Fit
from covtwogroups.astro._profile import dispersion_bound, velocity_bound
from covtwogroups.astro._results import Estimate, Results, on_table
from covtwogroups.astro._search import Search
from covtwogroups.astro._units import KM_PER_S


def publish(
    catalogue: Catalogue,
    rows: Integers,
    field: Field,
    searched: Search,
    fit: Fit,
    warnings: tuple[str, ...],
) -> Results:
    size, model = len(catalogue.frame), fit.model
    estimates = {
        "velocity": Estimate(model.velocity, KM_PER_S, partial(velocity_bound, field, fit)),
        "dispersion": Estimate(model.dispersion, KM_PER_S, partial(dispersion_bound, field, fit)),
    }
    return Results(
        frame=catalogue.frame,
        detected=searched.detected,
        prior=on_table(model.prior, rows, size),
        probability=on_table(fit.probability, rows, size),
        estimates=estimates if searched.detected else {},
        loglik=fit.loglik,
        converged=fit.converged,
        warnings=warnings,
        about_members=tuple(_about_members(catalogue, field, fit)) if searched.detected else (),
        about_fit=tuple(_about_fit(catalogue, field, searched, fit)),
        method=_method(catalogue, field),
        radius=catalogue.radius,
        sky=catalogue.sky,
        velocity=catalogue.velocity,
        further=catalogue.further,
    )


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
    if set_aside := catalogue.describe_set_aside():
        yield "Set aside", set_aside


def _method(catalogue: Catalogue, field: Field) -> str:
    columns = ", ".join(each.name for each in (catalogue.velocity, *catalogue.further))
    source = "fitted to the same stars" if field.sample_logpdf is None else "from a model's sample"
    prior = "a non-increasing function of radius" if catalogue.radius else "constant"
    return (
        f"We modelled the stars' measurements ({columns}) as a mixture of a cold galaxy and a "
        f"foreground, each widened by the star's errors. The foreground's velocities were {source}"
        f", and the prior probability of membership was {prior}. The intervals of the velocity "
        "and the dispersion are from the profile likelihood."
    )
