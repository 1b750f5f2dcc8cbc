"""The study's results as Markdown tables. A bracket is the Monte Carlo error of the last digits."""

from collections.abc import Iterator

import pandas as pd

METHODS = ("default", "weighted", "masked", "BH", "FDRreg", "MLE", "true lfdr")

_HEADINGS = {
    "paper": "The paper's settings",
    "noise": "Pure noise",
    "useless": "Useless covariates",
    "informative": "Informative covariates, few rows",
    "hard": "Hard shapes",
    "drawn at random": "Priors and signals drawn at random",
    "discrete noise": "Discrete tests of pure noise",
    "discrete": "Discrete tests with signals",
    "other statistics": "Other statistics",
    "broken assumptions": "Broken assumptions",
    "permuted": "Prostate genes, which are correlated, under permuted labels",
}
_OUTSIDE_THE_PROOFS = ("broken assumptions", "permuted")
KEY = ["group", "data", "statistic", "n"]


def error_tables(results: pd.DataFrame) -> Iterator[str]:
    results = with_keys(results)
    at_usual_level = results[results["level"] == 0.1]
    for group, rows in at_usual_level.groupby("group", sort=False):
        labels = ["data", *(["statistic"] if rows["statistic"].nunique() > 1 else []), "n"]
        table = _by_method(rows, labels)
        if "declined" in rows and rows["declined"].any():
            declined = rows["declined"].astype(float).groupby([rows[c] for c in labels], sort=False)
            table["masked declined"] = declined.mean().map("{:.0%}".format).to_numpy()
        if group == "paper":
            overall = rows.groupby(["method", "seed"])[["FDR", "power"]].mean().reset_index()
            table = pd.concat([table, _by_method(overall.assign(data="**mean**", n=""), labels)])
        yield f"### {_HEADINGS[str(group)]}\n\n{markdown(table.fillna(''))}"
    for method, heading in {
        "default": "Other levels",
        "weighted": "Other levels, weighted",
    }.items():
        if len(rows := results[results["method"] == method]):
            yield f"### {heading}\n\n{markdown(_worst_by_level(rows))}"
    fits = at_usual_level[at_usual_level["method"].isin(["default", "FDRreg", "MLE"])]
    failed = (~fits["converged"]).groupby(fits["method"]).agg(["sum", "size"])
    counts = (f"{name} {row['sum']:,} of {row['size']:,}" for name, row in failed.iterrows())
    yield f"Fits that did not converge: {', '.join(counts)}."


def coverage_table(results: pd.DataFrame) -> str:
    by_setting = with_keys(results).groupby(["data", "n"], sort=False)
    table = by_setting[["curve", "intercept", "slopes"]].agg(mean_and_error)
    table.insert(1, "its mean width", by_setting["width"].mean().map("{:.2f}".format))
    return f"### Coverage of 95% intervals\n\n{markdown(table.reset_index())}"


def with_keys(results: pd.DataFrame) -> pd.DataFrame:
    keys = results["scenario"].str.split(" | ", regex=False, expand=True).set_axis(KEY, axis=1)
    return pd.concat([keys.assign(n=keys["n"].astype(int).map("{:,}".format)), results], axis=1)


def _by_method(rows: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    groups = rows.groupby([*labels, "method"], sort=False)
    cells = groups["FDR"].agg(mean_and_error)
    cells += (" / " + groups["power"].agg(mean_and_error)).where(groups["power"].max() > 0, "")
    table = cells.unstack().reindex(pd.MultiIndex.from_frame(rows[labels].drop_duplicates()))
    return table[[method for method in METHODS if method in table]].fillna("").reset_index()


def _worst_by_level(results: pd.DataFrame) -> pd.DataFrame:
    """One method's mean FDR over a group's settings, and the highest among them."""
    rows = results[~results["group"].isin(_OUTSIDE_THE_PROOFS)]

    def describe(rows: pd.DataFrame) -> str:
        worst = rows.groupby("scenario")["FDR"].mean().idxmax()
        highest = mean_and_error(rows.loc[rows["scenario"] == worst, "FDR"])
        return f"{rows['FDR'].mean():.3f}; {highest}"

    lines = [
        {"mean FDR; highest": _HEADINGS[str(group)]}
        | {f"level {level}": describe(at) for level, at in of_group.groupby("level")}
        for group, of_group in rows.groupby("group", sort=False)
    ]
    return pd.DataFrame(lines)


def mean_and_error(values: "pd.Series[float]") -> str:
    if values.isna().all():
        return ""
    return f"{values.mean():.3f}({1000 * values.std() / len(values) ** 0.5:.0f})"


def markdown(table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
