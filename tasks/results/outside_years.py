"""Outside forecasts for calendar years, beside the models' figures for the same years."""

from collections.abc import Mapping

import pandas as pd

from ordervar.core.comparison.years import annual_figure
from ordervar.core.data.transforms import Transform
from ordervar.tasks.results.run_tables import RunTables

__all__ = ["outside_years"]


def outside_years(
    results: RunTables, theirs: pd.DataFrame, transforms: Mapping[str, Transform]
) -> pd.DataFrame:
    """Each of `theirs` that the fits reach, and each model's figure of its mean path."""
    store, run_id = results.store, results.run.id
    theirs = theirs[theirs["horizon"] <= max(results.study.backtest.horizons)]
    actuals, origins = store.actuals(run_id), set(theirs["origin"].astype(str))
    wanted = [own for own in store.estimates(run_id) if own.origin in origins]

    def figure_of(path: pd.DataFrame, row: pd.Series) -> float:
        values = path[row["series"]]
        if row["series"] in results.quarterly:
            periods = pd.PeriodIndex(values.index)
            values = values.set_axis(periods.asfreq("Q"))[periods.month % 3 == 0]
        return annual_figure(values, transforms[row["series"]], row["figure"], row["target"].year)

    rows = {}
    for batch in store.posteriors(run_id, wanted):
        for label, fit in batch:
            own = theirs[theirs["origin"] == fit.panel.origin]
            own = own[own["series"].isin(fit.panel.series)]
            predictive = fit.predict(int(max([1, *own["horizon"]])))
            means = predictive.cells.assign(mean=predictive.mean)
            path = fit.panel.frame.combine_first(
                means.pivot(index="target", columns="series", values="mean")
            )
            for _, row in own.iterrows():
                key = row["model"], str(row["origin"]), row["series"], row["figure"]
                actual, year = figure_of(actuals, row), row["target"].year
                rows[*key, year, row["model"]] = row["mean"], actual
                rows[*key, year, label] = figure_of(path, row), actual
    columns = ["outsider", "origin", "series", "figure", "year", "model", "mean", "actual"]
    return pd.DataFrame([(*key, *own) for key, own in rows.items()], columns=columns)
