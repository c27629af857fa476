"""A shock analysis in words and small tables, which the report and the terminal share."""

from collections.abc import Iterator

import pandas as pd

from ordervar.core.shocks.identification import OTHER
from ordervar.tasks.report.formatting import counted, figure, listed, number, percent, periods
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.run_tables import where
from ordervar.tasks.results.shocks import ShockResults

__all__ = [
    "basis",
    "ordering_table",
    "policy_sentence",
    "policy_tables",
    "response_table",
    "share_table",
    "size_of",
    "warnings",
]

_MOST_SHOCKS_ACROSS = 6


def basis(results: ShockResults) -> str:
    """What was assumed, and how firmly the data then identify the shocks."""
    sentences, figures = [results.verdict["assumptions"]], results.statistics
    if "accepted_share" in figures:
        sentences.append(f"{100 * figures['accepted_share']:.2g}% of the rotations were accepted.")
    if "first_stage_f" in figures:
        sentences.append(
            f"The first stage has an F of {figures['first_stage_f']:.2f} "
            f"({figures['first_stage_robust_f']:.2f} allowing for heteroskedasticity) and an R² of "
            f"{figures['first_stage_r2']:.2%}."
        )
    return " ".join([*sentences, f"The bands rest on {counted(results.verdict['draws'], 'draw')}."])


def warnings(results: ShockResults) -> Iterator[str]:
    place = f"{results.identification}, {results.model}"
    if pd.notna(results.verdict["warning"]):
        yield f"{place}: {results.verdict['warning']}"
    for row in results["policy_scenarios"].dropna(subset="warning").to_dict("records"):
        yield f"{row['scenario']}, {place}: {row['warning']}"


def size_of(results: ShockResults, shock: str) -> str:
    """Such as `a policy shock that moves FEDFUNDS by 0.25 on impact`."""
    kind = "statistical shock" if results.verdict["identify"] == "learned" else "shock"
    series, impact = results.shocks.loc[[shock], ["scaled_by", "impact"]].iloc[0]
    if pd.isna(impact):
        return f"the {shock} {kind} of one standard deviation"
    return f"the {shock} {kind} that moves {series} by {number(impact, 'g')} on impact"


def response_table(results: ShockResults, shock: str) -> Table:
    rows = results.in_levels(shock)
    horizons = [0, *results.milestones(int(rows["horizon"].max()))]
    body: list[list[str | Cell]] = []
    for name, own in rows.groupby("series", sort=False):
        scale = own[["q16", "q84"]].abs().to_numpy().max() / 3
        shown = own.set_index("horizon").loc[horizons, ["q50", "q16", "q84"]].to_numpy()
        figures = [[figure(value, scale) for value in row] for row in shown]
        body.append(
            [str(name), *(Cell(mid, below=f"{low} to {high}") for mid, low, high in figures)]
        )
    caption = f"Responses to {size_of(results, shock)}: medians and 68% intervals"
    return Table(caption, ["Series", *(_when(results, each) for each in horizons)], body)


def share_table(results: ShockResults) -> Table:
    rows = results["variance_shares"]
    last = int(rows["horizon"].max())
    horizon = results.milestones(last)[:3][-1]
    shares = where(rows, horizon=horizon).pivot(index="series", columns="shock", values="mean")
    named = results.shown[:_MOST_SHOCKS_ACROSS]
    across = shares.loc[list(results.tables.names.values()), named]
    if len(named) < shares.shape[1]:
        across[OTHER] = shares.drop(columns=named).sum(axis=1)
    body = [[str(name), *map(percent, row)] for name, row in across.iterrows()]
    caption = f"Shares in the forecast error variance, {periods(horizon, results.origin)} ahead"
    return Table(caption, ["Series", *across.columns], body)


def ordering_table(results: ShockResults, shock: str) -> Table:
    rows = where(results["ordering_responses"], shock=shock)
    horizons = [0, results.milestones(int(rows["horizon"].max()))[0]]
    body: list[list[str | Cell]] = []
    for name, own in rows.groupby("series", sort=False):
        scale = own[["q16", "q84", "learned_q16", "learned_q84"]].abs().to_numpy().max() / 3
        cells = [
            Cell(
                figure(row[f"{side}q50"], scale), below=percent(row[f"{side}probability_positive"])
            )
            for row in own.set_index("horizon").loc[horizons].to_dict("records")
            for side in ("", "learned_")
        ]
        body.append([str(name), *cells])
    return Table(
        f"How much the ordering matters for the {shock} shock of one standard deviation: median "
        "responses of the modelled series, and the probability that they are positive",
        ["Series", *["Given order", "Learned"] * len(horizons)],
        body,
        "The learned orderings' shocks are statistical, and not causal.",
        groups=[("", 1), *((_when(results, each), 2) for each in horizons)],
    )


def policy_sentence(results: ShockResults, scenario: str) -> str:
    [verdict] = where(results["policy_scenarios"], scenario=scenario).to_dict("records")
    sizes = where(results["policy_shocks"], scenario=scenario)
    [largest] = sizes.iloc[[int(sizes["q50"].abs().argmax())]].to_dict("records")
    return (
        f"In “{scenario}”, shocks to {listed(sizes['shock'].unique())} alone deliver the path. The "
        f"largest is {number(largest['q50'], '.1f')} standard deviations, in {largest['target']}, "
        f"and the chance of a run as large is {percent(verdict['plausibility'])}."
    )


def policy_tables(results: ShockResults, scenario: str) -> list[Table]:
    rows = where(results["policy_forecasts"], scenario=scenario)
    horizons = sorted({1, *results.milestones(int(rows["horizon"].max()))[:2]})
    body = []
    for name, own in rows.groupby("series", sort=False):
        scale = (own["baseline_q84"] - own["baseline_q16"]).min() / 4
        shown = own.set_index("horizon").loc[horizons, ["baseline_q50", "q50", "plain_q50"]]
        body.append([str(name), *(figure(value, scale) for value in shown.to_numpy().ravel())])
    medians = Table(
        f"“{scenario}”: median forecasts of the modelled series",
        ["Series", *["Baseline", "Policy", "Plain"] * len(horizons)],
        body,
        "The plain scenario lets every shock move. It says what to expect if the path comes about "
        "for the usual reasons, and is not a policy experiment.",
        groups=[("", 1), *((str(results.origin + each), 3) for each in horizons)],
    )
    sizes = where(results["policy_shocks"], scenario=scenario)
    needed = sizes.pivot(index="target", columns="shock", values="q50")
    needed = needed[needed.abs().max(axis=1).iloc[::-1].cummax().iloc[::-1] > 1e-9]
    body = [[str(target), *map(number, row)] for target, row in needed.iterrows()]
    caption = f"“{scenario}”: the median shocks needed, in standard deviations"
    return [medians, Table(caption, ["Period", *needed.columns], body)]


def _when(results: ShockResults, horizon: int) -> str:
    return periods(horizon, results.origin) if horizon else "On impact"
