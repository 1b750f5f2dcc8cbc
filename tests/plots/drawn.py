"""A table with every kind of column, and ways to read back what a panel drew."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import covtwogroups as ctg

ROWS = 1_500
GROUPS = ["$a_b$", "<script>", "_low"]


def simulated(rows=ROWS):
    rng = np.random.default_rng(0)
    x, w, se = rng.random(rows), rng.random(rows), rng.lognormal(-2, 0.5, rows)
    is_signal = rng.random(rows) < 0.02 + 0.5 * x**2 * (0.5 + w)
    z = rng.normal(size=rows) + is_signal * rng.choice([-3.5, 3.0], rows)
    columns = {"z": z, "p": 2 * stats.norm.sf(abs(z)), "estimate": z * se, "se": se, "x": x, "w": w}
    columns |= {"skewed": np.exp(12 * x), "group": np.array(GROUPS)[(3 * x).astype(int)]}
    return pd.DataFrame(columns).set_axis([f"gene{row}" for row in range(rows)])


def fitted(formula, table=None, method=None, **options):
    """What the model says of awkward data is tested elsewhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ctg.FitWarning)
        return ctg.TwoGroups(formula, simulated() if table is None else table, **options).fit(
            method
        )


def artist(ax, words):
    (found,) = (a for a, name in zip(*ax.get_legend_handles_labels(), strict=True) if words in name)
    return found


def points(ax, words):
    return np.array(artist(ax, words).get_data(), dtype=float)


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


def band(ax, words, at):
    """The lower and upper edges of a filled band at these places."""
    x, y = artist(ax, words).get_paths()[0].vertices.T
    return np.array([(y[x == place].min(), y[x == place].max()) for place in at]).T
