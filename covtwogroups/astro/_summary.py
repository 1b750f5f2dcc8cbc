"""A membership's summary."""

import re
from collections.abc import Iterator

import numpy as np

from covtwogroups._errors import counted
from covtwogroups._results import summary
from covtwogroups._results.summary import Verdict
from covtwogroups._rules.running_mean import lfdr_qvalues
from covtwogroups._typing import Flags, Floats
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._results import Estimate, Results

ONE_SIGMA = 0.6827
CONTAMINATION = 0.05
_LIMIT_CONFIDENCE = 0.95
_INTERVAL = ", 68% interval"

#: Each estimate's label and its decimals, in the order in which they are shown.
_ESTIMATES = {
    "velocity": ("Systemic velocity", 2),
    "dispersion": ("Dispersion", 2),
    "gradient_east": ("Gradient east", 3),
    "gradient_north": ("Gradient north", 3),
    "pmra": ("Motion east", 3),
    "pmdec": ("Motion north", 3),
    "parallax": ("Parallax", 3),
}


class Summary(summary.Summary):
    """A membership's summary also offers its `title` and its `warnings`."""

    title = property(lambda self: self.headline)
    warnings = property(lambda self: self.verdict.warnings)


def summarize(results: Results, contamination: float = CONTAMINATION) -> Summary:
    """What was found, and then what it rests on."""
    stars = counted(results.usable_stars, "star")
    state = "converged" if results.converged else "not converged"
    setting = (*results.about_fit, ("Log-likelihood", f"{results.loglik:.1f} ({state})"))
    verdict = Verdict(warnings=results.warnings)
    if not results.detected:
        return Summary.of(f"No {results.noun} among {stars}", setting, verdict)
    members = int(np.sum(results.probability[results.counted_rows] >= MEMBER_AT))
    title = f"{counted(members, 'member')} among {stars}"
    found = (*estimates(results), *results.about_members, *_lists(results, contamination))
    return Summary.of(title, (*found, *setting), verdict)


def selected(results: Results, contamination: float) -> Flags:
    """The longest list of likeliest members whose mean lfdr is at most `contamination`."""
    return least_contamination(results) <= contamination


def least_contamination(results: Results) -> Floats:
    """That of the shortest list that holds each row's star; NaN if it was set aside."""
    least, usable = np.full(len(results.frame), np.nan), results.counted_rows
    least[usable] = lfdr_qvalues(1 - results.probability[usable])
    return least[results.repeats.first_row] if results.repeats else least


def upper_limit(dispersion: Estimate) -> float | None:
    """The 95% upper limit, if the central 95% interval reaches 0."""
    if dispersion.bound((1 - _LIMIT_CONFIDENCE) / 2) != 0:
        return None
    return dispersion.bound(_LIMIT_CONFIDENCE)


def estimates(results: Results) -> Iterator[tuple[str, str]]:
    for name, (label, decimals) in _ESTIMATES.items():
        if (estimate := results.estimates.get(name)) is None:
            continue
        if name == "dispersion" and (limit := upper_limit(estimate)) is not None:
            yield label, f"< {limit:.2f} {estimate.unit} (unresolved; 95% upper limit)"
            continue
        low, high = (estimate.bound((1 + side * ONE_SIGMA) / 2) for side in (-1, 1))
        numbers = estimate.value, high - estimate.value, abs(estimate.value - low)
        value, above, below = (f"{number:.{decimals}f}" for number in numbers)
        yield label, f"{value} (+{above}, -{below}) {estimate.unit}{_INTERVAL}"


def brief_estimates(results: Results) -> str:
    """The estimates as one sentence."""
    parts = (
        f"{label.lower()} {text.removesuffix(_INTERVAL)}" for label, text in estimates(results)
    )
    sentence = re.sub(r"\(\+([\d.]+), -\1\)", "\N{PLUS-MINUS SIGN} \\1", "; ".join(parts))
    return f"{sentence[0].upper()}{sentence[1:]} (68% intervals)."


def _lists(results: Results, contamination: float) -> Iterator[tuple[str, str]]:
    stars = results.counted_rows
    probability, chosen = results.probability[stars], selected(results, contamination)[stars]
    members = probability[probability >= MEMBER_AT]
    expected = probability.sum()
    yield "Contamination", f"{(1 - members).sum():.1f} of the members are expected to be foreground"
    yield (
        "Completeness",
        f"{members.sum() / expected:.0%} of the {expected:,.0f} members expected in this table",
    )
    yield (
        f"select({contamination:g})",
        f"{counted(int(chosen.sum()), 'star')}, with at most {100 * contamination:g}% expected "
        f"contamination and {probability[chosen].sum() / expected:.0%} completeness",
    )
