"""The stored rows of derived series: an edition's contributions, and a backtest's forecasts."""

import pandas as pd

from ordervar.core.data.revisions import Vintage
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.forecast import Forecast
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.store import Frames

__all__ = ["backtest_rows", "contributions"]

# Their simulation error averages out over a backtest's origins.
_BACKTEST_PATHS = 4000


def contributions(forecast: Forecast) -> Frames:
    """Of each of its totals, if it has any."""
    known = forecast.derivation.definitions.values() if forecast.derivation else ()
    totals = [own.name for own in known if own.is_total]
    parts = [forecast.contributions(name).assign(series=name) for name in totals]
    return {"growth_contributions": pd.concat(parts, ignore_index=True)} if parts else {}


def backtest_rows(posterior: Posterior, plan: Plan) -> Frames:
    """A fit's forecasts of the derived series, from the levels as they stood at its origin."""
    dataset, panel, derived = plan.dataset, posterior.panel, plan.derived
    levels = dataset.levels_at(panel.origin)
    used = {
        name: levels[name].loc[panel.periods[0] - dataset.transforms[name].periods_lost :]
        for name in panel.series
    }
    vintage = Vintage(pd.DataFrame(used), dataset.transforms)
    forecast = posterior.forecast(vintage=vintage, paths=_BACKTEST_PATHS)
    rows = derived.with_totals(derived.add_to(forecast)).summary(dataset.actuals)
    return {"derived_forecasts": rows[rows["series"].isin(list(plan.study.derived))]}
