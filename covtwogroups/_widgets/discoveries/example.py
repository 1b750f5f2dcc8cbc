"""The example's table. The Python tab shows this function, so it needs only NumPy and SciPy."""

import numpy as np
from scipy import special


def simulated_genes(n: int = 12_000) -> dict[str, object]:
    """Differential expression: the more reads a gene has, the more precise its fold change."""
    rng = np.random.default_rng(0)
    reads = rng.lognormal(4.5, 2, n)
    error = np.sqrt(rng.lognormal(-3, 0.7, n) + 3 / (reads + 4))
    changed = rng.random(n) < special.expit(np.log(reads) / 2 - 4.5)
    estimate = rng.normal(changed * rng.normal(0, 0.65, n), error)
    return {
        "gene": [f"gene{number}" for number in range(n)],
        "baseMean": reads,
        "log2FoldChange": estimate,
        "lfcSE": error,
        "pvalue": 2 * special.ndtr(-np.abs(estimate) / error),
    }
