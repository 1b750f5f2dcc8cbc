"""From a saved manifest back to a fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covtwogroups._estimators.problem import Estimate
from covtwogroups._formula.units import with_units
from covtwogroups._model import format1
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.fit import Fit
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import prepare, smoothed
from covtwogroups._priors import restore_prior
from covtwogroups._results import archive, storage
from covtwogroups._signals import restore_signal
from covtwogroups._typing import Floats

_AGREEMENT = 1e-6  # of the saved lfdr with the saved model's; platforms differ by far less


def restore(manifest: archive.Manifest, table: pd.DataFrame) -> Fit:
    saved = storage.saved_fit(manifest)
    given, parameters = saved.given, saved.parameters
    options = Options.checked(
        given.statistic,
        given.null,
        given.prior,
        given.signal,
        given.se,
        given.df,
        given.blocks,
        given.min_effect,
        given.total,
    )
    formula = given.formula
    if saved.version == 1:  # It was fitted to the numbers as they stand, whatever their units.
        formula = with_units(formula, table, options.se, convert=False)
    design = replace(saved.design, formula=smoothed(formula, options))
    prepared = prepare(table, formula, options, (design, saved.null))
    prior, signal = restore_prior(parameters["prior"]), restore_signal(parameters["signal"])
    estimate = Estimate(prior, signal, saved.converged, parameters["covariance"])

    def fitted(on_table: Floats) -> Floats:
        values = on_table[prepared.order]
        if not np.all((values >= 0) & (values <= 1)):
            raise ValueError("its results are not probabilities")
        return values

    answers = {rule: replace(a, qvalues=fitted(a.qvalues)) for rule, a in saved.answers.items()}
    found = fitted(saved.prior), fitted(saved.lfdr), saved.loglik, saved.default_rule
    analysis = Analysis(prepared, estimate, given.method, *found, saved.warnings, answers)
    # Otherwise `predict` and `effects` would speak of another model than the saved results do.
    if not np.allclose(prepared.problem.held.evaluate(estimate)[0], analysis.lfdr, atol=_AGREEMENT):
        raise ValueError("its results do not follow from its model")
    analysis.headline_findings = saved.findings
    if saved.version == 1:
        format1.review(analysis)
    return Fit(analysis, dict(given.settings))
