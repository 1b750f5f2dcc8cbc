"""The protocols of a signal density and of a family of them."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from covtwogroups._numerics.cells import Cells, location_keys
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls._base import Null, RowNull

_PIECE_VALUES = 1 << 18  # rows times atoms that are evaluated at once
_LOG_LEAST = -1e14  # above the null's floor, so that a row beyond both is a signal


@dataclass(frozen=True, repr=False, eq=False)
class Signal(ABC):
    """A mixture of components, each placed by an atom. Atoms are in increasing order."""

    atoms: Floats
    weights: Floats

    #: Its name in saved fits, which must never change.
    _family: ClassVar[str]

    def __post_init__(self) -> None:
        self.atoms.setflags(write=False)
        self.weights.setflags(write=False)

    @abstractmethod
    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        """Atoms by rows."""

    def pdf(self, values: ArrayLike, se: ArrayLike | None = None) -> Floats:
        """The density of a signal row; `se` is its standard error, in a model that has them."""
        at, errors = np.broadcast_arrays(np.asarray(values, float), np.asarray(se, float))
        logs = self._log_density(at.ravel(), None if se is None else errors.ravel())
        return np.exp(logs).reshape(at.shape)

    def _log_density(self, values: Floats, errors: Floats | None) -> Floats:
        def evaluate(values: Floats, errors: Floats | None) -> Floats:
            logs = self._log_components(values, errors)
            top = np.maximum(logs.max(axis=0), _LOG_LEAST)
            logs -= top
            np.exp(np.maximum(logs, -700, out=logs), out=logs)
            # Unlike a matrix product, this rounds equal rows alike, so ties stay ties.
            # NumPy would sum the terms of a lone row in another order.
            logs *= self.weights[:, None]
            total = logs.sum(axis=0) if len(values) > 1 else sum(logs)
            return np.asarray(np.log(total) + top)

        return by_pieces(evaluate, values, errors, size=max(_PIECE_VALUES // len(self.atoms), 256))

    def _with_weights(self, weights: Floats) -> Self:
        """Atoms without weight are dropped."""
        active = weights > 0
        return replace(self, atoms=self.atoms[active], weights=weights[active] / weights.sum())

    def _weights_like(self, other: "Signal") -> Floats:
        """Move each of the other's weights to our nearest atom."""
        nearest = np.searchsorted((self.atoms[1:] + self.atoms[:-1]) / 2, other.atoms)
        return np.asarray(np.bincount(nearest, other.weights, len(self.atoms)), float)

    def _null_atom(self) -> float | None:
        """The atom whose component is the null itself, if there can be one."""
        return None

    def _effects(self, null: Null, per_row: bool) -> tuple[Floats, Floats, float] | None:
        """The centres, the weights and the common sd of the effects, if signals have effects."""
        return None

    def _state(self) -> dict[str, Any]:
        return {"family": self._family, **asdict(self)}


@dataclass(frozen=True)
class SignalFamily(ABC):
    """The signal densities that a model allows, beside its null."""

    null: RowNull
    #: Whether the values were t statistics with few degrees of freedom.
    few_df: bool = field(default=False, kw_only=True)

    #: The classes of its members, by which a saved fit is opened.
    kinds: ClassVar[tuple[type[Signal], ...]]
    #: Whether it is for p-values, and only for them.
    for_pvalues: ClassVar[bool] = False
    #: Whether its members can absorb some of the null, so that only the prior can fix their scale.
    nonparametric: ClassVar[bool] = True
    #: Whether the best mixture of `dictionary` is the family's best, or only a start for EM.
    exact_dictionary: ClassVar[bool] = False

    def cell_keys(self, values: Floats, errors: Floats | None, rows: int) -> Integers:
        null = self.null.null
        if errors is None:
            return location_keys((values - null.mean) / null.sd, None, rows)
        if self.null.measured:
            return location_keys(values - null.mean, errors, rows)
        return location_keys((values - null.mean * errors) / null.sd, errors, rows)

    @abstractmethod
    def dictionary(self, cells: Cells) -> Signal:
        """Fixed components, whose mixtures can explain any of these cells."""

    def smooth_dictionary(self, cells: Cells) -> Signal:
        """The same, for estimators that should not chase single rows."""
        return self.dictionary(cells)

    @abstractmethod
    def update(
        self, values: Floats, errors: Floats | None, posterior: Floats, current: Signal
    ) -> Signal:
        """The M-step: the member that maximises the likelihood weighted by `posterior`."""

    def for_many_rows(self, signal: Signal) -> Signal:
        """The same density, in a form that is slower to set up and quicker for each row."""
        return signal

    def sharpened(self, dictionary: Signal) -> Signal | None:
        """The same atoms with narrower components, if signals may be less noisy than the null."""
        return None

    def spread_effects(self, cells: Cells, dictionary: Signal) -> Floats | None:
        """Rows of weights on the atoms, each a smooth law of the effects, if there are any."""
        return None

    def pseudo_observations(self, cells: Cells, pvalue: float) -> tuple[Floats, Floats | None]:
        """Values and errors of pseudo-observations with this p-value."""
        return np.zeros(0), None if cells.errors is None else np.zeros(0)
