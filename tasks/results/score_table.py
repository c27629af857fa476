"""A run's comparison table, sliced as the report and the tracking ask for it."""

from functools import cached_property

import pandas as pd

from ordervar.core.comparison.calibration import on_common_targets
from ordervar.core.comparison.labels import ALL_SERIES, BASELINE, POOL, POOLS, WHOLE
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["Standings"]


class Standings:
    """The results against one benchmark, by default the study's, at horizons from 1."""

    def __init__(self, tables: RunTables, benchmark: str | None = None) -> None:
        self.tables, self.benchmark = tables, benchmark or tables.benchmark
        rows = where(tables["comparison"], benchmark=self.benchmark)
        self.table = rows[rows["horizon"] > 0] if len(rows) else rows

    @cached_property
    def horizons(self) -> list[int]:
        return sorted(set(self.table.get("horizon", ())))

    @cached_property
    def periods(self) -> list[str]:
        """The whole backtest, and each sub-period that holds some of its targets but not all."""
        counts = self.table.groupby("period")["count"].sum()
        names = self.tables.study.compare.periods
        return [WHOLE, *(name for name in names if 0 < counts.get(name, 0) < counts[WHOLE])]

    @cached_property
    def entrants(self) -> list[str]:
        """Models from best to worst by mean log score at the first horizon, and then the pools."""
        ranked = list(self.at().index) if self.horizons else []
        others = [name for name in self.table.get("model", ()) if name not in ranked]
        return sorted(dict.fromkeys([*ranked, *others]), key=lambda name: name in POOLS)

    @cached_property
    def leaders(self) -> list[str]:
        """The models with forecasts, best first. An update's baseline or pool leads."""
        fitted = set(self.tables["forecasts"].get("model", ()))
        added = [name for name in (BASELINE, POOL) if name not in self.tables.models]
        ranked = dict.fromkeys([*added, *self.entrants, *self.tables.models])
        return [name for name in ranked if name in fitted]

    def at(
        self,
        measure: str = "alpl",
        period: str = WHOLE,
        horizon: int | None = None,
        series: str = ALL_SERIES,
    ) -> pd.DataFrame:
        """One contest, indexed by model, best first. By default at the first horizon."""
        horizon = horizon or self.horizons[0]
        rows = where(self.table, period=period, measure=measure, horizon=horizon, series=series)
        lower_is_better = measure in ("rmsfe", "crps")
        return rows.sort_values("score", ascending=lower_is_better, kind="stable").set_index(
            "model"
        )

    def by_series(self, measure: str, period: str, horizon: int) -> pd.DataFrame:
        """Every series' contest, in the study's order."""
        rows = where(self.table, period=period, measure=measure, horizon=horizon)
        rows = rows[rows["series"] != ALL_SERIES]
        return rows.sort_values(
            "series", key=lambda own: own.map(self.tables.series.index), kind="stable"
        )

    @cached_property
    def shared_series(self) -> list[str]:
        """Those that `(all)` averages."""
        rows = self.by_series("rmsfe", WHOLE, self.horizons[0])
        entrants = rows.groupby("series", sort=False)["model"].size()
        return list(entrants.index[entrants == rows["model"].nunique()])

    @cached_property
    def densities(self) -> pd.DataFrame:
        """The models' and pools' scored forecasts of the series and targets that all share."""
        if not self.horizons or self.at().empty:
            return pd.DataFrame()
        parts = [self.tables[name] for name in ("forecasts", "pool_forecasts")]
        rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
        return on_common_targets(rows[rows["series"].isin(self.shared_series)])

    @cached_property
    def leads(self) -> pd.DataFrame:
        """By model, horizon and target: the mean log score's `difference` from the benchmark's."""
        if self.benchmark not in set(self.densities.get("model", ())):
            return pd.DataFrame()
        means = self.densities.groupby(["model", "horizon", "target"])["log_score"].agg(
            ["mean", "size"]
        )
        wide = means.loc[means["size"] == len(self.shared_series), "mean"].unstack("model")
        rivals = [name for name in self.entrants if name in wide and name != self.benchmark]
        leads = wide[rivals].sub(wide[self.benchmark], axis=0)
        return leads.melt(ignore_index=False, value_name="difference").reset_index()
