"""From t statistics to the z-scores with the same tail probability, however small it is."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covtwogroups._typing import Floats

# Up to here no tail underflows: the lightest, the normal's, is 5e-198.
_FAR_TAIL = 30.0
# Term k of the series is below (2k - 1)!! / t^2k, so in the far tail the ninth is under 1e-19.
_SERIES_TERMS = 8


def t_to_z(t: ArrayLike, df: ArrayLike) -> Floats:
    """The z with Phi(z) = F(t; df), for `t` and `df` that broadcast together.

    The result is NaN where `t` is NaN, and where `df` is NaN or not positive.

    >>> t_to_z([-2.0, 1e300, np.inf], df=10).round(3).tolist()
    [-1.79, 117.4..., inf]
    """
    t, df = np.broadcast_arrays(np.asarray(t, dtype=float), np.asarray(df, dtype=float))
    size = np.abs(t)
    z = np.where(df > 0, size, np.nan)  # already right where t or df is infinite
    finite = np.isfinite(z) & np.isfinite(df)
    near, far = finite & (size <= _FAR_TAIL), finite & (size > _FAR_TAIL)
    z[near] = special.ndtri(special.stdtr(df[near], -size[near]))
    z[far] = _far_z(size[far], df[far])
    return np.asarray(np.copysign(z, t))


def _far_z(t: Floats, df: Floats) -> Floats:
    """Work with the logarithm of the tail probability, and never form t^2.

    With a = df / 2 and r = t^2 / df, the incomplete beta function gives
    P(T > t) = (1 + r)^-a (1 + 1/r)^(1/2) 2F1(1, 1/2; a + 1; -1/r) / (df B(a, 1/2)).
    """
    a, log_r = df / 2, 2 * np.log(t) - np.log(df)
    log_1_plus_r = np.logaddexp(0, log_r)
    with np.errstate(over="ignore", under="ignore"):
        series = term = np.ones_like(t)
        for k in range(_SERIES_TERMS):
            term = -term * (k + 0.5) * (df / (a + 1 + k)) / t / t
            series = series + term
        log_factor = np.log(series * special.poch(a, 0.5) / df / np.sqrt(np.pi))
        z = special.ndtri_exp(log_factor + np.logaddexp(0, -log_r) / 2 - a * log_1_plus_r)
    # If even the logarithm overflows, its leading term is all that a float can hold of z.
    return np.asarray(np.where(np.isfinite(z), -z, np.sqrt(df) * np.sqrt(log_1_plus_r)))
