"""An estimated standard error is not a valid covariate of its own t statistic."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.strata import Covariate
from covtwogroups._typing import Floats

# On 10,000 rows at level 0.1, drifts of 3e-4, 8e-4 and 2.5e-3 gave FDRs of 0.09, 0.11 and 0.14.
_HARMLESS_DRIFT = 6e-4
_DENSEST_SHARE = 0.25
# With se= alone, the lfdr rule's FDR at level 0.1 was up to 0.23 with 4 df and common signals, and
# from 0.14 to 0.9 with 4 to 8 df and rare ones. With 12 df it held.
_FEW_DF, _FEW_DF_IF_RARE, _RARE_SIGNALS = 5, 10, 0.05


def check_estimated_error(
    covariate: Covariate, df: float, errors: Floats | None, others: Sequence[Covariate]
) -> Finding | None:
    """The covariate is made of the `errors`, which have `df` degrees of freedom.

    Given its error, a null t is normal with sd sigma / se. The log of that has the variance
    v = trigamma(df / 2) / 4, about 1 / (2 df). If log se has the variance V given the `others`,
    the covariate reveals the share v / V of it, and the null's log sd drifts with variance v^2 / V.
    """
    noise = float(special.polygamma(1, df / 2)) / 4
    spread = 0.0 if errors is None else _least_variance(np.log(errors), others)
    drift = noise**2 / max(spread, noise)
    if drift < _HARMLESS_DRIFT:
        return None
    return Finding(
        "error_as_covariate",
        f"The covariate {covariate.name} holds the estimated standard error of a t statistic with "
        f"{df:.3g} degrees of freedom. An error that came out small makes a large t in null rows "
        f"too, so the null's width varies with it, by about {np.sqrt(drift):.0%}.",
        "Leave it out. A sample size or a mean level is a valid covariate.",
        True,
        options=covariate.leaving_out,
    )


def check_rough_errors(df: float, lfdr: Floats) -> Finding | None:
    """The signal's density takes each row's error as known, so the lfdr uses it as a covariate."""
    rare = np.mean(lfdr < 0.5) < _RARE_SIGNALS
    if df >= (_FEW_DF_IF_RARE if rare else _FEW_DF):
        return None
    return Finding(
        "rough_errors",
        f"The standard errors rest on {df:.3g} degrees of freedom, too few for the lfdr to take "
        "them as known. It then favours null rows whose errors came out small.",
        "Use rule='weighted', or pass estimate / se as the response and leave se= out.",
        True,
        about_model=True,
        options={"rule": "weighted"},
    )


def _least_variance(values: Floats, others: Sequence[Covariate]) -> float:
    """That of a normal as dense as the densest quarter, alone or within any covariate's strata."""
    width = 2 * special.ndtri(0.5 + _DENSEST_SHARE / 2)
    apart = max(int(_DENSEST_SHARE * len(values)), 1)
    residuals = np.sort([values, *(values - c.means(values)[c.strata] for c in others)])
    return float((residuals[:, apart:] - residuals[:, :-apart]).min() / width) ** 2
