"""The options of `find_synchrony` as a form."""

from dataclasses import replace
from typing import Any

from covtwogroups._widgets.fields import Choices, Field, explained, typed_number
from covtwogroups._widgets.recipes import Recipe, known
from covtwogroups._widgets.sources import Source
from covtwogroups._widgets.synchrony.recordings import recording, simulated
from covtwogroups._widgets.task import Outcome
from covtwogroups.neuro._find import find_synchrony
from covtwogroups.neuro._jitter import Jitter
from covtwogroups.neuro._synchrony import Synchrony

INVITATION = "A Phy or Kilosort folder, an NWB file, or a table of each spike's unit and time."

_QUESTIONS = {
    False: ("fire together?", "Each pair is tested once."),
    True: ("follow each other?", "Each pair is tested in both orders."),
}
_FLAGGED = {
    False: ("set aside", "Duplicate and shadowed pairs are never discoveries."),
    True: ("kept", "They may be artefacts of the spike sorting."),
}
_TIMES = {
    "min_lag": ("Shortest lag", "In seconds."),
    "max_lag": ("Longest lag", "Of a coincidence, in seconds."),
    "window": ("Jitter window", "In seconds. Slower co-firing is not synchrony."),
    "bin_size": ("Bin", "In seconds. The other times are multiples of it."),
}
_FORMULA = "Such as p ~ s(distance). If empty, every covariate has a term."
_BIN_SIZE = 0.001


def example() -> tuple[Source, Choices]:
    source = simulated()
    return source, propose(source)


def propose(source: Source) -> Choices:
    return {"directed": False, **_default_times(False), "formula": "", "keep_flagged": False}


def recognised(source: Source, choices: Choices) -> bool:
    return True


def line(choices: Choices) -> str:
    lags = f"within {choices['max_lag']} s"
    if choices["directed"]:
        lags = f"{choices['min_lag']} to {choices['max_lag']} s later"
    return f"Spikes {lags}, against jitter in windows of {choices['window']} s"


def adopt(result: Synchrony, variable: str | None) -> Outcome[Synchrony]:
    name = variable or "your_result"
    source = recording("The tested recording", result.spikes, f"spikes = {name}.spikes")
    times = (*result.lags, result.window, result.bin_size)
    choices = {
        **{time: f"{seconds:.12g}" for time, seconds in zip(_TIMES, times, strict=True)},
        "directed": result.directed,
        "formula": result.formula if result.fit else "",
        "keep_flagged": result.keep_flagged,
    }
    return Outcome(source, choices, known(name, result), result)


def revise(source: Source, choices: Choices, name: str) -> Choices:
    """The two questions have different time scales."""
    return {**choices, **_default_times(choices["directed"])} if name == "directed" else choices


def fields(source: Source, choices: Choices) -> list[Field]:
    times = {name: Field(name, label, "text", text) for name, (label, text) in _TIMES.items()}
    advanced = [
        times["bin_size"],
        explained("keep_flagged", "Flagged pairs", _FLAGGED, choices),
        Field("formula", "Formula", "text", _FORMULA, wide=True),
    ]
    return [
        explained("directed", "Do the units", _QUESTIONS, choices),
        *[times["min_lag"]] * choices["directed"],
        times["max_lag"],
        times["window"],
        *(replace(field, advanced=True) for field in advanced),
    ]


def recipe(source: Source, choices: Choices) -> Recipe:
    """Only what differs from the defaults is spelt out."""
    defaults = _default_times(choices["directed"])
    options: dict[str, Any] = {
        field.name: typed_number(choices[field.name], field.label)
        for field in fields(source, choices)
        if field.name in _TIMES and choices[field.name].strip() not in ("", defaults[field.name])
    }
    options |= {name: True for name in ("directed", "keep_flagged") if choices[name]}
    if formula := choices["formula"].strip():
        options["formula"] = formula
    return known("ctg.neuro.find_synchrony", find_synchrony).call(source.recipe, **options)


def _default_times(directed: bool) -> dict[str, str]:
    jitter = Jitter.checked(None, None, None, _BIN_SIZE, directed)
    bins = jitter.first, jitter.last, jitter.width, 1
    return {name: f"{count * _BIN_SIZE:g}" for name, count in zip(_TIMES, bins, strict=True)}
