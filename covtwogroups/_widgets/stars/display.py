"""What the explorer shows of a galaxy's membership."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import counted
from covtwogroups._tables import write_table
from covtwogroups._widgets import markup, pictures, tables
from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.stars import form, panels
from covtwogroups._widgets.task import Block, Export, Outcome, Page
from covtwogroups.astro._membership import Membership
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._plots import panels as possible

Found = Outcome[Membership]

CUTS = (*(twentieths / 20 for twentieths in range(1, 20)), 0.99)

_CUT = "The cut for a member. It leaves the velocity and the dispersion as they are."
_PREFACE = (
    "How much does the answer depend on what the fit is told? Each row adds to the one above."
)
_NAMES = ("Using", "Members", "Shared with yours", "Velocity (km/s)", "Dispersion (km/s)")


def first_view(outcome: Found, earlier: Choices) -> Choices:
    return {"cut": earlier.get("cut", MEMBER_AT)}


def view_fields(outcome: Found, view: Choices) -> list[Field]:
    cuts = tuple((f"{cut:g}", cut) for cut in CUTS)
    return [Field("cut", "Probability", "slider", _CUT, cuts, wide=True, static=True)]


def headline(outcome: Found, view: Choices) -> str:
    found = outcome.result
    said = [*outcome.warnings, *(Message("warning", text) for text in found.warnings)]
    stars = counted(found.results.usable_stars, "star")
    warnings = markup.messages(dict.fromkeys(said))
    if not found.detected:
        return markup.headline(f"No {found.results.noun}", f"among {stars}.") + warnings
    chosen = found.probability[_members(found, view)]
    context = (
        f"at probability {view['cut']:g} or more, among {stars}. "
        f"{(1 - chosen).sum():.1f} of them are expected to be foreground."
    )
    motion = " ".join(f"{name} {value}." for name, value in found.summary().facts[:2])
    count = counted(len(chosen), "member")
    return markup.headline(count, context) + markup.paragraph(motion) + warnings


def scene(outcome: Found, view: Choices) -> None:
    return None


def verdict(outcome: Found, view: Choices) -> list[Message]:
    return []


def detail(outcome: Found, view: Choices, row: int) -> list[Block]:
    return []


def results(outcome: Found, view: Choices) -> pd.DataFrame:
    return outcome.result.to_frame().assign(member=_members(outcome.result, view))


def code(outcome: Found, view: Choices) -> str:
    return (
        f"found = {outcome.recipe.code}\n"
        "results = found.to_frame()\n"
        f'results["member"] = found.probability >= {view["cut"]}\n'
        'members = results[results["member"]]'
    )


def _members(found: Membership, view: Choices) -> Any:
    return (found.probability >= view["cut"]).to_numpy()


def _member_page(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    found, cut = outcome.result, view["cut"]
    count, ranked = (
        int(_members(found, view).sum()),
        outcome.keep("ranked", lambda: _ranked(outcome)),
    )
    yield [
        pictures.live(outcome, "selection", partial(panels.selection, found, cut)),
        pictures.live(outcome, "certainty", partial(panels.certainty, found, cut)),
        markup.ranking(ranked, count) if count else markup.paragraph("No star is a member."),
    ]


def _ranked(outcome: Found) -> pd.DataFrame:
    found = outcome.result
    catalogue, results = found.results, [found.prior, found.probability]
    used = [each.name for each in (catalogue.velocity, *catalogue.further) if each]
    if radius := catalogue.radius:
        results.insert(0, pd.Series(radius.values, name=radius.name))
    order = np.argsort(-found.probability.to_numpy(), kind="stable")
    return tables.excerpt(outcome.source, used, results, order)


def _figures(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    found = outcome.result
    drawn: dict[Hashable, pictures.Panel] = {
        panel.__name__.removeprefix("plot_"): partial(panel, found) for panel in possible(found)
    }
    return pictures.gallery(outcome, [], drawn, {})


def _checks(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    found = outcome.result
    clean = [] if found.warnings else [Message("done", "The checks found nothing amiss.")]
    note = markup.hint(f"This summary counts members at probability {MEMBER_AT:g}.")
    yield [markup.messages(clean) + found.summary().html(with_remarks=True) + note]


def _compare(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    choices, mine = outcome.choices, _members(outcome.result, view)
    if choices.get("given"):
        return iter([[markup.paragraph("To compare models, choose the options and press Fit.")]])
    step = {**choices, "distance": None, "further": (), "foreground": ""}
    steps = {"velocity alone": step}
    additions = [("distance from the centre", "distance", choices["distance"])]
    additions += [
        (name, "further", choices["further"][:count])
        for count, name in enumerate(choices["further"], start=1)
    ]
    for label, name, value in [
        *additions,
        ("model foreground", "foreground", choices["foreground"]),
    ]:
        if value:
            steps[f"+ {label}"] = step = {**step, name: value}

    def fitter(step: Choices) -> Callable[[], Any]:
        return (
            (lambda: outcome.result) if step == choices else form.recipe(outcome.source, step).run
        )

    def row(rival: Membership) -> list[Any]:
        if not rival.detected:
            return ["No galaxy is found."]
        members, limit = _members(rival, view), rival.dispersion_upper_limit
        dispersion = round(rival.dispersion.value, 2) if limit is None else f"< {limit.value:.2f}"
        counts = [int(members.sum()), int(np.sum(members & mine))]
        return [*counts, rival.systemic_velocity.value, dispersion]

    rivals = {label: fitter(step) for label, step in steps.items()}
    return tables.comparison(outcome, _PREFACE, _NAMES, rivals, row)


def _write(outcome: Found, view: Choices, path: Path, *, everyone: bool) -> None:
    members = _members(outcome.result, view)
    results = outcome.result.to_frame().assign(member=members)
    write_table(results if everyone else tables.with_index(results[members]), path)


PAGES: dict[str, Page[Membership]] = {
    "Members": _member_page,
    "Figures": _figures,
    "Checks": _checks,
    "Compare": _compare,
}
EXPORTS: dict[str, Export[Membership]] = {
    "all": Export(
        "Every star, with its probability",
        tables.FORMATS,
        "membership.csv",
        partial(_write, everyone=True),
    ),
    "found": Export("The members", tables.FORMATS, "members.csv", partial(_write, everyone=False)),
}
