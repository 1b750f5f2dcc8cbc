"""The two figures that follow the cut on the probability of membership."""

import numpy as np
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._errors import counted
from covtwogroups.astro._result import Membership
from covtwogroups.plots._style import dots, finish, ink, with_unit

_EDGES = np.arange(21) / 20


def selection(found: Membership, cut: float, *, ax: Axes) -> None:
    radius, velocity = found.findings.catalogue.radius, found.findings.catalogue.velocity
    across = radius.values if radius else np.arange(len(velocity.values), dtype=float)
    probability = found.probability.to_numpy()
    for rows, color, noun in (
        (probability < cut, _palette.DATA, "other star"),
        (probability >= cut, _palette.DISCOVERY, "member"),
    ):
        name = counted(int(rows.sum()), noun)
        dots(ax, across[rows], velocity.values[rows], color, among=len(rows), label=name)
    finish(
        ax,
        f"Which stars are members at {cut:g}?",
        with_unit(radius.name, radius.unit) if radius else "Row of the table",
        with_unit(velocity.name, velocity.unit),
    )


def certainty(found: Membership, cut: float, *, ax: Axes) -> None:
    probability = found.probability.dropna().to_numpy()
    stars, members = (
        np.histogram(p, _EDGES)[0] for p in (probability, probability[probability >= cut])
    )
    ax.stairs(stars, _EDGES, fill=True, color=_palette.DATA, label="other stars")
    ax.stairs(members, _EDGES, fill=True, color=_palette.DISCOVERY, label="members")
    ax.axvline(cut, color=ink(ax), linewidth=1.2, label=f"cut at {cut:g}")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.minorticks_off()
    ax.set(xlim=(0, 1), ylim=(0.6, max(1.5 * stars.max(), 11)))
    finish(ax, "How many stars are in doubt?", "Probability of membership", "Stars")
