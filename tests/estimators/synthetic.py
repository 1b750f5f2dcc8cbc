"""Data whose truth is known, and the model's density written out without the package."""

import numpy as np
import pandas as pd
from scipy import special, stats

import covtwogroups as ctg

SPLINES = "z ~ bs(x1, df=3) + bs(x2, df=3)"


def shifted(rows=1_500, seed=0, intercept=-1.0, slope=1.5, shift=3.0, spread=0.7):
    """One logistic covariate and normal effects, reported as z, p, t and estimates."""
    rng = np.random.default_rng(seed)
    x, se, df = rng.uniform(-2, 2, rows), rng.uniform(0.5, 1.5, rows), rng.integers(8, 30, rows)
    true_prior = special.expit(intercept + slope * x)
    is_signal = rng.random(rows) < true_prior
    noise, effect = rng.standard_normal(rows), is_signal * rng.normal(shift, spread, rows)
    z = effect + noise
    return pd.DataFrame(
        {
            "x": x,
            "minus_x": -x,
            "group": np.digitize(x, [-1, 0, 1]),
            "z": z,
            "p": stats.norm.sf(z),
            "t": np.sign(z) * stats.t.isf(stats.norm.sf(np.abs(z)), df),
            "df": df,
            "estimate": effect + se * noise,
            "se": se,
            "true_prior": true_prior,
            "is_signal": is_signal,
        }
    )


def loglik(z, prior, signal_pdf):
    return np.log(prior * signal_pdf + (1 - prior) * stats.norm.pdf(z)).sum()


def true_loglik(table):
    return loglik(table["z"], table["true_prior"], table["true_signal_pdf"])


def problem_of(formula, table, **options):
    return ctg.TwoGroups(formula, table, **options)._prepared.problem


def best_atom_gain(z, prior, signal):
    """The slope of the log-likelihood towards the best single atom, over the number of signals.

    The likelihood is concave in the signal, so this is 0 at its maximum and positive elsewhere.
    """
    z, prior = np.asarray(z), np.asarray(prior)
    fitted = signal.pdf(z)
    share = prior / (prior * fitted + (1 - prior) * stats.norm.pdf(z))
    atoms = np.arange(np.ceil(10 * z.min()), 10 * z.max()) / 10
    return (stats.norm.pdf(z, atoms[:, None]) @ share).max() / (fitted @ share) - 1
