"""The default fit's prior, which may level off below 1."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from covtwogroups._numerics.links import LINKS, LOGIT, Link
from covtwogroups._numerics.passes import Block, Blocks
from covtwogroups._numerics.threads import by_pieces, gram
from covtwogroups._numerics.waves import Waves, combined, with_waves
from covtwogroups._priors.base import Covariates
from covtwogroups._priors.linked import LinkedPrior
from covtwogroups._typing import Floats

HIGHEST_PRIOR = 1 - 1e-4
_LEAST_CEILING = 1e-13
_MOST_STEPS, _TOLERANCE = 50, 1e-2
_RIDGE = 1e-2  # keeps the nearest plain prior finite where this one is all but 0


@dataclass(frozen=True)
class CeilingPrior(LinkedPrior):
    """`ceiling * link(shape @ columns)`, for the design's columns followed by those of `waves`.

    Its `coefficients` are those of the nearest prior with neither a ceiling nor waves.
    """

    shape: Floats
    waves: tuple[Waves, ...]
    ceiling: float

    @classmethod
    def of(
        cls, blocks: Blocks, link: Link, shape: Floats, waves: Sequence[Waves], ceiling: float
    ) -> "CeilingPrior":
        prior = cls(link.name, shape, shape, tuple(waves), max(ceiling, _LEAST_CEILING))
        return replace(prior, coefficients=_nearest_coefficients(prior, blocks))

    @classmethod
    def restored(cls, waves: list[dict[str, Any]], **fields: Any) -> "CeilingPrior":
        return cls(waves=tuple(Waves(**some) for some in waves), **fields)

    def __call__(self, covariates: Covariates) -> Floats:
        return by_pieces(self.on_design, covariates.design)

    def on_design(self, design: Floats) -> Floats:
        predictor = combined(self.shape, with_waves(design, self.waves))
        return (self.ceiling * LINKS[self.link](predictor)[0]).clip(max=HIGHEST_PRIOR)

    def as_logits(self, design: Floats) -> Floats:
        """A design of one column, whose coefficient under the logit link is 1."""
        return LOGIT.predictor(self.on_design(design))[None]

    def scaled(self, scale: float) -> "CeilingPrior":
        """For evaluation only: its `coefficients` stay as they are."""
        return replace(self, ceiling=scale * self.ceiling)

    def state(self) -> dict[str, Any]:
        return {"family": "ceiling", **asdict(self), "waves": [*map(asdict, self.waves)]}


def _nearest_coefficients(prior: CeilingPrior, blocks: Blocks) -> Floats:
    """Binomial regression of the prior on the design, by iteratively reweighted least squares.

    The first round starts from the prior itself, and a round that does worse is halved.
    """
    coefficients, step, best = None, np.zeros(1), -np.inf
    for _ in range(_MOST_STEPS):
        parts = blocks.map(_least_squares, prior, coefficients)
        loglik, right, information = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        information += _RIDGE * np.diag(np.arange(len(right)) > 0) + 1e-12 * np.eye(len(right))
        proposed = np.linalg.solve(information, right)
        if coefficients is None:
            coefficients = proposed
            continue
        value = loglik - _RIDGE * coefficients[1:] @ coefficients[1:] / 2
        if value < best:
            step = step / 2
            coefficients = coefficients - step
            continue
        step, best, coefficients = proposed - coefficients, value, proposed
        if step @ information @ step / 2 < _TOLERANCE:
            break
    assert coefficients is not None
    return np.asarray(coefficients)


def _least_squares(
    block: Block, prior: CeilingPrior, coefficients: Floats | None
) -> tuple[float, Floats, Floats]:
    link, design = LINKS[prior.link], block.design
    targets = prior.on_design(design)
    predictor = link.predictor(targets) if coefficients is None else coefficients @ design
    fitted, slope = link(predictor)
    loglik = targets @ np.log(fitted) + (1 - targets) @ np.log1p(-fitted)
    ratio = slope / (fitted * (1 - fitted))
    right = design @ (ratio * (slope * predictor + targets - fitted))
    return float(loglik), right, gram(design * (ratio * slope), design)
