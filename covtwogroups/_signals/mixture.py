"""Gaussian location mixtures: a signal is an effect plus the null's noise."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from scipy import special

from covtwogroups._errors import counted
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.newton import Kernel, best_weights
from covtwogroups._numerics.normal import log_normal
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._signals.tabulated import Tabulated
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._normal import Normal

_SPACING = 0.1  # of the atoms, in noise sds; halving it gains under 0.1 log units at n = 10,000
_MOST_ATOMS = 400
_SHARP_SD, _LEAST_SHARP_EFFECT = 0.7, 1.45
# Smooth laws of the effects are normals as wide as the noise. In noise sds, their centres are this
# far apart, and their atoms this far, which is as smooth as a continuum.
_CENTRE_SPACING, _SPREAD_SPACING = 0.3, 0.6
_REACH = 6.0  # in sds, beyond which a normal has no mass to speak of


@dataclass(frozen=True, repr=False, eq=False)
class GaussianMixture(Signal):
    """Normals centred on `atoms`, with the null's sd, or less where the default fit finds so.

    With per-row errors the atoms are effects on the estimates' scale, and a row's component is
    N(atom + centre * se, (sd * se)^2), where the null of estimate / se is N(centre, sd^2).
    """

    sd: float
    centre: float
    per_row: bool

    _family = "gaussian_mixture"

    def __repr__(self) -> str:
        return (
            f"Gaussian mixture, {counted(len(self.atoms), 'atom')} "
            f"from {self.atoms[0]:.3g} to {self.atoms[-1]:.3g}"
        )

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        if not self.per_row:
            return log_normal(values, self.atoms[:, None], self.sd)
        scale = 1.0 if errors is None else errors
        return log_normal(values - self.centre * scale, self.atoms[:, None], self.sd * scale)

    def _effects(self, null: Null, per_row: bool) -> tuple[Floats, Floats, float]:
        return self.atoms - self._null_atom(), self.weights, 0.0

    def _null_atom(self) -> float:
        return 0.0 if self.per_row else self.centre


@dataclass(frozen=True)
class MixtureFamily(SignalFamily):
    kinds = (GaussianMixture,)
    exact_dictionary: ClassVar[bool] = True

    # EM calls `update` again and again on the same rows.
    _prepared: list[tuple[Integers, Signal, Kernel]] = field(default_factory=list, repr=False)

    def dictionary(self, cells: Cells) -> Signal:
        centre, sd = self.null.null.mean, self.null.null.sd
        if cells.errors is None:
            atoms = centre + sd * _lattice((cells.values - centre) / sd)
        else:
            # The precise rows decide how finely effects can be told apart.
            unit = sd * _weighted_quantile(cells.errors, cells.counts, 0.1)
            atoms = unit * _lattice((cells.values - centre * cells.errors) / unit)
        weights = np.full(len(atoms), 1 / len(atoms))
        return GaussianMixture(atoms, weights, sd, centre, cells.errors is not None)

    def update(
        self, values: Floats, errors: Floats | None, posterior: Floats, current: Signal
    ) -> Signal:
        if not self._prepared:
            keys = self.cell_keys(values, errors, len(values))
            cells = Cells.of(keys, values, errors)
            dictionary = self.dictionary(cells)
            logs = dictionary._log_components(cells.values, cells.errors)
            kernel = Kernel.from_logs(logs, np.full(logs.shape[1], -np.inf), cells.counts)
            self._prepared.append((cells.index(keys), dictionary, kernel))
        cell, dictionary, kernel = self._prepared[0]
        masses = np.asarray(np.bincount(cell, posterior), float)
        return dictionary._with_weights(
            best_weights(kernel, masses, dictionary._weights_like(current))
        )

    def for_many_rows(self, signal: Signal) -> Signal:
        smooth = isinstance(signal, GaussianMixture) and not signal.per_row
        return Tabulated.of(signal, self.null.null) if smooth else signal

    def sharpened(self, dictionary: Signal) -> Signal | None:
        """For t statistics turned into z-scores, whoever turned them; their null is standard.

        With an effect of 2.5 and 8 degrees of freedom, the z-score's sd is 0.77. Only such
        large effects are kept: sharp atoms near 0 would take over from a null that is too wide.
        """
        assert isinstance(dictionary, GaussianMixture)
        large = np.abs(dictionary.atoms) >= _LEAST_SHARP_EFFECT
        if self.null.null != Normal() or dictionary.per_row or not large.any():
            return None
        return replace(dictionary, sd=_SHARP_SD)._with_weights(large.astype(float))

    def spread_effects(self, cells: Cells, dictionary: Signal) -> Floats | None:
        assert isinstance(dictionary, GaussianMixture)
        unit = self.null.null.sd
        if dictionary.sd != unit:
            return None
        if cells.errors is not None:
            unit *= _weighted_quantile(cells.errors, cells.counts, 0.5)
        effects = (dictionary.atoms - dictionary._null_atom()) / unit
        centres, used = _nearest(effects, _CENTRE_SPACING), _nearest(effects, _SPREAD_SPACING)
        distances = effects[used] - effects[centres, None]
        weights = np.zeros((len(centres), len(effects)))
        weights[:, used] = np.exp(-np.minimum(distances**2, 1e3) / 2) * (np.abs(distances) < _REACH)
        # Out of the null's reach an atom does no harm, and it keeps a lone row from being shrunk.
        lone = np.eye(len(effects))[np.abs(effects) > _REACH]
        return np.vstack([weights / weights.sum(axis=1, keepdims=True), lone])

    def pseudo_observations(self, cells: Cells, pvalue: float) -> tuple[Floats, Floats | None]:
        null = self.null.null
        values = null.mean + null.sd * special.ndtri(pvalue / 2) * np.array([1.0, -1.0])
        if cells.errors is None:
            return values, None
        typical = _weighted_quantile(cells.errors, cells.counts, 0.5)
        return values * typical, np.full(2, typical)


def _lattice(offsets: Floats) -> Floats:
    """Evenly spaced atoms, 0 among them, but only near the data: one outlier costs a few more.

    When the data are spread too widely even so, the spacing grows with the distance from 0.
    """
    for even_range in 2.0 ** np.arange(30, -4, -1):
        steps = np.rint(even_range * np.arcsinh(offsets / even_range) / _SPACING)
        occupied = np.unique(np.append(steps, 0))
        # An atom of the MLE lies within one sd of some row; gaps that narrow are filled.
        near = np.unique(occupied[:, None] + np.arange(-10, 11))
        near = near[(near >= occupied[0]) & (near <= occupied[-1])]
        if len(near) <= _MOST_ATOMS:
            break
        if even_range > 2**10 and len(occupied) <= _MOST_ATOMS:
            near = np.union1d(occupied, near[np.argsort(np.abs(near))[: _MOST_ATOMS // 2]])
            break
    return np.asarray(even_range * np.sinh(near * _SPACING / even_range))


def _nearest(effects: Floats, spacing: float) -> Integers:
    """The places of the effects that are nearest to multiples of `spacing`, alike on both sides."""
    steps = effects / spacing
    multiples = np.sign(steps) * np.floor(np.abs(steps) + 0.499)
    order = np.argsort(np.abs(steps - multiples), kind="stable")
    return order[np.unique(multiples[order], return_index=True)[1]]


def _weighted_quantile(values: Floats, counts: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=counts, method="inverted_cdf"))
