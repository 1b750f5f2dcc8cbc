"""The two figures that follow the cut on the probability of membership."""

import numpy as np
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._errors import counted
from covtwogroups.astro._drawing import limits
from covtwogroups.astro._membership import Membership
from covtwogroups.astro._plots import velocity_axes
from covtwogroups.plots._style import dots, finish, ink

_EDGES = np.arange(21) / 20


def selection(found: Membership, cut: float, *, ax: Axes) -> None:
    if gaia := found.results.gaia:
        across, up = gaia.pmra, gaia.pmdec
        labels = "Motion east (mas/yr)", "Motion north (mas/yr)"
        ax.set(xlim=limits(across, found.results), ylim=limits(up, found.results))
    else:
        across, up, labels = velocity_axes(found)
    probability = found.probability.to_numpy()
    for rows, color, noun in (
        (probability < cut, _palette.DATA, "other star"),
        (probability >= cut, _palette.DISCOVERY, "member"),
    ):
        name = counted(int(rows.sum()), noun)
        dots(ax, across[rows], up[rows], color, among=len(rows), label=name)
    finish(ax, f"Which stars are members at {cut:g}?", *labels)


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
