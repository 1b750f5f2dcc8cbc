"""What the explorer shows of a membership."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._errors import counted
from covtwogroups._live.scene import Scatter, Scene
from covtwogroups._tables import write_table
from covtwogroups._typing import Flags
from covtwogroups._widgets import markup, pictures, tables
from covtwogroups._widgets.fields import Choices, Field
from covtwogroups._widgets.messages import Message, Remedy
from covtwogroups._widgets.stars import form
from covtwogroups._widgets.task import Block, Export, Outcome, Page
from covtwogroups.astro import _scene
from covtwogroups.astro._membership import Membership
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._plots import panels
from covtwogroups.astro._summary import CONTAMINATION, brief_estimates
from covtwogroups.plots._style import dots, finish

Found = Outcome[Membership]

_CONTAMINATION = "The share of the list that may be foreground. It changes no estimate."
_PREFACE = (
    "How much does the answer depend on what the fit is told? Each row adds to the one above."
)
_NAMES = ("Using", "Members", "Shared with yours", "Velocity (km/s)", "Dispersion (km/s)")
_STATIC_VIEWS, _STATIC_COLUMNS = 2, 8


def first_view(outcome: Found, earlier: Choices) -> Choices:
    return {"level": earlier.get("level", CONTAMINATION)}


def view_fields(outcome: Found, view: Choices) -> list[Field]:
    stops = tuple((f"{stop:g}", stop) for stop in _scene.slider(view["level"]).stops.tolist())
    return [
        Field("level", "Contamination", "slider", _CONTAMINATION, stops, wide=True, static=True)
    ]


def scene(outcome: Found, view: Choices) -> Scene:
    return _scene.scene(outcome.result.results, view["level"])


def verdict(outcome: Found, view: Choices) -> list[Message]:
    found, choices = outcome.result, outcome.choices
    warned = [*outcome.warnings, *(Message("warning", text) for text in found.warnings)]
    said = list(dict.fromkeys(warned))
    if found.detected:
        estimates = brief_estimates(found.results)
        said.append(Message("promise", f"{estimates} {_purity(found, view['level'])}"))
    if said and form.guesses_centre(choices):
        # On the last message, since a line of its own would push the plots off a laptop's screen.
        text, remedy = (
            f"{said[-1].text} The centre is a guess.",
            Remedy("Give the centre", asks="center"),
        )
        said[-1] = replace(said[-1], text=text, remedy=remedy)
    return said


def _purity(found: Membership, level: float) -> str:
    """A list is filled up to its contamination, if need be with unlikely stars."""
    chosen = found.results.probability[_members(found, level)]
    if not len(chosen):
        return "No list is as clean as this."
    text = f"Of the list, the model expects {(1 - chosen).sum():.1f} to be foreground"
    if unlikely := int(np.sum(chosen < MEMBER_AT)):
        text += f", and {counted(unlikely, 'has', 'have')} a probability below {MEMBER_AT:g}"
    return f"{text}."


def headline(outcome: Found, view: Choices) -> str:
    found = outcome.result
    stars = counted(found.results.usable_stars, "star")
    if not found.detected:
        return markup.headline(f"No {found.results.noun}", f"among {stars}.")
    count = counted(int(_members(found, view["level"]).sum()), "member")
    return markup.headline(count, f"at contamination {view['level']:g}, among {stars}.")


def detail(outcome: Found, view: Choices, row: int | None) -> list[Block]:
    return []


def results(outcome: Found, view: Choices) -> pd.DataFrame:
    rows, repeats = _every_row(outcome, view), outcome.result.results.repeats
    return rows[repeats.distinct] if repeats else rows


def code(outcome: Found, view: Choices) -> str:
    lines = [
        f"found = {outcome.recipe.code}",
        f"results = found.to_frame().assign(member=found.select({view['level']}))",
        'members = results[results["member"]]',
    ]
    if outcome.result.results.repeats:
        lines.append("results = results[found.results.repeats.distinct]  # each star's first row")
    return "\n".join(lines)


def _every_row(outcome: Found, view: Choices) -> pd.DataFrame:
    return outcome.result.to_frame().assign(member=outcome.result.select(view["level"]))


def _members(found: Membership, level: float) -> Flags:
    """One row for each star in the list."""
    return np.asarray(found.select(level).to_numpy() & found.results.counted_rows)


def _member_page(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    shown = outcome.keep("static scene", partial(scene, outcome, view))
    chosen = shown.scores <= view["level"]
    drawn = [
        pictures.live(outcome, each, partial(_draw, shown.table, each, chosen))
        for each in shown.views[:_STATIC_VIEWS]
        if isinstance(each, Scatter)
    ]
    ranked = shown.table.iloc[np.argsort(shown.scores, kind="stable"), :_STATIC_COLUMNS]
    count = int(chosen.sum())
    yield [
        *drawn,
        markup.ranking(ranked, count) if count else markup.paragraph("No star is a member."),
    ]


def _draw(table: pd.DataFrame, view: Scatter, chosen: Flags, *, ax: Axes) -> None:
    x, y = table[view.x].to_numpy(), table[view.y].to_numpy()
    for rows, color, noun in (
        (~chosen, _palette.DATA, "other star"),
        (chosen, _palette.DISCOVERY, "member"),
    ):
        dots(ax, x[rows], y[rows], color, among=len(rows), label=counted(int(rows.sum()), noun))
    ax.xaxis.set_inverted(view.flip_x)
    ax.yaxis.set_inverted(view.flip_y)
    finish(ax, view.title, str(view.x), str(view.y))


def _figures(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    found = outcome.result
    drawn: dict[Hashable, pictures.Panel] = {
        panel.__name__.removeprefix("plot_"): partial(panel, found) for panel in panels(found)
    }
    return pictures.gallery(outcome, [], drawn, {})


def _summary(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    note = (
        f"Here a member has a probability of {MEMBER_AT:g} or more. The slider's list is select()."
    )
    yield [markup.hint(note) + outcome.result.summary(view["level"]).html(with_remarks=True)]


def _compare(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    choices, mine = outcome.choices, outcome.result.select(view["level"]).to_numpy()
    if choices.get("given"):
        return iter([[markup.paragraph("To compare models, choose the options and press Fit.")]])

    def fitter(step: Choices) -> Callable[[], Any]:
        return (
            (lambda: outcome.result) if step == choices else form.recipe(outcome.source, step).run
        )

    def row(rival: Membership) -> list[Any]:
        if not rival.detected:
            return [f"No {rival.results.noun} is found."]
        members, limit = _members(rival, view["level"]), rival.dispersion_upper_limit
        dispersion = round(rival.dispersion.value, 2) if limit is None else f"< {limit.value:.2f}"
        counts = [int(members.sum()), int(np.sum(members & mine))]
        return [*counts, rival.systemic_velocity.value, dispersion]

    rivals = {label: fitter(step) for label, step in form.steps(outcome.source, choices).items()}
    return tables.comparison(outcome, _PREFACE, _NAMES, rivals, row)


def _write(outcome: Found, view: Choices, path: Path, *, everyone: bool) -> None:
    rows = _every_row(outcome, view)
    write_table(rows if everyone else tables.with_index(rows[rows["member"].to_numpy()]), path)


PAGES: dict[str, Page[Membership]] = {
    "Members": _member_page,
    "Figures": _figures,
    "Compare": _compare,
    "Summary": _summary,
}
EXPORTS: dict[str, Export[Membership]] = {
    "all": Export(
        "Every star, with its probability",
        tables.FORMATS,
        "membership.csv",
        partial(_write, everyone=True),
    ),
    "found": Export("The members", tables.FORMATS, "members.csv", partial(_write, everyone=False)),
    "report": Export(
        "A report",
        "One web page with these views, the figures and a methods paragraph.",
        "report.html",
        lambda outcome, view, path: outcome.result.report(path, view["level"]),
    ),
    "fit": Export(
        "The fit itself",
        "With its table. ctg.load opens it again.",
        "members.ctg",
        lambda outcome, view, path: outcome.result.save(path),
    ),
}
