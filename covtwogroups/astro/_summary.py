"""A membership's summary, and the public members from which it and the figures are made."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from covtwogroups._errors import counted
from covtwogroups._results import summary
from covtwogroups._results.summary import Verdict
from covtwogroups.astro._findings import Findings
from covtwogroups.astro._units import Quantity


class MembershipLike(Protocol):
    @property
    def findings(self) -> Findings: ...
    @property
    def detected(self) -> bool: ...
    @property
    def probability(self) -> pd.Series: ...
    @property
    def member(self) -> pd.Series: ...
    @property
    def systemic_velocity(self) -> Quantity: ...
    @property
    def dispersion(self) -> Quantity: ...
    @property
    def dispersion_upper_limit(self) -> Quantity | None: ...
    @property
    def loglik(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    def velocity_interval(self) -> Quantity: ...
    def dispersion_interval(self) -> Quantity: ...


class Summary(summary.Summary):
    """A membership's summary also offers its `title` and its `warnings`."""

    title = property(lambda self: self.headline)
    warnings = property(lambda self: self.verdict.warnings)


def summarize(found: MembershipLike) -> Summary:
    """The findings first, then what they rest on."""
    stars = counted(found.findings.usable_stars, "star")
    verdict = Verdict(warnings=found.warnings)
    if not found.detected:
        return Summary.of(f"No galaxy among {stars}", _setting(found), verdict)
    title = f"{counted(int(found.member.sum()), 'member')} among {stars}"
    return Summary.of(title, (*_estimates(found), *_setting(found)), verdict)


def _estimates(found: MembershipLike) -> Iterator[tuple[str, str]]:
    yield "Systemic velocity", _with_interval(found.systemic_velocity, found.velocity_interval())
    if (limit := found.dispersion_upper_limit) is None:
        yield "Dispersion", _with_interval(found.dispersion, found.dispersion_interval())
    else:
        yield "Dispersion", f"< {limit.value:.2f} km/s (unresolved; 95% upper limit)"
    findings = found.findings
    mean, variance = findings.galaxy_mean, findings.galaxy_variance
    if len(mean) > 1:
        cold, hot = np.sqrt(np.sort(variance[:, 0]))
        yield "Shape", f"wider wings than a normal: halves at {cold:.1f} and {hot:.1f} km/s"
    means = mean.mean(axis=0)
    spreads = np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
    for index, measurement in enumerate(found.findings.catalogue.further, start=1):
        known, members = findings.stars_measured[index], findings.members_measured[index]
        unit = f" (in {measurement.unit})" if measurement.unit else ""
        values = f"mean {means[index]:.3g}, spread {spreads[index]:.2g}{unit}; " if members else ""
        coverage = f"known for {counted(known, 'star')}, {counted(members, 'member')}"
        yield measurement.name, values + coverage
    mistaken = (1 - found.probability[found.member.to_numpy()]).sum()
    yield "Contamination", f"{mistaken:.1f} of the members are expected to be foreground"


def _setting(found: MembershipLike) -> Iterator[tuple[str, str]]:
    findings, radius = found.findings, found.findings.catalogue.radius
    gain, needed = max(findings.evidence, 0), findings.evidence_needed
    yield "Evidence", f"a galaxy adds {gain:.1f} to the log-likelihood; {needed:.1f} is needed"
    yield "Prior", f"decreasing in {radius.name}" if radius else "constant (no radius was given)"
    if findings.foreground_populations is None:
        yield "Foreground", "velocities from a sample"
    else:
        yield "Foreground", f"fitted, with {counted(findings.foreground_populations, 'population')}"
    if set_aside := found.findings.catalogue.describe_set_aside():
        yield "Set aside", set_aside
    state = "converged" if found.converged else "not converged"
    yield "Log-likelihood", f"{found.loglik:.1f} ({state})"


def _with_interval(estimate: Quantity, interval: Quantity) -> str:
    below, above = (interval - estimate).value
    return f"{estimate.value:.2f} (+{above:.2f}, -{abs(below):.2f}) km/s, 68% interval"
