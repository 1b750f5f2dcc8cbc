"""`covtwogroups demo`: a whole analysis of simulated data, checked against the truth."""

from pathlib import Path
from typing import Annotated

import pandas as pd
from scipy import stats
from typer import Option

from covtwogroups._errors import InputError
from covtwogroups._model.model import TwoGroups
from covtwogroups._rules.running_mean import lfdr_qvalues
from covtwogroups._simulation import simulate
from covtwogroups._tables.atomic import atomic_write, check_target

_LEVEL = 0.1
_FIGURE = Path("covtwogroups-demo.png")


def demo(
    figure: Annotated[Path, Option(help="Where to save the figure, as PNG.")] = _FIGURE,
) -> None:
    """Analyse simulated data, and compare the discoveries with the truth. Needs no files."""
    from covtwogroups.plots._render import png

    check_target(figure)
    if figure.suffix.lower() != ".png":
        raise InputError(f"The figure is a PNG, so its name must end in .png, unlike '{figure}'.")
    table = simulate("A", "iv", n=10_000, seed=0)
    signals = table["is_signal"]
    fit = TwoGroups("z ~ s(x1) + s(x2)", table).fit()
    page = fit.plot(_LEVEL)
    page.suptitle(f"Simulated data. {page.get_suptitle()}")
    with atomic_write(figure) as temporary:
        temporary.write_bytes(png(page))

    print(f"SIMULATED data: {len(table):,} z-scores, {signals.sum():,} of them signals.\n")
    print(fit.summary(_LEVEL), end="\n\n")

    by_bh = stats.false_discovery_control(2 * stats.norm.sf(table["z"].abs())) <= _LEVEL
    rules = {
        "covtwogroups": fit.reject(_LEVEL),
        "Benjamini-Hochberg (BH)": by_bh,
        "the true lfdr (the ideal)": lfdr_qvalues(table["true_lfdr"].to_numpy()) <= _LEVEL,
    }
    scores = {
        name: {
            "discoveries": f"{found.sum():,}",
            "true": f"{signals[found].sum():,}",
            "share false": f"{1 - signals[found].mean():.1%}",
            "signals found": f"{found[signals].mean():.1%}",
        }
        for name, found in rules.items()
    }
    print("Against the known truth:", pd.DataFrame(scores).T, sep="\n")
    print("The level bounds the share false on average; one data set lands on either side.")

    print(f"\nSaved the figure as {figure}")
