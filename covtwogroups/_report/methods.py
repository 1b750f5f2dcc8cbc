"""A paragraph for a paper, which says what was done to this table and nothing else."""

import numpy as np

from covtwogroups._errors import counted
from covtwogroups._results.fit import Fit
from covtwogroups._version import __version__
from covtwogroups.nulls import Empirical
from covtwogroups.plots._decisions import discovered

_WORKS = {
    "Deb et al.": "Deb, Saha, Guntuboyina and Sen. Two-component mixture model in the presence of "
    "covariates. arXiv:1810.07897.",
}


def methods(fit: Fit, level: float, rule: str) -> str:
    prepared = fit._prepared
    options, count = prepared.options, int(discovered(fit, level, rule).sum())
    null = "estimated from the data as" if isinstance(options.null, Empirical) else "fixed as"
    return (
        f"We analysed {len(prepared.order):,} rows with the two-groups model of Deb et al. "
        f"({prepared.formula.text}), using covtwogroups {__version__}. The null was {null} "
        f"{fit.null!r}, the signal family was {options.signal}, and the method was {fit.method}. "
        f"The mean prior was {np.mean(fit._analysis.prior):.3g}. The {rule} rule at level {level:g} "
        f"gave {counted(count, 'discovery', 'discoveries')}."
    )


def references(paragraph: str) -> list[str]:
    return [work for citation, work in _WORKS.items() if citation in paragraph]
