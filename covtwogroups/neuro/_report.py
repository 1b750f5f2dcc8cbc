"""A search for synchrony as one HTML page."""

from functools import partial

import pandas as pd
from markupsafe import Markup

from covtwogroups._errors import counted
from covtwogroups._live import embedded
from covtwogroups._markup import facts, table, tag, verbatim
from covtwogroups._report.figures import Panel, gallery
from covtwogroups._report.page import document
from covtwogroups._rules import RULES
from covtwogroups._version import __version__
from covtwogroups.neuro._artefacts import FLAGS, kept_out
from covtwogroups.neuro._scene import scene
from covtwogroups.neuro._view import SynchronyLike, ranked
from covtwogroups.neuro.plots import correlogram
from covtwogroups.neuro.plots._overview import panels

_MOST_ROWS, _NEAR_MISSES, _MOST_DUPLICATES = 25, 5, 10
_COLUMNS = ["observed", "expected", "z", "p", "distance"]
_CAPTIONS = {
    "matrix": "Each cell is a pair. A unit whose whole row is marked may carry an artefact that "
    "many channels share.",
    "probe": "A line joins the two units of each discovery, unless they have one position or none.",
    "prior": "The prior is the model's probability of synchrony before the coincidences are "
    "counted. It includes synchrony too weak to discover.",
    "raster": "The start of the recording. A line through all units at one instant is often an "
    "electrical artefact, which makes every pair synchronous.",
}


def page(found: SynchronyLike, level: float, rule: str) -> str:
    pairs, summary = ranked(found.to_frame(level, rule)), found.summary(level, rule)
    figures = [(panel, _CAPTIONS[panel.func.__name__]) for panel in panels(found, level, rule)]
    sections = {
        "Summary": [summary.html(with_remarks=True)],
        "Explore": [embedded(scene(found, level, rule))],
        "Figures": [gallery(figures)],
        "Top pairs": _top_pairs(found, pairs, level),
        "Artefacts": _artefacts(found, pairs),
        "Methods": [
            tag("p", "A paragraph to adapt for a paper.", class_="aside"),
            tag("p", _methods(found, pairs, level, rule)),
        ],
        "Settings": [facts(_settings(found, level, rule).items())],
    }
    return document(f"Synchrony among {counted(len(found.spikes.unit_table), 'unit')}", sections)


def _top_pairs(found: SynchronyLike, pairs: pd.DataFrame, level: float) -> list[Markup]:
    tested, count = pairs[pairs["qvalue"].notna()], int(pairs["discovery"].sum())
    if tested.empty:
        return [tag("p", "No pair could be tested.")]
    if count:
        lead = f"{counted(count, 'discovery', 'discoveries')} at level {level:g}, by q-value."
        lead += f" These are the first {_MOST_ROWS}." * (count > _MOST_ROWS)
        examples = {0: "The strongest discovery."}
        examples.setdefault(count - 1, "The weakest discovery. The others lie between the two.")
    else:
        lead = f"There are no discoveries at level {level:g}. These pairs came closest."
        examples = {0: "The pair that came closest."}
    shown = tested.head(min(count, _MOST_ROWS) or _NEAR_MISSES)
    drawn = [_example(found, tested, row, caption) for row, caption in examples.items()]
    extra = ["qvalue", *["flag"] * found.keep_flagged]
    return [tag("p", lead), _table(shown, [*_COLUMNS, *extra]), gallery(drawn)]


def _artefacts(found: SynchronyLike, pairs: pd.DataFrame) -> list[Markup]:
    duplicates = pairs[pairs["flag"] == "duplicate"].sort_values("z", ascending=False)
    shadowed = pairs[pairs["flag"] == "shadowed"].sort_values("expected", ascending=False)
    drawn = [
        _example(found, rows, 0, f"A {flag} pair: {FLAGS[flag]}.")
        for flag, rows in (("duplicate", duplicates), ("shadowed", shadowed))
        if len(rows)
    ]
    if not drawn:
        return [tag("p", "No pair looks like one cell sorted twice, or is shadowed.")]
    if duplicates.empty:
        return [gallery(drawn)]
    lead = f"{counted(len(duplicates), 'pair')} may be one cell sorted twice: consider merging."
    lead += f" These are the clearest {_MOST_DUPLICATES}." * (len(duplicates) > _MOST_DUPLICATES)
    return [tag("p", lead), _table(duplicates.head(_MOST_DUPLICATES), _COLUMNS), gallery(drawn)]


def _example(found: SynchronyLike, pairs: pd.DataFrame, row: int, caption: str) -> Panel:
    return partial(
        correlogram, found, pairs["unit_a"].iloc[row], pairs["unit_b"].iloc[row]
    ), caption


def _table(pairs: pd.DataFrame, columns: list[str]) -> Markup:
    shown = pairs.filter(["unit_a", "unit_b", *columns])
    rows = ([verbatim(a), verbatim(b), *rest] for a, b, *rest in shown.itertuples(index=False))
    return table(
        [name.replace("distance", "distance (\N{MICRO SIGN}m)") for name in shown.columns], rows
    )


def _methods(found: SynchronyLike, pairs: pd.DataFrame, level: float, rule: str) -> str:
    verdict, spikes = found.summary(level, rule).verdict, found.spikes
    first, last = (1e3 * lag for lag in found.lags)
    flags = pairs["flag"][pairs["flag"].isin(kept_out(found.keep_flagged))].value_counts()
    tested = counted(int(pairs["qvalue"].notna().sum()), "ordered " * found.directed + "pair")
    units = counted(len(spikes.unit_table), "unit")
    procedure = f"We applied the Benjamini-Yekutieli procedure at level {level:g}"
    if rule != "by":
        used = rule if found.fit is None else found.fit.results.answer(rule, quiet=True).rule
        procedure = RULES[used].procedure.format(level=level)
    sentences = [
        *(f"The discoveries are not reliable. {one.evidence}" for one in verdict.objections),
        f"We tested {tested} of {units} for synchrony, using covtwogroups {__version__}",
        *(f"We had left out {counted(n, 'unit')} ({why})" for why, n in spikes.left_out.items()),
        "Only spikes within trials were used" * (spikes.trials is not None),
        f"Coincidences at lags from {first:g} to {last:g} ms, in bins of {1e3 * found.bin_size:g} "
        f"ms, were compared with interval jitter in windows of {1e3 * found.window:g} ms, in which "
        "the unit with fewer spikes was jittered, and each of its bursts (spikes at most a window "
        "apart) was shifted as a whole",
        "Tail probabilities were computed without resampling on two grids of windows, half a "
        "window apart, and the p-value was twice the smaller",
        *(
            f"We set aside {counted(n, f'{flag} pair')} ({FLAGS[str(flag)]})"
            for flag, n in flags.items()
        ),
        f"The covariates entered as {found.formula}" * (rule not in ("bh", "by")),
        procedure,
        f"This gave {counted(int(pairs['discovery'].sum()), 'synchronous pair')}",
        verdict.promise,
    ]
    return " ".join(sentence.removesuffix(".") + "." for sentence in sentences if sentence)


def _settings(found: SynchronyLike, level: float, rule: str) -> dict[str, str]:
    """Every argument that shaped the result, with the defaults filled in."""
    given = {
        "sample_rate": found.spikes.sample_rate,
        "directed": found.directed,
        "min_lag": found.lags[0] if found.directed else None,
        "max_lag": found.lags[1],
        "window": found.window,
        "bin_size": found.bin_size,
        "formula": found.formula,
        "keep_flagged": found.keep_flagged,
        "level": level,
        "rule": rule,
    }
    return {name: str(value) for name, value in given.items() if value is not None}
