"""Which stars belong to the Carina dwarf galaxy? (The paper's astronomy application.)"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import covtwogroups as ctg
from case_studies._output import RESULTS, Folder, Output, Source, SourceOption, colors, page
from data_loaders import load_carina


def carina(source: SourceOption = Source.auto, out: Folder = RESULTS) -> None:
    """Tell Carina's stars from the Milky Way's, with a prior that falls with radius."""
    data = load_carina(source=source.value)
    stars, output = data.table, Output("carina", data, out)

    fits = fit_every_way(stars, data.foreground)
    output.section(
        "The galaxy's velocity and sd, in km/s, and its members (lfdr <= 0.5)",
        comparison(fits),
        note="Only the last sd is free of the measurement errors.",
        note_on_real_data="Published: a velocity of 222.9 and a dispersion of 6.6 +- 1.2 (Local "
        "Volume Database, Pace 2025). The paper prints a mean prior of 3.4, a slip for 0.34.",
    )
    by_radius, plain = members(fits["decreasing prior"]), members(fits["constant prior"])
    changes = {"dropped": plain & ~by_radius, "added": by_radius & ~plain}
    output.section(
        "Members that the decreasing prior changes",
        pd.DataFrame(
            {
                "median radius": {k: stars["radius"][rows].median() for k, rows in changes.items()},
                "stars": {k: rows.sum() for k, rows in changes.items()},
            }
        ).round(1),
        published={"dropped": "14"},
        note=f"The members' median radius is {stars['radius'][by_radius].median():.1f} arcmin.",
    )

    found = ctg.astro.find_members(
        stars, velocity="velocity", error="velocity_error", radius="radius"
    )
    output.section("With no model of the foreground: ctg.astro.find_members", str(found))
    verdicts = {name: members(fit) for name, fit in fits.items()} | {"find_members": found.member}
    listed = stars["membership"] >= 0.5
    output.section(
        "Agreement with the catalogue's own membership",
        {name: f"{(member == listed).mean():.1%}" for name, member in verdicts.items()},
    )
    output.figures(
        fit=draw_fit(fits["decreasing prior"], fits["constant prior"]),
        members=draw_members(stars, plain, by_radius),
    )


def fit_every_way(stars: pd.DataFrame, foreground: ArrayLike) -> dict[str, ctg.Fit]:
    besancon = ctg.nulls.FromSample(foreground, bin_width=5)  # km/s, as the paper's authors bin it
    model = partial(ctg.TwoGroups, data=stars, null=besancon, signal="normal")
    by_radius = partial(model, "velocity ~ radius", prior="decreasing")
    return {
        "decreasing prior": by_radius().fit(),
        "constant prior": model("velocity ~ 1").fit(),
        "decreasing prior, with errors": by_radius(se="velocity_error").fit(),
    }


def members(fit: ctg.Fit) -> "pd.Series[bool]":
    return fit.lfdr <= 0.5


def comparison(fits: dict[str, ctg.Fit]) -> pd.DataFrame:
    rows = {}
    for name, fit in fits.items():
        rows[name] = {
            "velocity": round(fit.signal.mean, 2),
            "sd": round(fit.signal.sd, 2),
            "mean prior": round(fit.prior.mean(), 3),
            "members": members(fit).sum(),
            "log-likelihood": round(fit.loglik, 1),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def draw_fit(fit: ctg.Fit, constant: ctg.Fit) -> Figure:
    figure = page(2)
    velocities, radii = figure.axes
    ctg.plots.histogram(fit, ax=velocities)
    radii.axhline(constant.prior.mean(), color=colors.PEER, linestyle="--", label="constant prior")
    ctg.plots.prior(fit, "radius", confidence=None, ax=radii)
    return figure


def draw_members(
    stars: pd.DataFrame, plain: "pd.Series[bool]", by_radius: "pd.Series[bool]"
) -> Figure:
    figure = page(2)
    figure.suptitle("Which stars does the radius reclassify?")
    groups = {
        "foreground": (~plain & ~by_radius, colors.NULL, ".", 8),
        "member either way": (plain & by_radius, colors.DISCOVERY, ".", 8),
        "dropped": (plain & ~by_radius, colors.MIXTURE, "x", 30),
        "added": (by_radius & ~plain, colors.PEER, "P", 45),
    }
    for ax in figure.axes:
        for name, (rows, color, marker, size) in groups.items():
            radius, velocity = stars["radius"][rows], stars["velocity"][rows]
            ax.scatter(radius, velocity, size, color, marker=marker, label=f"{name} ({rows.sum()})")
        ax.set(xlabel="radius (arcmin)", ylabel="velocity (km / s)")
    whole, close = figure.axes
    whole.set_title("All stars")
    window = stars["velocity"][by_radius].median() + np.array([-40, 40])
    close.set(title="Near the galaxy's velocity", ylim=window)
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
