"""How the test of synchrony behaves where the truth is known."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from typer import Option

from covtwogroups import neuro
from covtwogroups._typing import Flags
from covtwogroups.neuro._simulation import echo
from data_loaders import load_retina

LEVEL = 0.1

_SMALL_P = 0.001
_NEAREST_SHARE, _REACH = 0.3, 100.0  # planted in a share 0.3 exp(-distance / 100 um) of the pairs
_STRENGTHS = {
    "Kilosort": (0.03, 0.04),
    "retina": (0.004, 0.006),
}  # BH finds a quarter, and over half
_WINDOW = 0.02

#: Units that are independent but for their shared slow rate. All else is as in `simulate_spikes`.
BURSTS: dict[str, dict[str, Any]] = {
    "no bursts": {"burst_size": 1, "comodulation": 1},
    "no bursts, violent shared rate": {"burst_size": 1, "comodulation": 2},
    "bursts of 4 at 4 ms": {"burst_size": 4, "comodulation": 1},
    "bursts of 10 at 2 ms": {"burst_size": 10, "burst_interval": 0.002, "comodulation": 1},
    "bursts of 30 at 3 ms": {"burst_size": 30, "burst_interval": 0.003, "comodulation": 1},
    "regular bursts of 20 at 10 ms": {
        "burst_size": 20,
        "burst_interval": 0.01,
        "burst_regularity": 1_000,
        "comodulation": 1,
    },
    "regular bursts of 100 at 7 ms": {
        "burst_size": 100,
        "burst_interval": 0.007,
        "burst_regularity": 1_000,
        "comodulation": 1,
    },
}


class Part(StrEnum):
    bursts = "bursts"
    shifted = "shifted"
    planted = "planted"
    clock = "clock"
    network = "network"


def jitter(
    parts: Annotated[list[Part] | None, Option("--part", help="By default, all of them.")] = None,
    replicates: Annotated[int, Option(min=1, help="Data sets for each row.")] = 10,
    kilosort: Annotated[Path | None, Option(help="A Kilosort folder, at 30 kHz.")] = None,
    retina: Annotated[bool, Option("--retina", help="Use the real retina.")] = False,
    network: Annotated[Path | None, Option(help="spycon's simulated network, as .npz.")] = None,
) -> None:
    """Measure the synchrony test's calibration, power and stability. Parts need their files."""
    recordings, burstier = {}, {}
    if kilosort:
        recordings["Kilosort"] = neuro.read_spikes(kilosort, sample_rate=30_000)
    if retina:
        recordings["retina"] = real = load_retina().spikes
        burstier["retina, five times as fast"] = neuro.Spikes(real.times / 5, real.units)
    studies: dict[Part, Iterator[dict[str, Any]]] = {
        Part.bursts: (
            _calibration(name, partial(_bursty, options), replicates)
            for name, options in BURSTS.items()
        ),
        Part.shifted: (
            _calibration(name, partial(shifted, spikes), replicates)
            for name, spikes in (recordings | burstier).items()
        ),
        Part.planted: (
            _power(name, spikes, strength, replicates)
            for name, spikes in recordings.items()
            for strength in _STRENGTHS[name]
        ),
        Part.clock: (_stability(name, spikes) for name, spikes in recordings.items()),
        Part.network: _connections(network) if network else iter(()),
    }
    for part in parts or Part:
        table = pd.DataFrame(studies[part])
        text = table.round(3).to_string(index=False) if len(table) else "No file was given."
        print(f"\n{part}\n{text}", flush=True)


def shifted(spikes: neuro.Spikes, seed: int) -> neuro.Spikes:
    """Each train moved around the recording by its own random time, so that none is synchronous."""
    duration = np.ptp(spikes.times)
    shifts = np.random.default_rng(seed).uniform(0, duration, len(spikes.unit_table))
    times = (spikes.times + shifts[spikes.unit_index]) % duration
    return neuro.Spikes(times, spikes.units, unit_table=spikes.unit_table)


def planted(spikes: neuro.Spikes, strength: float, seed: int) -> tuple[neuro.Spikes, Flags]:
    """The shifted trains with synchrony between some neighbours, and which pairs have it."""
    spikes, rng = shifted(spikes, seed), np.random.default_rng([seed, 1])
    table = spikes.unit_table
    places, (a, b) = table[["x", "y"]].to_numpy(), np.triu_indices(len(table), 1)
    distance = np.linalg.norm(places[a] - places[b], axis=1)
    chosen = rng.random(len(a)) < _NEAREST_SHARE * np.exp(-distance / _REACH)
    own = [spikes.train(unit) for unit in table.index]
    trains, echoed = echo(own, a[chosen], b[chosen], strength, rng)
    chosen[chosen] = echoed > 0
    units = table.index.repeat([len(train) for train in trains])
    return neuro.Spikes(np.concatenate(trains), units, unit_table=table), chosen


def _bursty(options: dict[str, Any], seed: int) -> neuro.Spikes:
    return neuro.simulate_spikes(100, 300, rate=5, synchrony=0, seed=seed, **options).spikes


def _calibration(name: str, draw: Callable[[int], neuro.Spikes], replicates: int) -> dict[str, Any]:
    small = tested = mistaken = 0
    for seed in range(replicates):
        found = neuro.find_synchrony(draw(seed))
        p = found.pairs.query("flag != 'untestable'")["p"]
        small, tested = small + int(np.sum(p <= _SMALL_P)), tested + len(p)
        mistaken += bool(found.reject(LEVEL).any())
    return {
        "data": name,
        "pairs": tested,
        "share of p <= 0.001, over 0.001": small / tested / _SMALL_P,
        "data sets with a discovery": f"{mistaken} of {replicates}",
    }


def _power(name: str, spikes: neuro.Spikes, strength: float, replicates: int) -> dict[str, Any]:
    rows = []
    for seed in range(replicates):
        recording, truth = planted(spikes, strength, seed)
        found = neuro.find_synchrony(recording)
        ours, by_bh = (found.reject(LEVEL, rule).to_numpy() for rule in (None, "bh"))
        rows.append(
            [np.sum(ours & ~truth) / max(ours.sum(), 1), *np.mean([ours, by_bh], 1, where=truth)]
        )
    fdr, power, by_bh = np.mean(rows, axis=0)
    measured = {"FDR": fdr, "power": power, "BH's power": by_bh, "ratio": power / by_bh}
    return {"data": name, "strength": strength, **measured}


def _stability(name: str, spikes: neuro.Spikes) -> dict[str, Any]:
    """The Jaccard overlap of the discoveries, when the clock moves, or the windows alone."""

    def discoveries(clock: float, windows: float) -> Flags:
        times = spikes.times + clock
        observed = [[times[0] - windows, times[-1]]] if windows else None
        moved = neuro.Spikes(times, spikes.units, unit_table=spikes.unit_table, observed=observed)
        return neuro.find_synchrony(moved).reject(LEVEL).to_numpy()

    usual = discoveries(0, 0)
    row: dict[str, Any] = {"data": name, "discoveries": usual.sum()}
    for label, clock, windows in (
        ("clock by 1/2", _WINDOW / 2, 0),
        ("windows by 1/2", 0, _WINDOW / 2),
        ("windows by 1/4", 0, _WINDOW / 4),
    ):
        other = discoveries(clock, windows)
        row[label] = np.sum(usual & other) / np.sum(usual | other)
    return row


def _connections(path: Path) -> Iterator[dict[str, Any]]:
    with np.load(path) as network:
        spikes, edges = neuro.Spikes(network["times"], network["ids"]), network["marked_edges"]
    connected = {(int(a), int(b)) for a, b, weight in edges if np.nan_to_num(weight)}
    for window, lags in (0.01, (0.001, 0.004)), (0.02, (0.001, 0.004)), (0.012, (0.002, 0.005)):
        found = neuro.find_synchrony(
            spikes, directed=True, window=window, min_lag=lags[0], max_lag=lags[1]
        )
        pairs, chosen = found.pairs, found.reject(LEVEL)
        truth = pd.MultiIndex.from_frame(pairs[["unit_a", "unit_b"]]).isin(connected)
        yield {
            "window": window,
            "lags": lags,
            "connections": truth.sum(),
            "discoveries": chosen.sum(),
            "precision": truth[chosen].mean(),
            "recall": chosen[truth].mean(),
            "Matthews": np.corrcoef(truth, chosen)[0, 1],
        }
