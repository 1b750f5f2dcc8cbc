"""`covtwogroups synchrony`: a spike sorter's output in, the synchronous pairs out."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from covtwogroups._errors import InputError
from covtwogroups._rules import check_share
from covtwogroups._tables import check_writable, write_table

_KEYWORDS = re.compile(
    r"\b(sample_rate|window|time|unit|trials|directed)=(True|\[[^]]*\])?"
    r"|\b(?:min_lag|max_lag|bin_size)\b"
)


def synchrony(
    path: Annotated[
        Path, Argument(help="A Phy or Kilosort folder, an NWB file, or a table of unit and time.")
    ],
    out: Annotated[
        Path | None, Option(help="Write every pair: .csv, .tsv, .parquet, .xlsx, .fits or .ecsv.")
    ] = None,
    report: Annotated[Path | None, Option(help="Write an HTML report here.")] = None,
    level: Annotated[float, Option(help="The target false discovery rate.")] = 0.1,
    sample_rate: Annotated[
        float | None, Option(help="In Hz, if times count samples and the files do not give it.")
    ] = None,
    labels: Annotated[
        str | None, Option(help="Units to keep, such as good,mua or all. By default all but noise.")
    ] = None,
    positions: Annotated[
        Path | None, Option(help="A table of unit, x and perhaps y and z, in micrometres.")
    ] = None,
    trials: Annotated[
        Path | None, Option(help="A table of start, stop and perhaps condition, in seconds.")
    ] = None,
    ignore_trials: Annotated[
        bool, Option("--ignore-trials", help="Use the whole recording, though it has trials.")
    ] = False,
    condition: Annotated[str | None, Option(help="The trials' column of conditions.")] = None,
    time: Annotated[str | None, Option(help="A table's column of spike times.")] = None,
    unit: Annotated[
        list[str] | None, Option(help="Its column of units. Repeat it to combine columns.")
    ] = None,
    max_lag: Annotated[
        float | None, Option(help="In seconds: 0.002 by default, or 0.004 if directed.")
    ] = None,
    window: Annotated[
        float | None,
        Option(help="The jitter window, in seconds: 0.02 by default, or 0.01 if directed."),
    ] = None,
    directed: Annotated[
        bool, Option("--directed", help="Test whether unit_b follows unit_a.")
    ] = False,
    min_lag: Annotated[
        float | None, Option(help="In seconds, only if directed: 0.001 by default.")
    ] = None,
    bin_size: Annotated[float, Option(help="In seconds.")] = 0.001,
    formula: Annotated[
        str | None, Option(help="Such as 'p ~ s(distance)'. By default, every covariate.")
    ] = None,
    rule: Annotated[str, Option(help="weighted, bh, by, masked or lfdr.")] = "weighted",
    keep_flagged: Annotated[
        bool, Option("--keep-flagged", help="Let duplicate and shadowed pairs be discoveries.")
    ] = False,
) -> None:
    """Find the pairs of units that fire together, and print the summary."""
    from covtwogroups.neuro import find_synchrony, read_spikes

    # Whatever can be refused is refused before the long work.
    check_share("level", level)
    if trials and ignore_trials:
        raise InputError("Give --trials or --ignore-trials, not both.")
    _check_outputs(out, report, path, [table for table in (positions, trials) if table])
    try:
        spikes = read_spikes(
            path,
            sample_rate,
            labels=None if labels is None else labels.split(","),
            positions=positions,
            trials=False if ignore_trials else trials,
            condition=condition,
            time=time,
            unit=unit or None,
        )
        units = len(spikes.unit_table)
        print(f"Read {len(spikes.times):,} spikes of {units:,} units", file=sys.stderr)
        found = find_synchrony(
            spikes,
            max_lag=max_lag,
            window=window,
            directed=directed,
            min_lag=min_lag,
            bin_size=bin_size,
            formula=formula,
            rule=rule,
            keep_flagged=keep_flagged,
        )
    except InputError as error:
        raise InputError(_KEYWORDS.sub(_as_flag, str(error))) from error
    except MemoryError:
        raise InputError(
            "This recording needs more memory than is free. Keep fewer units: --labels good."
        ) from None
    try:  # The files come first, since printing can fail: its reader may have gone.
        if out:
            write_table(found.to_frame(level), out, protect=path)
        if report:
            found.report(report, level)
    finally:
        print(found.summary(level))
    for written in filter(None, (out, report)):
        print(f"Wrote {written}", file=sys.stderr)


def _check_outputs(out: Path | None, report: Path | None, path: Path, tables: list[Path]) -> None:
    """Neither output may replace an input, such as the labels in a Phy folder."""
    sources = [path, *tables, *path.glob("cluster_*")]
    if out:
        for source in sources:
            check_writable(out, protect=source)
    if report:
        from covtwogroups._report import check_report_path  # it loads matplotlib

        for source in sources:
            check_report_path(report, protect=source)
        if out and out.resolve() == report.resolve():
            raise InputError("--out and --report name the same file.")


def _as_flag(keyword: re.Match[str]) -> str:
    """The library's advice, such as sample_rate=30000, as it is typed on the command line."""
    if keyword[1] is None:
        return "--" + keyword[0].replace("_", "-")
    flag, value = "--" + keyword[1].replace("_", "-"), keyword[2] or ""
    if value.startswith("["):
        return " ".join(f"{flag} {item}" for item in value[1:-1].split(", "))
    follows = re.match(r"[\w']", keyword.string[keyword.end() :])
    return f"{flag} " if follows else flag
