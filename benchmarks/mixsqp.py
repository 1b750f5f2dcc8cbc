"""The mixture without covariates, beside R's mixsqp on the same atoms.

Building its matrix of likelihoods is not counted against mixsqp.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import covtwogroups as ctg
from benchmarks.timing import Race, medians, run_r

_ROWS = 100_000
_ROUNDING = 0.01  # log units


def races() -> Iterator[Race]:
    generator = np.random.default_rng(0)
    effects = ctg.simulate("A", "i", n=_ROWS)["true_effect"].to_numpy()
    for se, limit in ((None, 1 / 50), ("se", 1 / 10)):
        errors = generator.lognormal(0, 0.4, _ROWS) if se else np.ones(_ROWS)
        yield _race(pd.DataFrame({"y": generator.normal(effects, errors), "se": errors}), se, limit)


def _race(table: pd.DataFrame, se: str | None, limit: float) -> Race:
    fits = []
    (ours,) = medians(
        lambda: fits.append(ctg.TwoGroups("y ~ 1", table, se=se).fit("joint")), repeats=5
    )
    atoms = ", ".join(map(str, fits[0]._prepared.problem.binned.dictionary.atoms))
    theirs, loglik = run_r(
        "mixsqp",
        table,
        f"L <- sapply(c({atoms}), function(atom) dnorm(table$y, atom, table$se))",
        "mixsqp::mixsqp(L, control = list(verbose = FALSE))",
        "sum(log(L %*% result$x))",
    ) or (None, None)
    work = f"mixture{' with per-row errors' if se else ''}, n = {_ROWS:,}"
    if loglik is None:
        return Race(work, ours, "mixsqp", None, limit)
    if fits[0].loglik < loglik - _ROUNDING:
        raise RuntimeError(f"Our log-likelihood is {fits[0].loglik}, but mixsqp's is {loglik}.")
    return Race(
        f"{work}; log-likelihood {fits[0].loglik - loglik:+.2f}", ours, "mixsqp", theirs, limit
    )
