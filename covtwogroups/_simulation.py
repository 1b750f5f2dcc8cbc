"""The paper's simulation settings."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from covtwogroups._errors import check_whole, choose
from covtwogroups._numerics.normal import log_normal
from covtwogroups._typing import Flags, Floats

LOGITS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "A": lambda x1, x2: -2 + 3.5 * x1**2 - 3.5 * x2**2,
    "B": lambda x1, x2: -3 + 1.5 * x1 + 1.5 * x2,
    "C": lambda x1, x2: -1 + 9 * (x1 - 0.5) ** 2 - 5 * np.abs(x2),
    "D": lambda x1, x2: 20 * (x1 - 0.75),
}
#: The weight, mean and variance of each normal in the signal density, noise included.
Components = list[tuple[float, float, float]]
SIGNALS: dict[str, Components] = {
    "i": [(0.4, -1.25, 3), (0.2, 0, 5), (0.4, 1.25, 3)],
    "ii": [(0.3, 0, 1.1), (0.4, 0, 2), (0.3, 0, 10)],
    "iii": [(1 / 2, 0.5, 1), (1 / 3, 1, 1.1), (1 / 6, 1.5, 2)],
    "iv": [(0.48, -2, 2), (0.04, 0, 17), (0.48, 2, 2)],
}


def simulate(prior: str = "A", signal: str = "i", n: int = 10_000, seed: int = 0) -> pd.DataFrame:
    """Simulate one of the paper's 16 settings.

    Parameters
    ----------
    prior : {"A", "B", "C", "D"}
        The prior's shape on the unit square: a saddle, a gentle slope, a valley, a steep rise.
    signal : {"i", "ii", "iii", "iv"}
        Wide, mostly weak, weak and one-sided, or two-humped.
    n : int
        The number of rows.
    seed : int
        The same seed gives the same table.

    Returns
    -------
    DataFrame
        The data ``x1``, ``x2`` and ``z``, and the truth: ``is_signal``, ``true_effect``,
        ``true_prior``, ``true_lfdr``, and the signal's density at z, ``true_signal_pdf``.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> ctg.simulate("D", "iv", n=500).shape
    (500, 8)
    """
    logit, components = choose("prior", prior, LOGITS), choose("signal", signal, SIGNALS)
    check_whole("n", n, least=1)
    check_whole("seed", seed, least=0)
    generator = np.random.default_rng(seed)
    x1, x2 = generator.random((2, n))
    return pd.DataFrame(
        {"x1": x1, "x2": x2, **draw(special.expit(logit(x1, x2)), components, generator)}
    )


def draw(
    prior: Floats, components: Components, generator: np.random.Generator
) -> dict[str, Floats | Flags]:
    """A z-score for each prior, and the truth behind it."""
    weights, means, variances = np.array(components, dtype=float).T
    is_signal = generator.random(len(prior)) < prior
    chosen = generator.choice(len(weights), len(prior), p=weights)
    effects = np.where(
        is_signal, generator.normal(means[chosen], np.sqrt(variances[chosen] - 1)), 0
    )
    z = effects + generator.standard_normal(len(prior))
    signal = weights @ np.exp(log_normal(z, means[:, None], np.sqrt(variances)[:, None]))
    null = (1 - prior) * np.exp(log_normal(z, 0.0, 1.0))
    return {
        "z": z,
        "is_signal": is_signal,
        "true_effect": effects,
        "true_prior": prior,
        "true_lfdr": null / (null + prior * signal),
        "true_signal_pdf": signal,
    }
