"""Saved memberships. docs/saving.md states the format, which every later version must read.

A file holds what was found, never how: loading fits nothing. So the intervals are kept as tables.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from covtwogroups._errors import InputError
from covtwogroups._results import archive
from covtwogroups._results.archive import Manifest
from covtwogroups._results.storage import MEMBERSHIP
from covtwogroups._tables.atomic import PathLike
from covtwogroups._typing import Floats
from covtwogroups.astro._catalogue import Measurement, Radius, Repeats
from covtwogroups.astro._results import Estimate, GaiaStars, OtherGroup, Results
from covtwogroups.astro._sky import Sky
from covtwogroups.astro._summary import ONE_SIGMA

_CONFIDENCES = (0.3, ONE_SIGMA, 0.9, 0.95, 0.99, 0.999)  # whose intervals are kept exactly
_PARTS = {
    "radius": Radius,
    "sky": Sky,
    "velocity": Measurement,
    "gaia": GaiaStars,
    "repeats": Repeats,
}


def save(results: Results, path: PathLike) -> None:
    archive.write(path, MEMBERSHIP, results.frame, lambda: _manifest(results))


def _manifest(results: Results) -> Manifest:
    plain = "detected prior probability loglik converged warnings about_members about_fit method"
    parts = {name: getattr(results, name) for name in _PARTS}
    return {
        **{name: getattr(results, name) for name in plain.split()},
        **{name: part and asdict(part) for name, part in parts.items()},
        "further": [asdict(measurement) for measurement in results.further],
        "other_groups": [asdict(group) for group in results.other_groups],
        "estimates": {name: _tabulated(each) for name, each in results.estimates.items()},
    }


def _tabulated(estimate: Estimate) -> Manifest:
    for confidence in _CONFIDENCES:
        for side in (-1, 1):
            estimate.bound((1 + side * confidence) / 2)
    probabilities, bounds = np.transpose(sorted(estimate.bounds.items()))
    table = {"probabilities": probabilities, "bounds": bounds}
    return {"value": estimate.value, "unit": estimate.unit, **table}


def restore(manifest: Manifest, table: pd.DataFrame) -> Results:
    """Read a manifest of any version so far."""

    def checked(entry: Manifest) -> dict[str, Any]:
        if any(isinstance(v, np.ndarray) and v.shape != (len(table),) for v in entry.values()):
            raise ValueError("its results do not match its table")
        return {key: tuple(v) if isinstance(v, list) else v for key, v in entry.items()}

    shares = checked({name: np.asarray(manifest[name]) for name in ("prior", "probability")})
    if any(((values < 0) | (values > 1)).any() for values in shares.values()):
        raise ValueError("its results are not probabilities")
    parts: dict[str, Any] = {
        name: manifest[name] and kind(**checked(manifest[name])) for name, kind in _PARTS.items()
    }
    return Results(
        frame=table,
        detected=bool(manifest["detected"]),
        estimates={name: _estimate(entry) for name, entry in manifest["estimates"].items()},
        loglik=float(manifest["loglik"]),
        converged=bool(manifest["converged"]),
        warnings=tuple(map(str, manifest["warnings"])),
        about_members=tuple((str(label), str(text)) for label, text in manifest["about_members"]),
        about_fit=tuple((str(label), str(text)) for label, text in manifest["about_fit"]),
        method=str(manifest["method"]),
        further=tuple(Measurement(**checked(entry)) for entry in manifest["further"]),
        other_groups=tuple(OtherGroup(**entry) for entry in manifest["other_groups"]),
        **shares,
        **parts,
    )


def _estimate(entry: Manifest) -> Estimate:
    table = _SavedBounds(entry["probabilities"], entry["bounds"])
    known = dict(zip(table.probabilities.tolist(), table.bounds.tolist(), strict=True))
    return Estimate(float(entry["value"]), str(entry["unit"]), table, known)


@dataclass(frozen=True, eq=False)
class _SavedBounds:
    """Interpolated on the scale of normal quantiles, on which a profile is nearly straight."""

    probabilities: Floats
    bounds: Floats

    def __call__(self, probability: float) -> float:
        scores, score = ndtri(self.probabilities), ndtri(probability)
        if not scores[0] <= score <= scores[-1]:
            raise InputError(
                f"A saved membership holds intervals up to a confidence of "
                f"{2 * ndtr(min(-scores[0], scores[-1])) - 1:.4g}. For a wider one, run "
                "find_members again."
            )
        finite = np.isfinite(self.bounds)
        curve = PchipInterpolator(scores[finite], self.bounds[finite], extrapolate=False)
        return float(np.nan_to_num(curve(score), nan=np.copysign(np.inf, score)))
