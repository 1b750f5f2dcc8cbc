"""Does another normal null, constant or moving along a covariate, explain the scores better?

A null of sd 1.2 is also the right null plus very weak signals in nearly every row, so the question
has an answer only once the signals are limited. Two explanations of a table of counts compete:

- the *stated* null, with ordinary signals. Weak ones lean one way, or come with stronger ones;
- a *rival* null whose mean or sd follows some shapes, with strong signals alone.

The rival must win by a Bayes factor. It is then still set aside if the stated null does as well
with less ordinary signals: ones that grow stronger along a covariate, or weak ones in about half of
the rows. The constants were chosen on ``python -m case_studies checks --tuning``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from covtwogroups._diagnostics.binned_mixture import Explanation, Table
from covtwogroups._diagnostics.strata import Covariate, Scored, renumbered
from covtwogroups._rules.running_mean import lfdr_qvalues
from covtwogroups._typing import Floats, Integers

_LEVEL = 0.1  # at which a rival's harm is described
# Effects, in null sds.
_STRONG, _MODERATE, _WEAK = np.array([2.6, 3.3, 4.2, 5.3, 7.0]), 2.0, np.array([0.7, 1.3])
# Scores of signals whose effects spread about 0, like the paper's densities (i) and (ii).
_SPREAD_SD, _PEAKED_SDS, _PEAKED_WEIGHTS = 2.1, np.sqrt([2, 10]), np.array([4, 3]) / 7
# As z-scores, the t statistics of signals crowd together more tightly than the null does.
_OF_T, _SD_OF_T = np.array([2.3, 3.0, 3.7]), 0.55
_FADINGS = (1.2, 2.5, 4.5)  # by how many factors of e effects may shrink along a covariate
_FAR = 3.5  # null sds; the share of rows beyond it shows where signals are strongest
# The log Bayes factor that a rival needs, if there is one covariate to choose from. P-values have
# no sign, so their signals pass for a wide null more easily.
_BAR, _BAR_IF_FOLDED = 1.5, 3.0
# A wide null of p-values counts only if it is at most this wide somewhere, and if its wider strata
# have at most this many times the signals of the others. See `_shows_power`.
_SOUND_SD, _MORE_SIGNALS = 1.15, 1.5
# A null that is this wide or this far off passes 3 sds at least 30% more often. Few rows shrink the
# estimates, so an sd above 1 counts too if it is this many times the narrowest.
_FAR_SD, _FAR_MEAN, _FAR_RATIO = 1.1, 0.25, 1.3
_TIE = 2.5  # in log-likelihood
_MOST_SIGNALS = 0.65  # the share of rows in which weak signals may stand in for a shifted null
_ROWS_TO_SPLIT = 1_500  # with so many, a stratum's less promising half is counted apart
_PARTS_ACROSS = 3  # of a stratum, along a second covariate
_MOST_COVARIATES = 3  # that are tested: those along which the centre changes most
_FEWEST_DISCOVERIES = 10


@dataclass(frozen=True)
class Rival:
    """A null that beats the stated one. `means` and `sds` are by stratum."""

    covariate: Covariate | None  # None if it is constant
    means: Floats
    sds: Floats
    harmful: bool
    fdr: float  # of the fit's discoveries at `_LEVEL`, if this null is the true one
    margin: float  # in log-likelihood, beyond the test's bar


def best_rival(rows: Scored) -> Rival | None:
    """The clearest of the rivals that no signals can explain away. One that moves comes first."""
    varied = [covariate for covariate in rows.covariates if covariate.strata.any()]
    suspects = sorted(varied, key=lambda c: _chance_of_centres(rows, c))[:_MOST_COVARIATES]
    strengths = suspects + ([] if rows.errors is None else [Covariate("", rows.errors)])
    bar = (_BAR_IF_FOLDED if rows.folded else _BAR) + np.log(max(len(varied), 1))
    contests = [Contest(rows, covariate) for covariate in suspects] or [Contest(rows)]
    found = [contest.winner(bar) for contest in contests]
    for rival in sorted(filter(None, found), key=lambda r: (not r.covariate, -r.margin)):
        # Signals that fade along one covariate look like a wide null along any other.
        others = (other for other in strengths if other is not rival.covariate)
        if not any(Contest(rows, rival.covariate, other).signals_fade() for other in others):
            return rival
    return None


def _chance_of_centres(rows: Scored, covariate: Covariate) -> float:
    """The log p-value of a trend in the clipped scores or in their squares."""
    clipped, sizes = np.clip(rows.scores, -2, 2), np.bincount(covariate.strata)
    basis = np.linalg.qr(covariate.shapes * np.sqrt(sizes)[:, None])[0][:, 1:]
    total = sum(
        np.sum((covariate.means(values) * np.sqrt(sizes) @ basis) ** 2) / (values.var() + 1e-12)
        for values in (clipped, clipped**2)
    )
    return float(stats.chi2.logsf(total, 2 * basis.shape[1]))


class Contest:
    """The explanations of one table of counts.

    Its strata are the covariate's, each cut into parts by the fitted prior, or `across` another.
    """

    def __init__(
        self, rows: Scored, covariate: Covariate | None = None, across: Covariate | None = None
    ) -> None:
        self._rows, count = rows, len(rows.scores)
        self._covariate = covariate or Covariate("", np.zeros(count))
        groups = self._covariate.strata
        if across:
            parts = _PARTS_ACROSS if covariate else 2 * _PARTS_ACROSS
            part = _part_of_group(groups, _steps(across, rows)[across.strata], rows, parts)
        else:
            parts = 1 if count < _ROWS_TO_SPLIT else 2 if covariate else 4
            part = _part_of_group(groups, rows.prior.round(9), rows, parts)
        cells = groups * parts + part
        self._group, self._part = np.divmod(np.unique(cells), parts)  # of each stratum
        self._table = Table(rows.scores, renumbered(cells), rows.folded, 1 / rows.design_effect)
        self._shapes = self._covariate.shapes[self._group]

    def winner(self, bar: float) -> Rival | None:
        """The rival, if its log Bayes factor passes `bar` and no other signals do as well."""
        rival = self._rival
        margin = rival.loglik - self._stated.loglik - bar
        if self._group.any() and not _is_credible(self._stated):
            margin = max(margin, rival.loglik - self._constant.loglik - bar - _TIE)
        if margin < 0 or self._any_signals.peak > rival.peak + _TIE:
            return None
        if any(fit.loglik > rival.loglik for fit in self._fading_signals()):
            return None
        if self._rows.folded and self._shows_power():
            return None
        constant_wins = self._constant.loglik > self._stated.loglik + bar
        moves = rival.loglik > self._constant.loglik + _TIE * constant_wins
        if not moves and self.weak_signals_explain_it():
            return None
        covariate, shown = (self._covariate, rival) if moves else (None, self._constant)
        far_sd = min(_FAR_SD, max(1, _FAR_RATIO * rival.sds.min()))
        harmful = bool(rival.sds.max() > far_sd or np.abs(rival.means).max() > _FAR_MEAN)
        return Rival(covariate, shown.means, shown.sds, harmful, self._fdr(rival), margin)

    def signals_fade(self) -> bool:
        """Whether effects that shrink from part to part explain more than the rival null does."""
        if not self._part.any():
            return False
        fits = (self._table.explain(self._ordinary(s)) for s in _strengths(self._part))
        return any(fit.loglik > self._rival.loglik + _TIE for fit in fits)

    def weak_signals_explain_it(self) -> bool:
        """Whether the stated null with many weak signals is as good as any other constant null.

        Effects in both directions flatten the top of the density, and so can beat a normal. Those
        in one direction can only tie: a share q of them shifts the scores by m and adds at least
        m^2 (1 - q) / q to their variance.
        """
        rival = self._constant
        if self._any_signals.peak > rival.peak + _TIE:
            return True
        shift, widening = rival.means[0], rival.sds[0] ** 2 - 1
        leans = shift**2 * (1 / _MOST_SIGNALS - 1) < widening < 4 * shift**2
        return bool(leans and self._any_signals.peak > rival.peak - _TIE)

    def _shows_power(self) -> bool:
        """Whether the p-values' null is wide everywhere, or widest where signals are commonest.

        Real screens look so, since their effects come in all sizes and the covariate gives the
        power to see them. Without signs, nothing tells that from tests that grow liberal.
        """
        sds, signal = self._rival.sds[self._table.strata], 1 - self._rival.lfdr
        wide = sds > (sds.min() + sds.max()) / 2
        if sds.min() > _SOUND_SD or not wide.any():
            return True
        return bool(signal[wide].mean() > _MORE_SIGNALS * signal[~wide].mean())

    def lead_over(self, cdf: Callable[[Floats], Floats]) -> float:
        """The stated null's log-likelihood with signals, less that of one distribution alone.

        As in Akaike's criterion, it pays 1 for each stratum's share of signals.
        """
        return self._stated.loglik - len(self._group) - self._table.loglik(cdf)

    @cached_property
    def _rival(self) -> Explanation:
        return self._following(self._shapes) if self._group.any() else self._constant

    @cached_property
    def _constant(self) -> Explanation:
        return self._following(self._shapes[:, :1])

    def _following(self, shapes: Floats) -> Explanation:
        mean_shapes = None if self._rows.folded else shapes
        return self._table.explain(self._atoms(_STRONG), mean_shapes, shapes)

    @cached_property
    def _stated(self) -> Explanation:
        return self._table.explain(self._ordinary(np.ones(1)))

    @cached_property
    def _any_signals(self) -> Explanation:
        return self._table.explain(
            self._atoms(np.concatenate([_WEAK, [1, 1.6, _MODERATE], _STRONG]))
        )

    def _fading_signals(self) -> Iterator[Explanation]:
        """Effects that shrink as the errors grow, or that fade, and grow no commoner, one way."""
        rows, covariate = self._rows, self._covariate
        if not covariate.strata.any():
            return
        if rows.errors is not None:
            precision = np.exp(covariate.means(-np.log(rows.errors)))[self._group]
            yield self._table.explain(self._ordinary(precision / precision.max()))
        step = _steps(covariate, rows)[self._group]
        rising = 1.0 * (step[:, None] >= np.arange(step.max() + 1))
        share_shapes = np.hstack([rising, rising * self._part[:, None]])
        for strength in _strengths(step):
            fit = self._table.explain(self._ordinary(strength), share_shapes=share_shapes)
            if _is_credible(fit):
                yield fit

    def _ordinary(self, strength: Floats) -> Floats:
        """Signal components by strata, whose effects are multiplied by `strength`, at most 1."""
        table, reach = self._table, np.log(1 / max(strength.min(), 1e-3))
        beyond = np.exp(np.arange(0.4, reach + 0.4, 0.4))  # what is strong even where it is weakest
        effects = np.concatenate([[_MODERATE], _STRONG, _STRONG[-1] * beyond])
        lean = np.copysign(_WEAK, np.clip(self._rows.scores, -2, 2).mean())

        def spread(sds: Floats) -> Floats:
            return table.normal(0.0, np.sqrt(1 + np.outer(sds**2 - 1, strength**2)))

        return np.concatenate(
            [
                self._atoms(effects, strength),
                table.normal(np.outer(lean, strength)),
                spread(np.array([_SPREAD_SD])),
                np.tensordot(_PEAKED_WEIGHTS, spread(_PEAKED_SDS), axes=1)[None],
            ]
        )

    def _atoms(self, effects: Floats, strength: Floats | float = 1.0) -> Floats:
        """Components for these effects with either sign, and the fit's own if it is no mixture."""
        rows, table = self._rows, self._table
        atoms = table.normal(np.outer(effects if rows.folded else [effects, -effects], strength))
        if rows.from_t:
            narrow = table.normal(np.append(_OF_T, -_OF_T)[:, None], _SD_OF_T)
            atoms = np.concatenate(
                [atoms, np.broadcast_to(narrow, (len(narrow), *atoms.shape[1:]))]
            )
        if not rows.any_signal:
            return atoms
        fitted = np.bincount(table.bins, 1 - rows.lfdr, atoms.shape[-1]) + 1e-9
        return np.concatenate([atoms, np.broadcast_to(fitted / fitted.sum(), atoms[:1].shape)])

    def _fdr(self, rival: Explanation) -> float:
        lfdr = self._rows.lfdr
        found = max(int(np.sum(lfdr_qvalues(lfdr) <= _LEVEL)), _FEWEST_DISCOVERIES)
        ranked = np.lexsort([-np.abs(self._rows.scores), lfdr])
        return float(rival.lfdr[ranked[:found]].mean())


def _is_credible(fit: Explanation) -> bool:
    """Whether most rows are null. With weak signals in all of them, any null explains any drift."""
    return bool(fit.lfdr.mean() > 0.5)


def _steps(covariate: Covariate, rows: Scored) -> Integers:
    """Each stratum's place, counted from where signals seem weakest."""
    far, place = covariate.means(np.abs(rows.scores) > _FAR), covariate.means(covariate.ranks)
    order = far if covariate.categorical else place * np.sign(far @ (place - place.mean()) or 1)
    return np.argsort(np.argsort(order))


def _strengths(steps: Integers) -> Iterator[Floats]:
    """Ways in which effects may shrink from the last step to the first: to 0, or by a factor."""
    yield (steps + 0.5) / (steps.max() + 0.5)
    yield from (np.exp(fading * (steps / steps.max() - 1)) for fading in _FADINGS)


def _part_of_group(groups: Integers, key: Floats | Integers, rows: Scored, parts: int) -> Integers:
    """Each group is cut into equal parts, from the lowest key to the highest."""
    order, sizes = np.lexsort([rows.lots, key, groups]), np.bincount(groups)
    place = np.empty(len(groups), int)
    place[order] = np.arange(len(groups))
    return np.asarray((place - (np.cumsum(sizes) - sizes)[groups]) * parts // sizes[groups])
