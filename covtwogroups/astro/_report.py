"""A membership as one HTML page. Importing this loads matplotlib."""

from functools import partial

import numpy as np
from markupsafe import Markup

from covtwogroups._errors import counted
from covtwogroups._live import embedded
from covtwogroups._markup import shortened, table, tag, verbatim
from covtwogroups._report.figures import gallery
from covtwogroups._report.page import document
from covtwogroups._version import __version__
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._plots import panels
from covtwogroups.astro._results import MembershipLike, Results
from covtwogroups.astro._scene import scene
from covtwogroups.astro._summary import estimates, selected, summarize

_MOST_ROWS, _NEAR_MISSES = 25, 5
_MOST_COLUMNS = 3  # of the table's first, where it keeps its identifiers
_CAPTIONS = {
    "plot_velocity": "Members form a narrow band. Field stars cross it at every radius.",
    "plot_sky": "Members gather at the centre. The field should have no clump or hole under them.",
    "plot_proper_motion": "Members form one clump, which the errors of faint stars widen. The "
    "field's fastest stars are not drawn.",
    "plot_parallax": "Members scatter about one parallax, more widely as they grow fainter.",
    "plot_cmd": "Stars of one age and distance form a narrow sequence. The fit knows no isochrone, "
    "so compare this with one.",
    "plot_profile": "In a cone search the field should be level. A rise inwards means that members "
    "were missed; a dip means crowding, or that field stars were taken for members.",
}


def page(found: MembershipLike, contamination: float) -> str:
    results = found.results
    summary = summarize(results, contamination)
    drawn = ((partial(panel, found), _CAPTIONS[panel.__name__]) for panel in panels(found))
    sections = {
        "Summary": [summary.html(with_remarks=True)],
        "Explore": [embedded(scene(results, contamination))],
        "Figures": [gallery(drawn)],
        **({"Likeliest members": _top_rows(results, contamination)} if results.detected else {}),
        "Methods": [
            tag("p", "A paragraph to adapt for a paper.", class_="aside"),
            tag("p", _methods(results, contamination)),
        ],
    }
    where = " towards ({:.4f}, {:.4f})".format(*results.sky.center) if results.sky else ""
    return document(f"Member stars{where}", sections)


def _top_rows(results: Results, contamination: float) -> list[Markup]:
    count = int(selected(results, contamination)[results.counted_rows].sum())
    ranked = np.argsort(-results.probability, kind="stable")
    best = ranked[results.counted_rows[ranked]][: min(count or _NEAR_MISSES, _MOST_ROWS)]
    theirs = results.frame.iloc[best, :_MOST_COLUMNS]
    shown = {"radius": results.radius.values} if results.radius else {}
    if gaia := results.gaia:
        shown |= {"pmra": gaia.pmra, "pmdec": gaia.pmdec, "parallax": gaia.parallax}
    if results.velocity:
        shown["velocity"] = results.velocity.values
    shown |= {"prior": results.prior, "probability": results.probability}
    ours = np.column_stack([values[best] for values in shown.values()])
    rows = zip(theirs.itertuples(name=None), ours, strict=True)
    cells = ([*(verbatim(cell, 32) for cell in row), *found] for row, found in rows)
    names = [theirs.index.name or "", *theirs.columns, *shown]
    lead = (
        f"select({contamination:g}) gives {counted(count, 'star')}. These are the likeliest "
        f"{len(best)}; found.to_frame() has every star."
    )
    return [tag("p", lead), table([shortened(str(name), 24) for name in names], cells)]


def _methods(results: Results, contamination: float) -> str:
    stars = counted(results.usable_stars, "star")
    lead = f"We looked for members among {stars} with covtwogroups {__version__}. {results.method}"
    if not results.detected:
        return f"{lead} No {results.noun} was found."
    members = int(np.sum(results.probability[results.counted_rows] >= MEMBER_AT))
    chosen = int(selected(results, contamination)[results.counted_rows].sum())
    values = "; ".join(f"{label.lower()} {text}" for label, text in estimates(results))
    return (
        f"{lead} {counted(members, 'star')} had a probability of at least {MEMBER_AT:g}, and the "
        f"longest list with an expected contamination of at most {100 * contamination:g}% had "
        f"{chosen:,}. We found: {values}."
    )
