"""The study's results as Markdown tables, with a line for each setting."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import pandas as pd

from case_studies.simulations.experiments import ERRORS, LEVELS, METHODS, RULES, STARTS
from case_studies.simulations.published import BEATS_TRUTH, BEST_START

_LEVEL = 0.1
_APART = 0.1  # log units between two ends that count as different maxima


def sections(results: pd.DataFrame, signal_errors: pd.DataFrame) -> Iterator[str]:
    for metric, meaning in ERRORS.items():
        yield _section(f"{meaning}, times 1,000", _errors(results, metric))
    for metric in ("FDR", "TPR"):
        yield _section(f"{metric} at level {_LEVEL}", _rates(results, f"{metric} {_LEVEL}"))
    yield _section("FDR / TPR at each level, over all settings", _by_level(results))
    yield _section(
        "Percentage of fits at least as likely as the truth (the paper's in brackets)",
        _beats_truth(results),
    )
    yield _section(
        "Percentage of data sets in which each start is the likeliest (the paper's in brackets)",
        _best_start(results),
    )
    yield _section("Sensitivity of the joint fit to its start", _sensitivity(results))
    yield _section(
        "Hellinger error of the signal when the prior is known", _hellinger(signal_errors)
    )
    fits = pd.concat([results[~results["method"].isin(["joint", *RULES])], signal_errors])
    failed = len(fits) - int(fits["converged"].sum())
    yield f"Results that did not converge, and are counted all the same: {failed} of {len(fits):,}."


def _by_method(results: pd.DataFrame, column: str, methods: Sequence[str]) -> pd.DataFrame:
    """A line for each data set, in the order of the settings."""
    table = results.pivot(index=["seed", "setting"], columns="method", values=column)
    return table[list(methods)].astype(float).droplevel("seed")


def _means(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("setting", sort=False).mean()


def _with_mean(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis("setting")


def _errors(results: pd.DataFrame, metric: str) -> pd.DataFrame:
    table = _by_method(results, metric, METHODS)
    # The paper takes the mean over data sets under the root.
    means = _means(table) if metric == "underestimation" else _means(table**2) ** 0.5
    return _with_mean(1_000 * means).map("{:.1f}".format)


def _rates(results: pd.DataFrame, column: str) -> pd.DataFrame:
    table = _by_method(results, column, [*METHODS, *RULES])
    shown = _with_mean(_means(table))
    shown.loc["largest standard error"] = table.groupby("setting").sem().max()
    return shown.map("{:.3f}".format)


def _by_level(results: pd.DataFrame) -> pd.DataFrame:
    def means(column: str) -> "pd.Series[str]":
        return _by_method(results, column, [*METHODS, *RULES]).mean().map("{:.3f}".format)

    lines = {level: means(f"FDR {level}") + " / " + means(f"TPR {level}") for level in LEVELS}
    return pd.DataFrame(lines).T.rename_axis("level")


def _beats_truth(results: pd.DataFrame) -> pd.DataFrame:
    gains = _by_method(results, "gain", ["regularized", "fdrreg", *BEATS_TRUTH])
    return _beside(gains >= 0, BEATS_TRUTH)


def _best_start(results: pd.DataFrame) -> pd.DataFrame:
    start = results[results["method"] == "joint"].set_index("setting")["start"]
    return _beside(pd.DataFrame({name: start == name for name in STARTS}), BEST_START)


def _beside(events: pd.DataFrame, published: Mapping[str, Sequence[int]]) -> pd.DataFrame:
    table = (100 * _means(events)).map(lambda percentage: f"{round(percentage, 1):g}")
    for name, percentages in published.items():
        table[name] += [f" ({percentage})" for percentage in percentages]
    return table


def _sensitivity(results: pd.DataFrame) -> pd.DataFrame:
    ends = _by_method(results, "gain", [f"joint from {name}" for name in STARTS])
    gap = (ends.max(axis=1) - ends.min(axis=1)).groupby("setting", sort=False)
    pairs = [f"{one} and {other}" for one, other in combinations(STARTS, 2)]
    distances = _means(results[results["method"] == "joint"].set_index("setting")[pairs])
    return pd.DataFrame(
        {
            f"ends over {_APART} log units apart": gap.agg(lambda g: f"{(g > _APART).mean():.1%}"),
            "widest gap": gap.max().map("{:.2f}".format),
            **{f"mean d, {pair}": distances[pair].map("{:.0e}".format) for pair in pairs},
        }
    )


def _hellinger(signal_errors: pd.DataFrame) -> pd.DataFrame:
    errors = signal_errors.set_index("setting")[["without covariates", "with covariates"]]
    helped = (errors["with covariates"] < errors["without covariates"]).groupby("setting").mean()
    table = _means(errors).map("{:.4f}".format)
    return table.assign(**{"data sets that the covariates help": helped.map("{:.0%}".format)})


def _section(heading: str, table: pd.DataFrame) -> str:
    lines = [
        [str(table.index.name), *table.columns],
        ["---", *["---:"] * table.shape[1]],
        *table.reset_index().astype(str).to_numpy().tolist(),
    ]
    return f"### {heading}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)
