"""`covtwogroups members`: find a galaxy's member stars in a catalogue file."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from covtwogroups._errors import InputError
from covtwogroups._tables import check_writable, find_column, read_table, write_table


def members(
    file: Annotated[Path, typer.Argument(help="A table with one row for each star.")],
    velocity: Annotated[str, typer.Option(help="Column of velocities; km/s if it has no unit.")],
    error: Annotated[str, typer.Option(help="Column of their errors, or one number for all.")],
    position: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="RA DEC", help="Columns of coordinates: degrees or sexagesimal."),
    ] = None,
    center: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="RA DEC", help="The galaxy's centre: degrees or sexagesimal."),
    ] = None,
    ellipticity: Annotated[float, typer.Option(help="1 - b/a.")] = 0.0,
    position_angle: Annotated[
        float | None, typer.Option(help="Of the major axis, in degrees east of north.")
    ] = None,
    radius: Annotated[
        str | None, typer.Option(help="Column of distances from the centre, in any unit.")
    ] = None,
    measurement: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=ERROR", help="A further measurement. May be repeated."),
    ] = None,
    foreground: Annotated[
        Path | None,
        typer.Option(help="A table of model velocities. By default the foreground is fitted."),
    ] = None,
    foreground_column: Annotated[
        str | None, typer.Option(help="Its column of velocities, if it has several.")
    ] = None,
    max_dispersion: Annotated[
        float, typer.Option(help="The galaxy is colder than this, in km/s.")
    ] = 20.0,
    out: Annotated[
        Path | None, typer.Option(help="Write the table here, with each star's membership.")
    ] = None,
) -> None:
    """Find the member stars of a dwarf galaxy or a cluster, its velocity and its dispersion."""
    from covtwogroups.astro import find_members

    if out:
        for source in filter(None, (file, foreground)):
            check_writable(out, protect=source)
    if foreground_column and not foreground:
        raise InputError("--foreground-column needs --foreground, the file that holds it.")
    stars = read_table(file)
    found = find_members(
        stars,
        velocity=velocity,
        error=_column_or_number(stars, error),
        position=position,
        center=center,
        ellipticity=ellipticity,
        position_angle=position_angle,
        radius=radius,
        measurements=dict(_pair(stars, text) for text in measurement or []),
        foreground=_sample(foreground, foreground_column) if foreground else None,
        max_dispersion=max_dispersion,
    )
    try:  # The file comes first, since printing can fail: its reader may have gone.
        if out:
            write_table(found.to_frame(), out, protect=file)
    finally:
        print(found.summary())


def _column_or_number(stars: pd.DataFrame, text: str) -> str | float:
    if text in map(str, stars.columns):
        return text
    try:
        return float(text)
    except ValueError:
        return text


def _pair(stars: pd.DataFrame, text: str) -> tuple[str, str | float]:
    name, _, error = text.partition("=")
    if not (name and error):
        raise InputError(f"--measurement {text!r} needs its errors too, as in FeH=e_FeH.")
    return name, _column_or_number(stars, error)


def _sample(path: Path, column: str | None) -> pd.Series:
    table = read_table(path)
    if column is None and len(table.columns) != 1:
        raise InputError(
            f"{path} has {len(table.columns)} columns. Choose one with --foreground-column."
        )
    return table[table.columns[0] if column is None else find_column(table, column)]
