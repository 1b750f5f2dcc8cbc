"""Recordings with known synchrony, for trying the method and for measuring it."""

from collections.abc import Sequence
from math import isfinite
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, check_whole
from covtwogroups._typing import Floats, Integers
from covtwogroups.neuro._spikes import Spikes

_PITCH = 40.0  # micrometres between the rows of a two-column probe
_REACH = 100.0  # micrometres over which the chance of synchrony falls by a factor of e
_RATE_SPREAD = 0.5  # the sd of the units' log rates
_SLOW_STEP = 0.25  # seconds between the knots of the shared log rate
_FINE_STEP = 0.005  # seconds for which the rate is held constant
_PRECISION = 0.0008  # seconds: the sd of the lag of a synchronous spike
_REFRACTORY = 0.001  # seconds


class Simulated(NamedTuple):
    """A recording, and a table of ``unit_a``, ``unit_b`` and ``synchronous``."""

    spikes: Spikes
    truth: pd.DataFrame


def simulate_spikes(
    units: int = 60,
    duration: float = 300.0,
    *,
    rate: float = 5.0,
    synchrony: float = 0.5,
    strength: float = 0.025,
    burst_size: float = 1.5,
    burst_interval: float = 0.004,
    burst_regularity: float = 4.0,
    comodulation: float = 0.5,
    seed: int = 0,
) -> Simulated:
    """Simulate units on a probe, with bursts, a shared slow rate, and synchrony between neighbours.

    Bursts start as a Poisson process whose rate is the unit's own times a shared log-normal gain.
    In a synchronous pair, some spikes of each unit are echoed by the other within a millisecond
    or two. Only a unit's own spikes are echoed, so synchrony does not spread to other pairs.

    Parameters
    ----------
    units : int
    duration : float
        In seconds.
    rate : float
        The median unit's spikes per second.
    synchrony : float
        The chance that two units at one place are synchronous. It falls as exp(-distance / 100 um).
    strength : float
        The echoes of a synchronous pair, as a share of the geometric mean of its two spike counts.
    burst_size : float
        The mean number of spikes in a burst, which is geometric. With 1 there are no bursts.
    burst_interval, burst_regularity : float
        The mean, in seconds, and the shape of the gamma intervals within a burst.
    comodulation : float
        The sd of the shared log gain, which changes over a quarter of a second.
    seed : int

    Returns
    -------
    spikes : Spikes
    truth : DataFrame
        ``unit_a``, ``unit_b`` and ``synchronous``, in the rows of an undirected `Synchrony.pairs`.

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> spikes, truth = neuro.simulate_spikes(units=10, duration=60)
    >>> len(spikes.unit_table), list(truth.columns)
    (10, ['unit_a', 'unit_b', 'synchronous'])
    """
    check_whole("units", units, 2)
    check_whole("seed", seed, 0)
    for name, value, least, most in (
        ("duration", duration, 1, 1e6),
        ("rate", rate, 0.001, 500),
        ("synchrony", synchrony, 0, 1),
        ("strength", strength, 0, 1),
        ("burst_size", burst_size, 1, 1_000),
        ("burst_interval", burst_interval, _REFRACTORY, 1),
        ("burst_regularity", burst_regularity, 0.1, 1e6),
        ("comodulation", comodulation, 0, 5),
    ):
        if not isinstance(value, Real) or not isfinite(value) or not least <= value <= most:
            raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}.")
    rng = np.random.default_rng(seed)
    clock, gained = _shared_gain(duration, comodulation, rng)
    own = []
    for unit_rate in rate * rng.lognormal(0, _RATE_SPREAD, units):
        bursts = rng.poisson(unit_rate * duration / burst_size)
        sizes = rng.geometric(1 / burst_size, bursts)
        onsets = np.interp(np.sort(rng.random(bursts)), gained, clock)
        elapsed = rng.gamma(
            burst_regularity, burst_interval / burst_regularity, sizes.sum()
        ).cumsum()
        own.append(elapsed + np.repeat(onsets - elapsed[np.cumsum(sizes) - sizes], sizes))

    places = _PITCH * np.column_stack([np.arange(units) % 2, np.arange(units) // 2])
    places += rng.normal(0, _PITCH / 5, places.shape)
    a, b = np.triu_indices(units, 1)
    distance = np.linalg.norm(places[a] - places[b], axis=1)
    chosen = rng.random(len(a)) < synchrony * np.exp(-distance / _REACH)
    trains, echoed = echo(own, a[chosen], b[chosen], strength, rng)
    chosen[chosen] = echoed > 0
    trains = [_refractory(train[(train >= 0) & (train < duration)]) for train in trains]
    spikes = Spikes(
        np.concatenate(trains),
        np.repeat(np.arange(units), [len(train) for train in trains]),
        unit_table=pd.DataFrame(places, columns=["x", "y"]),
    )
    return Simulated(spikes, pd.DataFrame({"unit_a": a, "unit_b": b, "synchronous": chosen}))


def echo(
    trains: Sequence[Floats], a: Integers, b: Integers, strength: float, rng: np.random.Generator
) -> tuple[list[Floats], Integers]:
    """The trains with synchrony planted in each pair (a, b), and the echoes that each pair got.

    No spike is echoed twice, since its two echoes would be synchronous with each other.
    """
    unused = [rng.permutation(train) for train in trains]
    parts = [[train] for train in trains]
    echoed = np.zeros(len(a), dtype=int)
    for pair in rng.permutation(len(a)):
        each = strength * np.sqrt(len(trains[a[pair]]) * len(trains[b[pair]])) / 2
        for source, target in (a[pair], b[pair]), (b[pair], a[pair]):
            taken, unused[source] = np.split(unused[source], [rng.poisson(each)])
            parts[target].append(taken + rng.normal(0, _PRECISION, len(taken)))
            echoed[pair] += len(taken)
    return [np.sort(np.concatenate(train)) for train in parts], echoed


def _shared_gain(duration: float, sd: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Times, and the share of the whole gain that has passed by each."""
    knots = np.arange(0, duration + _SLOW_STEP, _SLOW_STEP)
    clock = np.linspace(0, duration, int(duration / _FINE_STEP))
    gained = np.exp(np.interp(clock, knots, rng.normal(0, sd, len(knots)))).cumsum()
    return clock, (gained - gained[0]) / (gained[-1] - gained[0])


def _refractory(train: Floats) -> Floats:
    return train[np.diff(train, prepend=-np.inf) >= _REFRACTORY]
