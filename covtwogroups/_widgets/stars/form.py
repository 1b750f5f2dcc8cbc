"""The options of `find_members` as a form."""

import inspect
from contextlib import suppress
from typing import Any

import numpy as np

from covtwogroups._errors import InputError
from covtwogroups._tables import icrs_positions
from covtwogroups._widgets.columns import error_column, first_called
from covtwogroups._widgets.fields import Choices, Field, explained, named
from covtwogroups._widgets.recipes import Recipe, known
from covtwogroups._widgets.sources import Source, from_result, reader, typed_path
from covtwogroups._widgets.stars.example import simulated_field
from covtwogroups._widgets.task import Outcome
from covtwogroups.astro._find import find_members
from covtwogroups.astro._membership import Membership

INVITATION = "One row for each star: its velocity, the error, and its position or radius."

_VELOCITY = r"(mean)?(v|rv|hv|hrv|vlos|vhel|vhelio|vrad|vr|vel|velocity|radialvelocity)(kms)?"
_RADIUS = r"r|rad|radius|rell|rproj|sep|separation"
_RA, _DEC = (rf"{stem}(j2000|deg|icrs)?" for stem in ("(coord)?ra", "(coord)?dec?"))
_STARS_FOR_MIDDLE = 200
_DISTANCES = {
    "position": ("from positions", "Members gather at the centre."),
    "radius": ("from a column", "Members gather at the centre."),
    None: ("not used", "Every star has the same prior chance."),
}
_CENTER = "RA, Dec. It starts at the middle of your stars: put in the published centre."
_FURTHER = "Such as metallicity or proper motion. Gaps in them are fine."
_FOREGROUND = "A file with one column of model velocities. If empty, it is fitted from your stars."
_MAX_DISPERSION = inspect.signature(find_members).parameters["max_dispersion"].default


def example() -> tuple[Source, Choices]:
    code = f"import numpy as np\n\n{inspect.getsource(simulated_field)}\ntable = simulated_field()"
    source = Source.of("Simulated example", simulated_field(), code)
    return source, propose(source)


def propose(source: Source) -> Choices:
    if not source.numeric:
        raise InputError(f"{source.name} has no column of numbers. It needs the stars' velocities.")
    numeric = [column for column in source.columns if column.numeric]
    ra, dec = (first_called(source.columns, name) for name in (_RA, _DEC))
    radius = first_called(numeric, _RADIUS)
    choices = {
        "velocity": first_called(numeric, _VELOCITY),
        "shared_error": "",
        "distance": "position" if ra and dec else radius and "radius",
        "ra": ra,
        "dec": dec,
        "center": "",
        "ellipticity": "",
        "position_angle": "",
        "radius": radius,
        "further": (),
        "foreground": "",
        "max_dispersion": f"{_MAX_DISPERSION:g}",
    }
    return revise(source, revise(source, choices, "velocity"), "ra")


def recognised(source: Source, choices: Choices) -> bool:
    return False


def line(choices: Choices) -> str:
    return f"velocity {choices['velocity']}"


def adopt(result: Membership, variable: str | None) -> Outcome[Membership]:
    """A Membership does not keep its arguments, so the form starts from a proposal."""
    source = from_result(result.results.frame)
    velocity = result.results.velocity
    proposal = {**propose(source), "velocity": velocity.name if velocity else None}
    choices = revise(source, proposal, "velocity")
    return Outcome(
        source, {**choices, "given": True}, known(variable or "your_result", result), result
    )


def revise(source: Source, choices: Choices, name: str) -> Choices:
    revised = {key: value for key, value in choices.items() if key != "given"}
    if name == "velocity":
        velocity = choices["velocity"]
        revised["error"] = velocity and error_column(source.columns, velocity)
        revised["further"] = tuple(other for other in choices["further"] if other != velocity)
    if name in ("ra", "dec") and not choices["center"]:
        revised["center"] = _middle(source, choices["ra"], choices["dec"])
    for further in revised["further"]:
        revised.setdefault(f"error of {further}", error_column(source.columns, further))
    return revised


def fields(source: Source, choices: Choices) -> list[Field]:
    numbers = named(source.numeric, "choose…")
    anything = named((column.name for column in source.columns), "choose…")
    errors = named(source.numeric, "one value for all")
    form = [
        Field("velocity", "Velocity", "one", "In km/s, unless it has a unit.", numbers),
        Field("error", "Its error", "one", "A star without one is set aside.", errors),
    ]
    if choices["error"] is None:
        form.append(Field("shared_error", "The error", "text", "In km/s."))
    form += [
        explained("distance", "Distance from the centre", _DISTANCES, choices),
        Field("max_dispersion", "Largest dispersion", "text", "The galaxy is colder, in km/s."),
    ]
    if choices["distance"] == "radius":
        form.append(Field("radius", "Radius", "one", "In any unit.", numbers))
    if choices["distance"] == "position":
        form += [
            Field("ra", "Right ascension", "one", "Degrees, or sexagesimal hours.", anything),
            Field("dec", "Declination", "one", "Degrees, or sexagesimal.", anything),
            Field("center", "Centre", "text", _CENTER, wide=True),
            Field("ellipticity", "Ellipticity", "text", "1 - b/a. Empty for a round galaxy."),
            Field("position_angle", "Position angle", "text", "Degrees from north through east."),
        ]
    others = named(name for name in source.numeric if name != choices["velocity"])
    form += [
        Field("foreground", "Foreground", "text", _FOREGROUND, wide=True),
        Field("further", "Further measurements", "several", _FURTHER, others, wide=True),
    ]
    return form + [
        Field(f"error of {name}", f"Error of {name}", "one", "", numbers)
        for name in choices["further"]
    ]


def recipe(source: Source, choices: Choices) -> Recipe:
    options: dict[str, Any] = {"velocity": _chosen(choices["velocity"], "the velocities")}
    options["error"] = choices["error"] or _number(choices["shared_error"], "The error")
    if choices["distance"] == "radius":
        options["radius"] = _chosen(choices["radius"], "the radii")
    if choices["distance"] == "position":
        ra, dec = _chosen(choices["ra"], "right ascension"), _chosen(choices["dec"], "declination")
        options |= {"position": (ra, dec), "center": _center(choices["center"])}
        for name, label in (("ellipticity", "Ellipticity"), ("position_angle", "Position angle")):
            if choices[name].strip():
                options[name] = _number(choices[name], label)
    if choices["further"]:
        options["measurements"] = {
            name: _chosen(choices[f"error of {name}"], f"the errors of {name!r}")
            for name in choices["further"]
        }
    if path := typed_path(choices["foreground"]):
        options["foreground"] = reader(path).attribute("squeeze").call("columns")
    if (largest := _number(choices["max_dispersion"], "Largest dispersion")) != _MAX_DISPERSION:
        options["max_dispersion"] = largest
    return known("ctg.astro.find_members", find_members).call(source.recipe, **options)


def _chosen(name: str | None, what: str) -> str:
    if name is None:
        raise InputError(f"Choose the column of {what}.")
    return name


def _number(text: str, label: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{label} needs a number such as 2.5, and has {text!r}.") from None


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


def _middle(source: Source, ra: str | None, dec: str | None) -> str:
    """The median direction, which is safe where right ascension wraps."""
    if ra is None or dec is None:
        return ""
    sample = source.table.iloc[:: 1 + len(source.table) // _STARS_FOR_MIDDLE]
    try:
        places = np.radians(icrs_positions(sample, ra, dec))
    except InputError:  # Fit will say what is wrong with them
        return ""
    longitude, latitude = places[:, np.isfinite(places).all(axis=0)]
    if not len(longitude):
        return ""
    middle = np.arctan2(np.median(np.sin(longitude)), np.median(np.cos(longitude)))
    return f"{np.degrees(middle) % 360:.4f}, {np.degrees(np.median(latitude)):.4f}"
