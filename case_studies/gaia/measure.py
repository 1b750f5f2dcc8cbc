"""One trial of each study, as plain numbers."""

import numpy as np

from case_studies._replicates import Row
from case_studies.gaia.planting import field, fitted, place_away, planted, quietly

EDGES = np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1])  # of the bins of probability
LEVELS = (0.05, 0.1, 0.2)


def agreement(name: str) -> Row:
    """F1 among the stars that the published list judges. A star set aside counts as no member."""
    cone, found = field(name), fitted(name)
    judged = cone.table["published"].notna()
    theirs, ours = cone.table["published"][judged] >= 0.5, found.member[judged]
    motion, (low, high) = found.proper_motion.value, found.proper_motion_interval().value
    off = (motion - (cone.proper_motion or np.nan)) / ((high - low) / 2)
    return {
        "members": int(found.member.sum()),
        "F1": 2 * (theirs & ours).sum() / (theirs.sum() + ours.sum()) if judged.any() else np.nan,
        "east": motion[0],
        "north": motion[1],
        "errors off, east": off[0],
        "errors off, north": off[1],
    }


def random_center(name: str, seed: int) -> Row:
    center, _ = place_away(name, np.random.default_rng([seed, len(field(name).table)]))
    return {"detected": quietly(field(name).table, center).detected}


def planted_group(name: str, members: int, seed: int) -> Row:
    rng = np.random.default_rng([seed, members, len(field(name).table)])
    stars, center, mean = planted(name, members, rng)
    found = quietly(stars, center)
    if not found.detected:
        return {"detected": False}
    usable = found.probability.notna().to_numpy()
    probability, true = found.probability.to_numpy()[usable], stars["planted"].to_numpy()[usable]
    row = {"detected": True, "planted": true.sum(), "expected": probability.sum()}
    for level in LEVELS:
        chosen = found.select(level).to_numpy()[usable]
        row |= {
            f"selected {level}": chosen.sum(),
            f"false {level}": (chosen & ~true).sum(),
            f"stated false {level}": (1 - probability[chosen]).sum(),
        }
    for label, weights in (("stars", None), ("stated", probability), ("true", true * 1.0)):
        counts = np.histogram(probability, EDGES, weights=weights)[0]
        row |= {f"{label} {k}": count for k, count in enumerate(counts)}
    low, high = np.column_stack(
        [found.proper_motion_interval(0.95).value, found.parallax_interval(0.95).value]
    )
    return row | {"covered": np.mean((low < mean) & (mean < high))}
