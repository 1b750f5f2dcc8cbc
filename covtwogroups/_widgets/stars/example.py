"""The star explorer's example. The Python tab shows this function as it stands."""

import numpy as np


def simulated_field() -> dict[str, object]:
    """A galaxy of 300 stars at 220 km/s with a dispersion of 7, behind 700 others."""
    rng = np.random.default_rng(0)
    ra = np.append(rng.normal(100, 0.2, 300), rng.uniform(99, 101, 700))
    dec = np.append(rng.normal(-51, 0.12, 300), rng.uniform(-51.6, -50.4, 700))
    speeds = [rng.normal(220, 7, 300), rng.normal(40, 40, 450), rng.normal(150, 90, 250)]
    error = rng.uniform(1, 4, 1000)
    velocity = rng.normal(np.concatenate(speeds), error)
    return {"ra": ra, "dec": dec, "velocity": velocity, "e_velocity": error}
