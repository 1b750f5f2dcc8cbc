"""Sorted spikes of one recording, checked once and then never changed."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from covtwogroups._errors import InputError, counted, unknown
from covtwogroups.neuro import _checks


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Spikes:
    """The spike times of the units of one recording.

    Parameters
    ----------
    times : array_like
        Each spike's time in seconds, in any order.
    units : array_like
        Each spike's unit, as a number or a name.
    positions : mapping, DataFrame or array_like, optional
        Each unit's one to three coordinates, in micrometres: a mapping or a table by unit, or an
        array with a row for each unit in sorted order. NaN marks a position that is not known.
    trials : DataFrame or array_like, optional
        Rows of ``start`` and ``stop`` in seconds, and optionally ``condition``.
    unit_table : DataFrame, optional
        More about the units, indexed by unit: ``electrode``, ``label``, or columns of your own.
        It may list units that never fire.
    observed : mapping or array_like, optional
        The rows of (start, stop) in which the units were recorded: one array for all of them, or
        a mapping by unit.
    left_out : mapping, optional
        How many units were left out before, by reason.
    sample_rate : float, optional
        The clock's rate in Hz. It records the resolution of the times and does not rescale them.

    Attributes
    ----------
    times : ndarray
        Seconds, in increasing order.
    unit_index : ndarray
        Each spike's row of `unit_table`.
    unit_table : DataFrame
        A row for each unit, in sorted order: ``spikes`` and, where known, ``x``, ``y``, ``z``,
        ``electrode`` and ``label``.
    trials : DataFrame or None
        ``start``, ``stop`` and perhaps ``condition``, in order of ``start``.
    observed : tuple of ndarray, or None
        For each row of `unit_table`, its disjoint (start, stop) rows in increasing order.
    left_out : dict
    sample_rate : float or None

    Examples
    --------
    >>> from covtwogroups.neuro import Spikes
    >>> spikes = Spikes([0.31, 0.12, 0.25], ["b", "a", "a"], {"a": (0, 20), "b": (16, 40)})
    >>> spikes.train("a")
    array([0.12, 0.25])
    >>> spikes.unit_table
          spikes     x     y
    unit
    a          2   0.0  20.0
    b          1  16.0  40.0
    """

    __module__ = "covtwogroups.neuro"

    times: NDArray[np.float64]
    unit_index: NDArray[np.int32]
    unit_table: pd.DataFrame
    trials: pd.DataFrame | None
    observed: tuple[NDArray[np.float64], ...] | None
    left_out: dict[str, int]
    sample_rate: float | None

    def __init__(
        self,
        times: ArrayLike,
        units: ArrayLike,
        positions: Any = None,
        trials: Any = None,
        *,
        unit_table: pd.DataFrame | None = None,
        observed: Any = None,
        left_out: Mapping[str, int] | None = None,
        sample_rate: float | None = None,
    ) -> None:
        seconds = _checks.seconds(times, "spike times")
        unit_index, table = _checks.index_units(units, len(seconds), unit_table, positions)
        _checks.require_pairs(table, left_out or {})
        if np.any(seconds[1:] < seconds[:-1]):
            order = np.argsort(seconds, kind="stable")
            seconds, unit_index = seconds[order], unit_index[order]
        _checks.require_seconds(seconds, unit_index)
        seconds.flags.writeable = unit_index.flags.writeable = False
        vars(self).update(
            times=seconds,
            unit_index=unit_index,
            unit_table=table,
            trials=None if trials is None else _checks.trial_table(trials, seconds),
            observed=None if observed is None else _checks.observed(observed, table.index),
            left_out=dict(left_out or {}),
            sample_rate=None if sample_rate is None else _checks.rate(sample_rate),
        )

    @property
    def units(self) -> NDArray[Any]:
        """Each spike's unit."""
        return self.unit_table.index.to_numpy()[self.unit_index]

    def train(self, unit: Hashable) -> NDArray[np.float64]:
        """One unit's spike times, in seconds."""
        return np.compress(self.unit_index == self._rows([unit])[0], self.times)

    def select(self, units: Iterable[Hashable], *, reason: str = "not selected") -> "Spikes":
        """The same recording with only these units. The rest count in `left_out` under `reason`."""
        others = self.unit_table.index.delete(self._rows(list(units)))
        return self._without(pd.Series(reason, index=others))

    def _without(self, reasons: pd.Series) -> "Spikes":
        """Leave out the units in the index of `reasons`, and count them."""
        kept = ~self.unit_table.index.isin(reasons.index)
        left_out = Counter(self.left_out) + Counter(reasons)
        fired = kept[self.unit_index]
        labels = self.unit_table.index
        return Spikes(
            self.times[fired],
            pd.Categorical.from_codes(self.unit_index[fired], labels),
            trials=self.trials,
            unit_table=self.unit_table[kept],
            observed=self.observed and dict(zip(labels, self.observed, strict=True)),
            left_out=left_out,
            sample_rate=self.sample_rate,
        )

    def _rows(self, units: list[Hashable]) -> NDArray[np.intp]:
        if units and all(isinstance(unit, bool | np.bool_) for unit in units):
            raise InputError("Give the units themselves, not a mask: unit_table.index[mask].")
        rows = self.unit_table.index.get_indexer(pd.Index(units))
        if np.any(rows < 0):
            raise unknown("unit", units[np.argmax(rows < 0)], self.unit_table.index)
        return rows

    def __repr__(self) -> str:
        parts = [
            f"{counted(len(self.times), 'spike')} of {counted(len(self.unit_table), 'unit')} "
            f"in {self.times[-1] - self.times[0]:,.1f} s"
        ]
        if "x" in self.unit_table:
            parts.append("with positions")
        if self.trials is not None:
            parts.append(counted(len(self.trials), "trial"))
        parts += [f"{counted(n, 'unit')} left out ({why})" for why, n in self.left_out.items()]
        return f"<Spikes: {', '.join(parts)}>"
