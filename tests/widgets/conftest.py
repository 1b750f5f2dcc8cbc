import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg


@pytest.fixture(scope="session")
def table():
    """One set of tests, as every kind of statistic, with covariates of every kind."""
    rng = np.random.default_rng(1)
    tests = ctg.simulate("D", "iv", n=600)[["x1", "x2", "z"]]
    se = rng.uniform(0.5, 2, len(tests))
    return tests.assign(
        p=2 * stats.norm.sf(tests["z"].abs()),
        t=stats.t.isf(stats.norm.sf(tests["z"]), 12),
        dof=12,
        beta=tests["z"] * se,
        se=se,
        group=rng.choice(["a", "b", "c"], len(tests)),
        block=np.arange(len(tests)) // 20,
        gene=[f"gene{number}" for number in range(len(tests))],
        **{'depth "$m$"': rng.lognormal(size=len(tests))},
    )


@pytest.fixture(scope="session")
def fit(table):
    return ctg.TwoGroups("z ~ s(x1) + x2", table).fit()
