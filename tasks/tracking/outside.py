"""Outside forecasts' scores and gains over the benchmark, in the rows that models have."""

import pandas as pd

from ordervar.core.comparison.labels import ALL_SERIES, MEASURES
from ordervar.core.comparison.losses import with_publication_lags
from ordervar.core.comparison.table import compare_forecasts
from ordervar.tasks.results.run_tables import where
from ordervar.tasks.results.score_table import Standings

__all__ = ["outside_scores"]


def outside_scores(standings: Standings, label: str) -> pd.DataFrame:
    """On the targets that it shares with the models.

    An average over series is left out unless it is over the same series as the models' own.
    """
    tables, parts = standings.tables, []
    if not standings.horizons:
        return pd.DataFrame()
    ours = with_publication_lags(tables["forecasts"])
    theirs = where(tables["outside_forecasts"], model=label)
    for measure in MEASURES if len(theirs) else ():
        scored = theirs.dropna(subset="actual" if measure == "rmsfe" else "log_score")
        scored = scored[scored["horizon"] > 0]
        if scored.empty:
            continue
        met = ours.merge(scored[["series", "horizon"]].drop_duplicates())
        rows = compare_forecasts(
            pd.concat([met, scored], ignore_index=True),
            standings.benchmark,
            periods={name: own.contains for name, own in tables.study.compare.periods.items()},
            measures=[measure],
            unranked=[label, *tables.models],
        )
        covered = scored.groupby("horizon")["series"].agg(
            lambda own: set(own) >= set(standings.shared_series)
        )
        is_fair = (rows["series"] != ALL_SERIES) | rows["horizon"].map(covered)
        parts.append(where(rows[is_fair], model=label))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
