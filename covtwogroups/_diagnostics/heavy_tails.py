"""Are the far values a heavy-tailed null, and not signals?"""

from itertools import product

import numpy as np
from scipy import special

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.rival_null import Contest
from covtwogroups._diagnostics.strata import Scored
from covtwogroups._typing import Floats

_SIZES = np.array([0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20, 50, np.inf])
_EDGES = np.concatenate([-_SIZES[::-1], [0], _SIZES]) + 1e-9
_DEGREES = np.geomspace(0.8, 12, 30)  # a few weak signals pass for any lighter t
_SHARES = np.geomspace(0.002, 0.7, 30)
# The mean, in either direction or in both, and the sd of the scores of ordinary signals.
_SIGNALS = [(0, 2.1), (0, 2.5), (0, 3.2), *product([2, 2.4, 2.9, 3.5, 4.5], [1, 1.4])]
# Log-likelihood margins, chosen on `python -m case_studies checks --tuning`.
_BEYOND_NULL, _BEHIND_SIGNALS, _BEHIND_ANY = 8.0, 1.0, 7.0


def check_tails(rows: Scored) -> Finding | None:
    """A t distribution with no signals that explains the scores about as well as any signals do.

    It is serious if the t also beats every single group of ordinary signals, though those have
    three parameters to its one. Otherwise the rows cannot tell the two apart.
    """
    counts = np.histogram(rows.scores, _EDGES)[0] / rows.design_effect

    def loglik(cdfs: Floats) -> Floats:
        return np.asarray(np.log(np.diff(cdfs) + 1e-12) @ counts)

    null = special.ndtr(_EDGES)
    of_t = loglik(special.stdtr(_DEGREES[:, None], _EDGES))
    df, best = _DEGREES[np.argmax(of_t)], of_t.max()
    means, sds = np.array(_SIGNALS).T[:, :, None]
    up, down = special.ndtr((_EDGES - means) / sds), special.ndtr((_EDGES + means) / sds)
    signals, shares = np.concatenate([up, down, (up + down) / 2]), _SHARES[:, None, None]
    lead = best - loglik((1 - shares) * null + shares * signals).max()
    if best < loglik(null) + _BEYOND_NULL or lead < -_BEHIND_SIGNALS:
        return None
    if Contest(rows).lead_over(lambda edges: special.stdtr(df, edges)) > _BEHIND_ANY:
        return None
    return Finding(
        "null_misfit",
        f"The null's tails may not fit: a t distribution with {df:.1f} degrees of freedom and "
        "no signals explains the data as well as the model does.",
        "If these are t statistics, use statistic='t' with their df; otherwise consider a null "
        "with heavier tails, such as scipy.stats.t.",
        bool(lead > 0),
        options={"statistic": "t", "df": ...},
    )
