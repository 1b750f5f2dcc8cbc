"""The design matrix: learnt from the fitted rows, and applied to any rows."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._formula import transforms
from covtwogroups._formula.limits import check_levels, check_size
from covtwogroups._formula.parsing import Factor, Formula
from covtwogroups._formula.transforms import State
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import parallel_map, pieces
from covtwogroups._numerics.whitening import Span, whiten
from covtwogroups._typing import Flags, Floats

_LONGEST_CODE = 3
_TILE_ROWS = 192  # a multiple of the tiles of common BLAS kernels
_LARGEST_VALUE = 1e150  # sums of such values, and of their squares, must not overflow

#: By factor label, a number for each row: the value to transform, or the category's position.
Inputs = dict[str, Floats]


def read_inputs(formula: Formula, frame: pd.DataFrame, states: dict[str, State]) -> Inputs:
    """Categories follow `states` where it has them, and are otherwise added to it."""
    inputs = {}
    for factor in formula.factors:
        known = states.get(factor.label)
        values = factor.read(frame, None if known is None else "levels" in known)
        if isinstance(values, pd.Series):
            values = _codes(factor, values, states.setdefault(factor.label, {}))
        inputs[factor.label] = values
    return inputs


def complete(inputs: Inputs, rows: int) -> Flags:
    return reduce(np.logical_and, map(np.isfinite, inputs.values()), np.ones(rows, bool))


def _codes(factor: Factor, column: "pd.Series[Any]", state: State) -> Floats:
    try:
        codes, found = pd.factorize(column, sort=False)
    except TypeError:
        raise InputError(f"The cells of {factor.label!r} are not numbers or labels.") from None
    if "levels" not in state:
        check_levels(factor.label, len(found), len(column))
        in_order = found.sort_values() if found.dtype != object else sorted(found, key=str)
        state["levels"] = list(dict.fromkeys(map(_level, in_order)))
    position = {level: place for place, level in enumerate(state["levels"])}
    if unseen := [level for level in map(_level, found) if level not in position]:
        raise InputError(
            f"{factor.label!r} has the category {unseen[0]!r}, which the fitted rows did not have. "
            "Remove those rows, or fit with them."
        )
    return np.array([*(position[_level(value)] for value in found), np.nan])[codes]


def _level(value: object) -> str:
    """A column of whole numbers turns to floats when one is missing; its levels must not change."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


@dataclass(frozen=True)
class Design:
    """`transform @ (raw - centre)` gives the solver's columns: ones, then uncorrelated ones."""

    formula: Formula
    states: dict[str, State]
    centre: Floats
    transform: Floats
    groups: Groups

    @classmethod
    def learn(
        cls, formula: Formula, inputs: Inputs, states: dict[str, State], rows: int
    ) -> tuple["Design", Floats]:
        """The design of complete rows, and its matrix on them."""
        draft = cls.draft(formula, inputs, states)
        check_size(draft._columns(), rows)
        matrix = draft._raw(inputs, rows)
        design = draft.whitened_on(matrix)
        return design, design._whitened(matrix)

    @classmethod
    def draft(cls, formula: Formula, inputs: Inputs, states: dict[str, State]) -> "Design":
        """It knows its named columns, but not yet the solver's."""
        states = {
            f.label: _learn(f, inputs[f.label], states.get(f.label, {})) for f in formula.factors
        }
        nothing = np.zeros(0)
        draft = cls(formula, states, nothing, nothing, Groups(nothing.astype(int), nothing))
        check_size(draft._columns(), rows=0)
        return draft

    def whitened_on(self, raw: Floats) -> "Design":
        """Only the means and the covariances of these named columns matter."""
        self._check_range(raw)
        spans = self._spans()
        whitened = whiten(raw, spans)
        for term, span, kept in zip(self.formula.terms, spans, whitened.kept, strict=True):
            _warn_if_redundant(term, span, kept)
        return replace(
            self, centre=whitened.centre, transform=whitened.transform, groups=whitened.groups
        )

    def covers(self, inputs: Inputs, rows: int) -> Flags:
        """Rows that are complete, and whose categories all occur in rows that were fitted."""
        covered = complete(inputs, rows)
        for label, state in self.states.items():
            if "used" in state:
                covered &= np.isin(inputs[label], state["used"])
        return covered

    def matrix(self, inputs: Inputs, rows: int) -> Floats:
        check_size(self._columns(), rows)
        raw = self._raw(inputs, rows)
        self._check_range(raw)
        return self._whitened(raw)

    @cached_property
    def names(self) -> list[str]:
        terms = (product(*(self._names(f, term) for f in term)) for term in self.formula.terms)
        return ["Intercept", *(":".join(parts) for term in terms for parts in term)]

    @cached_property
    def to_raw(self) -> Floats:
        """The matrix that takes the solver's coefficients to those of the named columns."""
        matrix = self.transform.T.copy()
        matrix[0] -= self.centre @ self.transform.T
        return matrix

    def term_of(self, column: int) -> str:
        """The term that one of the solver's columns belongs to."""
        return _name(self.formula.terms[(self.groups.labels[column] - 1) // 2])

    def _check_range(self, matrix: Floats) -> None:
        for name, column in zip(self.names, matrix, strict=True):
            if not max(-column.min(initial=0), column.max(initial=0)) < _LARGEST_VALUE:
                raise InputError(
                    f"{name!r} has values beyond {_LARGEST_VALUE:g}. If they mark missing data, "
                    "make them NaN; otherwise use s(...) or a logarithm."
                )

    def _columns(self) -> int:
        return 1 + sum(span.width for span in self._spans())

    def _spans(self) -> list[Span]:
        return [self._span(term) for term in self.formula.terms]

    def _span(self, term: tuple[Factor, ...]) -> Span:
        width = prod(len(self._names(factor, term)) for factor in term)
        states = [self.states[axis.label] for axis in term[0].axes]
        if len(term) > 1 or "knots" not in states[0]:
            return Span(width)
        positions = np.meshgrid(*map(transforms.positions, states), indexing="ij")
        is_open = states[0].get("open")
        splines = tuple(map(transforms.splines, states))
        return Span(width, splines, np.reshape(positions, (-1, width)) if is_open else None)

    def _levels(self, factor: Factor, term: tuple[Factor, ...]) -> range:
        """R's rule: the first level is dropped when the rest of the term is in the model too."""
        terms = [set(), *({f.label for f in other} for other in self.formula.terms)]
        reduced = {f.label for f in term} - {factor.label} in terms
        return range(int(reduced), len(self.states[factor.label]["used"]))

    def _names(self, factor: Factor, term: tuple[Factor, ...]) -> list[str]:
        state = self.states[factor.axes[0].label]
        if "levels" in state:
            levels = self._levels(factor, term)
            mark = "T." * levels.start
            return [f"{factor.label}[{mark}{state['levels'][state['used'][i]]}]" for i in levels]
        if "knots" in state:
            width = prod(transforms.width(self.states[axis.label]) for axis in factor.axes)
            return [f"{factor.label}[{i + 1}]" for i in range(width)]
        return [factor.label]

    def _expander(self, factor: Factor, term: tuple[Factor, ...]) -> Callable[[Floats], Floats]:
        state = self.states[factor.label]
        if "levels" not in state:
            return transforms.expander(state)
        codes = state["used"][self._levels(factor, term).start :, None]
        return lambda values: np.asarray(values == codes, dtype=float)

    def _raw(self, inputs: Inputs, rows: int) -> Floats:
        terms = [
            [(axis.label, self._expander(axis, term)) for factor in term for axis in factor.axes]
            for term in self.formula.terms
        ]
        matrix = np.empty((len(self.names), rows))

        @np.errstate(over="ignore", invalid="ignore")
        def fill(piece: slice) -> None:
            matrix[0, piece], column = 1, 1
            for term in terms:
                block = reduce(_crossed, (expand(inputs[label][piece]) for label, expand in term))
                matrix[column : column + len(block), piece] = block
                column += len(block)

        parallel_map(fill, pieces(rows))
        return matrix

    def _whitened(self, matrix: Floats) -> Floats:
        """In place, since at large n the matrix is most of our memory."""
        kept = len(self.transform)

        def convert(piece: slice) -> None:
            # BLAS rounds a ragged last tile differently, which would set identical rows apart.
            raw = matrix[:, piece]
            rows = raw.shape[1]
            centred = np.zeros((len(raw), rows + -rows % _TILE_ROWS))
            np.subtract(raw, self.centre[:, None], out=centred[:, :rows])
            matrix[:kept, piece] = (self.transform @ centred)[:, :rows]

        parallel_map(convert, pieces(matrix.shape[1]))
        return matrix[:kept]


def _crossed(first: Floats, second: Floats) -> Floats:
    return (first[:, None] * second[None]).reshape(-1, first.shape[1])


def _learn(factor: Factor, values: Floats, state: State) -> State:
    if "levels" not in state:
        return factor.learn(values)
    sizes = np.bincount(values.astype(int), minlength=len(state["levels"]))
    check_levels(factor.label, int(np.count_nonzero(sizes)), len(values))
    _warn_of_spellings(factor.label, [state["levels"][place] for place in np.flatnonzero(sizes)])
    if lonely := [state["levels"][place] for place in np.flatnonzero(sizes == 1)]:
        warn(
            f"{factor.label!r} has {counted(len(lonely), 'category', 'categories')} with only one "
            f"row (the first is {lonely[0]!r}). One row cannot set a prior: merge rare categories."
        )
    return {"levels": state["levels"], "used": np.flatnonzero(sizes)}


def _warn_of_spellings(label: str, levels: list[str]) -> None:
    """In short codes, such as the genotypes Aa and AA, the case does matter."""
    spellings: dict[str, str] = {}
    for level in levels:
        word = unicodedata.normalize("NFKC", level).casefold().strip().rstrip(".")
        if len(word) > _LONGEST_CODE and spellings.setdefault(word, level) != level:
            warn(
                f"{label!r} has the categories {spellings[word]!r} and {level!r}, which are fitted "
                "apart. If they are one, spell them alike."
            )
            return


def _name(term: tuple[Factor, ...]) -> str:
    return ":".join(factor.label for factor in term)


def _warn_if_redundant(term: tuple[Factor, ...], span: Span, kept: int) -> None:
    if kept == 0:
        warn(f"The term {_name(term)!r} is constant, or repeats earlier terms, so it was left out.")
    elif kept < span.width and not any(factor.transform == "s" for factor in term):
        warn(
            f"The term {_name(term)!r} has {counted(span.width - kept, 'column')} that other "
            "columns already determine. The fit uses the rest."
        )
