"""Each method beside logistic regression on the true labels: the cost if nothing were hidden."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import statsmodels.api as sm
from formulaic import model_matrix

import covtwogroups as ctg
from benchmarks.timing import Race, medians

TERMS = "bs(x1, df=3) + bs(x2, df=3)"
_LIMITS = {
    10_000: {"joint": 10, "marginal1": 100, "marginal2": 100, "fdrreg": 100},
    1_000_000: {"joint": 1},
}


def races() -> Iterator[Race]:
    for rows, limits in _LIMITS.items():
        yield from _races(rows, limits)


def _races(rows: int, limits: dict[str, int]) -> Iterator[Race]:
    """Both sides start from the same arrays."""
    table = ctg.simulate("A", "i", n=rows)
    design, z = np.asarray(model_matrix(TERMS, table)), table["z"].to_numpy()
    labels = table["is_signal"].to_numpy(float)

    def fit(method: str) -> None:
        if not ctg.TwoGroups.from_arrays(z, design[:, 1:]).fit(method).converged:
            raise RuntimeError(f"The {method} fit did not converge.")

    baseline, default, *others = medians(
        lambda: sm.Logit(labels, design).fit(disp=False),
        *(partial(fit, method) for method in ("regularized", *limits)),
        repeats=9 if rows < 100_000 else 3,
    )
    for (method, limit), seconds in zip(limits.items(), others, strict=True):
        yield Race(f"{method} fit, n = {rows:,}", seconds, "statsmodels.Logit", baseline, limit)
    yield Race(f"default fit, n = {rows:,}", default, "our joint fit", others[0], 3)
