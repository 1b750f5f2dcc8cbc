"""One account of a fit, as text and as HTML."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from covtwogroups._errors import counted
from covtwogroups.astro._units import Quantity

if TYPE_CHECKING:
    from covtwogroups.astro._result import Membership

_LINE_WIDTH = 88


@dataclass(frozen=True, repr=False)
class Summary:
    """A title, labelled facts and warnings."""

    title: str
    facts: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        width = max(len(label) for label, _ in self.facts)
        facts = [f"  {label:<{width}}  {value}" for label, value in self.facts]
        warnings = [textwrap.fill(f"Warning: {text}", _LINE_WIDTH) for text in self.warnings]
        return "\n".join([self.title, *facts, *warnings])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>"
            for label, value in self.facts
        )
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.warnings)
        # The classes keep MathJax 2 and 3 away from a column named with dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>{escape(self.title)}</b></p><table>{rows}</table>{warnings}</div>"
        )


def summarize(found: "Membership") -> Summary:
    """The findings first, then what they rest on."""
    stars = counted(found._field.size, "star")
    if not found.detected:
        return Summary(f"No galaxy among {stars}", tuple(_setting(found)), found.warnings)
    title = f"{counted(int(found.member.sum()), 'member')} among {stars}"
    return Summary(title, (*_findings(found), *_setting(found)), found.warnings)


def _findings(found: "Membership") -> Iterator[tuple[str, str]]:
    yield "Systemic velocity", _with_interval(found.systemic_velocity, found.velocity_interval())
    if (limit := found.dispersion_upper_limit) is None:
        yield "Dispersion", _with_interval(found.dispersion, found.dispersion_interval())
    else:
        yield "Dispersion", f"< {limit.value:.2f} km/s (unresolved; 95% upper limit)"
    galaxy = found._fit.model.galaxy
    if len(galaxy) > 1:
        cold, hot = np.sqrt(np.sort(galaxy.variance[:, 0]))
        yield "Shape", f"wider wings than a normal: halves at {cold:.1f} and {hot:.1f} km/s"
    means = galaxy.mean.mean(axis=0)
    spreads = np.sqrt(galaxy.variance.mean(axis=0) + galaxy.mean.var(axis=0))
    for index, measurement in enumerate(found._catalogue.further, start=1):
        known = found._field.observed[index]
        members = int(np.count_nonzero(known & found._fit.member))
        unit = f" (in {measurement.unit})" if measurement.unit else ""
        values = f"mean {means[index]:.3g}, spread {spreads[index]:.2g}{unit}; " if members else ""
        coverage = f"known for {counted(int(known.sum()), 'star')}, {counted(members, 'member')}"
        yield measurement.name, values + coverage
    mistaken = (1 - found.probability[found.member.to_numpy()]).sum()
    yield "Contamination", f"{mistaken:.1f} of the members are expected to be foreground"


def _setting(found: "Membership") -> Iterator[tuple[str, str]]:
    searched, radius = found._searched, found._catalogue.radius
    gain, needed = max(searched.evidence, 0), searched.evidence_needed
    yield "Evidence", f"a galaxy adds {gain:.1f} to the log-likelihood; {needed:.1f} is needed"
    yield "Prior", f"decreasing in {radius.name}" if radius else "constant (no radius was given)"
    fitted = f"fitted, with {counted(len(found._fit.model.foreground), 'population')}"
    yield "Foreground", fitted if found._field.sample_logpdf is None else "velocities from a sample"
    if set_aside := found._catalogue.describe_set_aside():
        yield "Set aside", set_aside
    state = "converged" if found.converged else "not converged"
    yield "Log-likelihood", f"{found.loglik:.1f} ({state})"


def _with_interval(estimate: Quantity, interval: Quantity) -> str:
    below, above = (interval - estimate).value
    return f"{estimate.value:.2f} (+{above:.2f}, -{abs(below):.2f}) km/s, 68% interval"
