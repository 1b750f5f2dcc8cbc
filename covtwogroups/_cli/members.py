"""`covtwogroups members`: find member stars in a catalogue file."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from covtwogroups._errors import InputError
from covtwogroups._rules import check_share
from covtwogroups._tables import check_writable, find_column, read_table, with_results, write_table
from covtwogroups._tables.atomic import check_target


def members(
    file: Annotated[Path, typer.Argument(help="A table with one row for each star.")],
    velocity: Annotated[
        str | None, typer.Option(help="Column of velocities; km/s if it has no unit.")
    ] = None,
    error: Annotated[
        str | None, typer.Option(help="Column of their errors, or one number for all.")
    ] = None,
    position: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="RA DEC", help="Columns of coordinates: degrees or sexagesimal."),
    ] = None,
    center: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="RA DEC", help="The object's centre: degrees or sexagesimal."),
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
    astrometry: Annotated[
        bool | None,
        typer.Option(help="Use Gaia's columns. By default, unless --velocity is given."),
    ] = None,
    prior: Annotated[str | None, typer.Option(help="plummer, king or isotonic.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="GAIA=YOURS", help="As in pmra=mu_a; bp_rp= leaves one out."),
    ] = None,
    release: Annotated[
        str | None, typer.Option(help="DR2 or DR3. By default it is judged from the table.")
    ] = None,
    select: Annotated[
        float | None,
        typer.Option(help="Add a column 'selected': the longest list with this contamination."),
    ] = None,
    star_id: Annotated[
        str | None, typer.Option(help="Column that names the stars, if some have several rows.")
    ] = None,
    gradient: Annotated[
        bool, typer.Option("--gradient", help="Fit a velocity gradient across the sky.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write the table here, with each star's membership.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    save: Annotated[Path | None, typer.Option(help="Save the result, for ctg.load.")] = None,
) -> None:
    """Find the member stars of a cluster or a dwarf galaxy, and how they move.

    A Gaia cone search needs only --center. A spectroscopic sample needs --velocity and --error.
    """
    from covtwogroups.astro import find_members

    share = {} if select is None else {"contamination": check_share("--select", select)}
    _check_outputs([file, foreground] if foreground else [file], out, report, save)
    if foreground_column and not foreground:
        raise InputError("--foreground-column needs --foreground, the file that holds it.")
    stars = read_table(file)
    found = find_members(
        stars,
        velocity=velocity,
        error=None if error is None else _column_or_number(stars, error),
        position=position,
        center=center,
        ellipticity=ellipticity,
        position_angle=position_angle,
        radius=radius,
        measurements=dict(_pair(stars, text) for text in measurement or []),
        foreground=_sample(foreground, foreground_column) if foreground else None,
        max_dispersion=max_dispersion,
        astrometry=astrometry,
        prior=prior,
        columns=dict(map(_renaming, column)) if column else None,
        release=release,
        star_id=star_id,
        gradient=gradient,
    )
    try:  # The files come first, since printing can fail: its reader may have gone.
        if out:
            chosen = {"selected": found.select(**share).to_numpy()} if share else {}
            write_table(with_results(found.to_frame(), chosen), out, protect=file)
        if report:
            found.report(report, **share)
        if save:
            found.save(save)
    finally:
        print(found.summary(**share))


def _check_outputs(
    sources: list[Path], out: Path | None, report: Path | None, save: Path | None
) -> None:
    """Whatever can be refused is refused before the long work."""
    written = [path.resolve() for path in (out, report, save) if path]
    if len(set(written)) < len(written):
        raise InputError("--out, --report and --save must name different files.")
    for source in sources:
        if out:
            check_writable(out, protect=source)
        if save:
            check_target(save, protect=source)
        if report:
            from covtwogroups._report import check_report_path  # it loads matplotlib

            check_report_path(report, protect=source)


def _renaming(text: str) -> tuple[str, str | None]:
    quantity, equals, name = text.partition("=")
    if not equals:
        raise InputError(f"--column {text!r} needs both names, as in pmra=mu_a.")
    return quantity, name or None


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
