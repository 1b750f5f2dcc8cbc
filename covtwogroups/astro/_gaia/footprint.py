"""The sky that a table covers, found from its stars: a cone, a box, or one with gaps."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from covtwogroups._typing import Floats

_RINGS, _SPOKES = 64, 32
_GOLDEN = (np.sqrt(5) - 1) / 2
# A place is in a gap if its nearest star is this many times farther than is typical. Among evenly
# scattered stars that has probability 2^-16.
_GAP = 4.0
_MOST_STARS = 20_000
_SECTORS = 8
_EDGE = 0.1  # radians of grace, for a centre on the very edge


def surrounds_center(places: Floats) -> bool:
    """Whether the centre is in the stars' convex hull: no half of the sky around it is empty."""
    bearings = np.sort(np.arctan2(*places))
    return bool(np.diff(bearings, append=bearings[0] + 2 * np.pi).max() < np.pi + _EDGE)


@dataclass(frozen=True, eq=False)
class Footprint:
    """A quadrature rule over the stars' convex hull, less its gaps. It is finest at the centre."""

    places: Floats  # 2 by nodes, in arcminutes
    areas: Floats

    @classmethod
    def of(cls, places: Floats, finer: int = 1) -> Self | None:
        """None if the stars lie along a line, or cover too little around the centre."""
        try:
            edges = ConvexHull(places.T).equations
        except QhullError:
            return None
        rings, spokes = finer * _RINGS, finer * _SPOKES
        ring, spoke = np.divmod(np.arange(rings * spokes), spokes)
        # Staggered both ways, so that the nodes do not cross an edge all at once.
        along = (ring + (spoke * _GOLDEN + 0.5) % 1) / rings
        angle = 2 * np.pi * (spoke + ring * _GOLDEN) / spokes
        reach = np.hypot(*places).max()
        nodes = reach * along**2 * np.array([np.sin(angle), np.cos(angle)])
        areas = 4 * np.pi * reach**2 * along**3 / len(along)
        inside = (edges[:, :2] @ nodes + edges[:, 2:] <= 0).all(axis=0)
        if inside.sum() < _RINGS:
            return None
        nodes, areas = nodes[:, inside], areas[inside]
        nearest = KDTree(places.T[:: 1 + places.shape[1] // _MOST_STARS]).query(nodes.T)[0]
        typical = np.quantile(nearest, 0.5, weights=areas, method="inverted_cdf")
        covered = nearest < _GAP * typical
        return cls(nodes[:, covered], areas[covered])

    def unevenness(self, places: Floats, counts: Floats) -> float:
        """How much the density of these stars varies between 16 regions, beyond Poisson noise.

        It is a coefficient of variation, lowered by two standard errors.
        """
        radius = np.hypot(*self.places)
        middle = np.quantile(radius, 0.5, weights=self.areas, method="inverted_cdf")

        def totals(where: Floats, amounts: Floats) -> Floats:
            sector = (np.arctan2(*where) / (2 * np.pi) * _SECTORS // 1 % _SECTORS).astype(int)
            region = 2 * sector + (np.hypot(*where) > middle)
            return np.bincount(region, amounts, 2 * _SECTORS).astype(float)

        expected = totals(self.places, self.areas) * counts.sum() / self.areas.sum()
        used = expected > 0
        chi_square = np.sum((totals(places, counts) - expected)[used] ** 2 / expected[used])
        excess = chi_square - used.sum() - 2 * np.sqrt(2 * used.sum())
        return float(np.sqrt(max(excess, 0) / counts.sum()))
