"""The options of `find_members` as a form."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from covtwogroups._errors import InputError
from covtwogroups._widgets.columns import error_column
from covtwogroups._widgets.fields import Choices, Field, explained, named, typed_number
from covtwogroups._widgets.recipes import Recipe, known
from covtwogroups._widgets.sources import Source, from_result, reader, typed_path
from covtwogroups._widgets.stars import proposal
from covtwogroups._widgets.task import Outcome
from covtwogroups.astro._find import find_members
from covtwogroups.astro._membership import Membership
from covtwogroups.astro._simulation import simulate_cone

INVITATION = "A Gaia cone search, or a row for each star with its velocity and the error."

_ASTROMETRY = {
    True: ("used", "Proper motions, parallaxes and colours, found by their names."),
    False: ("not used", "The velocities decide."),
}
_DISTANCES = {
    "position": ("from positions", "Members gather at the centre."),
    "radius": ("from a column", "Members gather at the centre."),
    None: ("not used", "Every star has the same prior chance."),
}
_PRIORS = {
    None: ("automatic", "The better profile in a cone search, and otherwise isotonic."),
    "plummer": ("Plummer", "The table is fitted as a cone search."),
    "king": ("King", "The table is fitted as a cone search."),
    "isotonic": ("isotonic", "Free, but never rising outwards."),
}
_GRADIENTS = {
    False: ("none", "The mean velocity is the same everywhere."),
    True: ("fitted", "It changes linearly across the sky."),
}
_CENTER = "RA, Dec. It starts at the middle of your stars: put in the published centre."
_FURTHER = "Such as metallicity. Gaps in them are fine."
_FOREGROUND = "A file with one column of model velocities. If empty, it is fitted from your stars."
_MAX_DISPERSION = inspect.signature(find_members).parameters["max_dispersion"].default
_UNSET: Choices = {
    **dict.fromkeys(["shared_error", "center", "ellipticity", "position_angle", "foreground"], ""),
    **dict.fromkeys(["error", "prior", "release"]),
    "further": (),
    "gradient": False,
    "max_dispersion": f"{_MAX_DISPERSION:g}",
}
_PASSED_ON = ("prior", "release", "star_id", "gradient")
_OPTIONAL = {*_PASSED_ON, "foreground"}


def example() -> tuple[Source, Choices]:
    source = Source.of("Simulated cluster", simulate_cone(), "table = ctg.astro.simulate_cone()")
    return source, {**propose(source), "center": "120, -30"}


def propose(source: Source) -> Choices:
    if not source.numeric:
        raise InputError(
            f"{source.name} has no column of numbers. It needs the stars' velocities or motions."
        )
    choices = {**_UNSET, **proposal.columns(source)}
    choices["astrometry"] = bool(choices["pmra"] and choices["pmdec"])
    placed = choices["ra"] and choices["dec"]
    choices["distance"] = "position" if placed else choices["radius"] and "radius"
    gaias = choices["velocity"] == proposal.gaia_columns(source).get("radial_velocity")
    if gaias and proposal.is_cone(source, choices):
        choices["velocity"] = None  # which a cone search finds for itself
    return revise(source, revise(source, choices, "velocity"), "ra")


def recognised(source: Source, choices: Choices) -> bool:
    if choices["distance"] == "position" and not choices["center"]:
        return False
    if choices["velocity"]:
        return choices["error"] is not None
    return bool(choices["astrometry"] and choices["center"])


def guesses_centre(choices: Choices) -> bool:
    placed = choices["distance"] == "position" and not choices.get("given")
    return placed and choices["center"] == choices.get("middle")


def line(choices: Choices) -> str:
    if choices.get("given"):
        return "Your own fit. Open this to make another"
    used = ["Gaia's astrometry"] * choices["astrometry"]
    used += [name for name in (choices["velocity"], *choices["further"]) if name]
    if choices["distance"] == "position" and choices["center"]:
        where = f" around {choices['center']}"
    else:
        where = f" by {choices['radius']}" * (choices["distance"] == "radius")
    return f"Members from {' and '.join(used)}{where}" if used else "Choose the columns"


def adopt(result: Membership, variable: str | None) -> Outcome[Membership]:
    """A Membership does not keep all its arguments, so the rest of the form is a proposal."""
    results, source = result.results, from_result(result.results.frame)
    choices = {**propose(source), "astrometry": results.gaia is not None}
    if results.velocity and (choices["velocity"] or not results.gaia):
        choices["velocity"] = results.velocity.name
    if results.sky:
        choices["center"] = "{:.6f}, {:.6f}".format(*results.sky.center)
    given = {**revise(source, choices, "velocity"), "given": True}
    return Outcome(source, given, known(variable or "your_result", result), result)


def revise(source: Source, choices: Choices, name: str) -> Choices:
    revised = {key: value for key, value in choices.items() if key != "given" or not name}
    if name == "velocity":
        velocity = choices["velocity"]
        revised["error"] = velocity and error_column(source.columns, velocity)
        revised["further"] = tuple(other for other in choices["further"] if other != velocity)
    if name in ("ra", "dec") and not choices["center"]:
        revised["center"] = revised["middle"] = proposal.middle(source, choices)
    if proposal.is_cone(source, revised):
        revised["distance"] = "position"
    for further in revised["further"]:
        revised.setdefault(f"error of {further}", error_column(source.columns, further))
    return revised


def fields(source: Source, choices: Choices) -> list[Field]:
    cone = proposal.is_cone(source, choices)
    numbers, errors = named(source.numeric, "choose…"), named(source.numeric, "one value for all")
    anything = named((column.name for column in source.columns), "choose…")
    velocities = named(source.numeric, "Gaia's own, if any") if choices["astrometry"] else numbers
    form = [
        explained("astrometry", "Gaia's astrometry", _ASTROMETRY, choices),
        Field("velocity", "Velocity", "one", "In km/s, unless it has a unit.", velocities),
    ]
    if choices["velocity"] or not choices["astrometry"]:
        form.append(Field("error", "Its error", "one", "A star without one is set aside.", errors))
        form += [Field("shared_error", "The error", "text", "In km/s.")] * (not choices["error"])
    if not cone:
        form.append(explained("distance", "Distance from the centre", _DISTANCES, choices))
    if choices["distance"] == "radius":
        form.append(Field("radius", "Radius", "one", "In any unit.", numbers))
    if choices["distance"] == "position":
        form += [
            Field("ra", "Right ascension", "one", "Degrees, or sexagesimal hours.", anything),
            Field("dec", "Declination", "one", "Degrees, or sexagesimal.", anything),
            Field("center", "Centre", "text", _CENTER, wide=True),
        ]
    others = named(name for name in source.numeric if name != choices["velocity"])
    form.append(Field("further", "Further measurements", "several", _FURTHER, others, wide=True))
    form += [
        Field(f"error of {n}", f"Error of {n}", "one", "", numbers) for n in choices["further"]
    ]
    return form + [replace(field, advanced=True) for field in _advanced(source, choices, cone)]


def _advanced(source: Source, choices: Choices, cone: bool) -> Iterator[Field]:
    if choices["distance"] == "position":
        shape = "Empty to fit it." if cone else "Empty for a round galaxy."
        yield Field("ellipticity", "Ellipticity", "text", f"1 - b/a. {shape}")
        yield Field("position_angle", "Position angle", "text", "Degrees from north through east.")
    yield Field("max_dispersion", "Largest dispersion", "text", "The object is colder, in km/s.")
    if choices["astrometry"]:
        numbers = named(source.numeric, "choose…")
        releases = named(["DR2", "DR3"], "judged from the table")
        yield explained("prior", "Profile", _PRIORS, choices)
        yield Field("release", "Gaia release", "one", "It sets the systematic floor.", releases)
        yield Field("pmra", "Motion east", "one", "In mas/yr, with the factor cos dec.", numbers)
        yield Field("pmdec", "Motion north", "one", "In mas/yr.", numbers)
    if not cone:
        names = named((column.name for column in source.columns), "a row for each star")
        yield Field("star_id", "Star's name", "one", "Rows of one name are averaged.", names)
        if choices["distance"] == "position":
            yield explained("gradient", "Velocity gradient", _GRADIENTS, choices)
        yield Field("foreground", "Foreground", "text", _FOREGROUND, wide=True)


def recipe(source: Source, choices: Choices) -> Recipe:
    """An option that the form hides has no effect."""
    shown = {field.name for field in fields(source, choices)}
    choices = {**choices, **{name: _UNSET.get(name) for name in _OPTIONAL - shown}}
    options = {**_measured(source, choices), **_placed(choices)}
    options |= {name: choices[name] for name in _PASSED_ON if choices[name]}
    if path := typed_path(choices["foreground"]):
        options["foreground"] = reader(path).attribute("squeeze").call("columns")
    largest = typed_number(choices["max_dispersion"], "Largest dispersion")
    if largest != _MAX_DISPERSION:
        options["max_dispersion"] = largest
    return known("ctg.astro.find_members", find_members).call(source.recipe, **options)


def steps(source: Source, choices: Choices) -> dict[str, Choices]:
    """Simpler models, each of which adds one thing to the last, up to the chosen one."""
    further = choices["further"]
    additions = [(name, {"further": further[: count + 1]}) for count, name in enumerate(further)]
    step = {**choices, "further": ()}
    if proposal.is_cone(source, choices):
        models = {"Gaia's astrometry": step}
    else:
        models = {"velocity alone": step}
        step |= {"distance": None, "astrometry": False, "foreground": ""}
        additions = [
            ("distance from the centre", {"distance": choices["distance"]}),
            ("Gaia's astrometry", {"astrometry": choices["astrometry"]}),
            *additions,
            ("model foreground", {"foreground": choices["foreground"]}),
        ]
    for label, addition in additions:
        if any(addition.values()):
            models[f"+ {label}"] = step = step | addition
    return dict(models)


def _measured(source: Source, choices: Choices) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if choices["velocity"] or not choices["astrometry"]:
        options["velocity"] = _chosen(choices["velocity"], "the velocities")
        options["error"] = choices["error"] or typed_number(choices["shared_error"], "The error")
    if choices["astrometry"]:
        for name, way in (("pmra", "east"), ("pmdec", "north")):
            _chosen(choices[name], f"the motions {way}, under Advanced")
        if options:
            options["astrometry"] = True
        if renamed := proposal.motions(source, choices):
            options["columns"] = renamed
    if choices["further"]:
        options["measurements"] = {
            name: _chosen(choices[f"error of {name}"], f"the errors of {name!r}")
            for name in choices["further"]
        }
    return options


def _placed(choices: Choices) -> dict[str, Any]:
    if choices["distance"] != "position":
        return {"radius": _chosen(choices["radius"], "the radii")} if choices["distance"] else {}
    ra, dec = _chosen(choices["ra"], "right ascension"), _chosen(choices["dec"], "declination")
    options: dict[str, Any] = {"position": (ra, dec), "center": _center(choices["center"])}
    for name, label in (("ellipticity", "Ellipticity"), ("position_angle", "Position angle")):
        if choices[name].strip():
            options[name] = typed_number(choices[name], label)
    return options


def _chosen(name: str | None, what: str) -> str:
    if name is None:
        raise InputError(f"Choose the column of {what}.")
    return name


def _center(text: str) -> tuple[str | float, ...]:
    parts = text.split(",") if "," in text else text.split()
    if len(parts) != 2:
        raise InputError(
            "The centre needs a right ascension and a declination with a comma between them, such "
            f"as 100.4065, -50.9593 or 06:41:37.6, -50:57:33. It has {text!r}."
        )
    with suppress(ValueError):
        return tuple(map(float, parts))
    return tuple(part.strip() for part in parts)
