"""The comparison of a run's models, from the store and back into it."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path

import pandas as pd

from ordervar.core.comparison.calibration import calibration
from ordervar.core.comparison.gaussian import score_gaussian
from ordervar.core.comparison.joint import joint_log_scores
from ordervar.core.comparison.labels import ALL_SERIES, JOINT, MEASURES, POOLS, WHOLE
from ordervar.core.comparison.losses import with_publication_lags
from ordervar.core.comparison.pools import FirstOutcomes, score_pools, score_weights
from ordervar.core.comparison.table import compare_forecasts
from ordervar.core.data.quarters import name_quarters
from ordervar.core.data.transforms import get_transform
from ordervar.core.fitting.posterior import Posterior
from ordervar.tasks import progress
from ordervar.tasks.results.outside_years import outside_years
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.sources.outside_forecasts import read_outside
from ordervar.tasks.store import Store

__all__ = ["join_outside", "judge_differences", "score_draws"]

_CELL = ["model", "origin", "horizon", "series"]


def score_draws(home: Path, run_id: int) -> None:
    """Store what needs the fits themselves: joint scores and the pools."""
    results = RunTables(home, run_id, ["forecasts", "models"])
    store, forecasts = results.store, results["forecasts"]
    if forecasts.empty:
        return
    actuals = store.actuals(run_id)
    own_series = [json.loads(names) for names in results["models"]["series"]]
    shared = [name for name in actuals.columns if all(name in own for own in own_series)]
    if results.quarterly:  # months and quarters have no target in common
        shared = []
    pooled = results.study.compare.pools and forecasts["model"].nunique() > 1
    outcomes = FirstOutcomes(actuals.index, actuals.columns)
    joint, first_scores = [], []
    for origin, fits in groupby(_latest_first(store, run_id), lambda fit: fit[1].panel.origin):
        panels = []
        for label, posterior in fits:
            # Paths alone give no usable density in many dimensions.
            has_density = len(shared) > 1 and posterior.chains[0].draws is not None
            if has_density and len(scores := joint_log_scores(posterior, actuals, shared)):
                joint.append(scores.assign(model=label, origin=origin))
            if pooled:
                scores = outcomes.score(posterior.predict())
                first_scores.append(scores.assign(model=label, origin=origin))
                panels.append(posterior.panel)
            progress.advance()
        outcomes.see(panels)
    tables = {"joint_scores": pd.concat(joint)} if joint else {}
    if pooled and len(weights := score_weights(pd.concat(first_scores))):
        pools = [
            score_pools(store.marginals(run_id, origin), own, actuals)
            for origin, own in weights.groupby("origin")
        ]
        tables["pool_weights"] = weights
        tables["pool_forecasts"] = name_quarters(_pools_rows(pools, forecasts), results.quarterly)
    store.replace(run_id, tables)


def join_outside(home: Path, run_id: int) -> None:
    """Read the study's outside forecasts, and store them with their outcomes and their files."""
    results = RunTables(home, run_id, ["series", "forecasts"])
    if not results.study.compare.outside or results["forecasts"].empty:
        return
    store, named = results.store, results["series"][["series", "transform"]].to_numpy()
    actuals = store.actuals(run_id)
    transforms = {series: get_transform(transform) for series, transform in named}
    files = read_outside(results.study, transforms, pd.PeriodIndex(actuals.index))
    rows = pd.concat([outside.forecasts.assign(model=outside.label) for outside in files])
    is_year = rows["figure"] != ""
    years = outside_years(results, rows[is_year], transforms)
    rows = rows[~is_year].drop(columns="figure")
    rows = score_gaussian(rows.merge(results["forecasts"][_CELL[1:]].drop_duplicates()), actuals)
    scored = {label for own in (rows, years) for label in own.dropna(subset="actual")["model"]}
    for label in {outside.label for outside in files} - scored:
        progress.notify(f"'{label}' shares no scored target with the models, so is not compared.")
    rows = name_quarters(rows, results.quarterly)
    sources = pd.DataFrame(
        [(file.label, file.input.name, file.input.checksum, file.note) for file in files],
        columns=["model", "name", "checksum", "note"],
    )
    with store.transaction():
        store.save_inputs(outside.input for outside in files)
        store.replace(
            run_id, {"outside_forecasts": rows, "outside_years": years, "outside_sources": sources}
        )


def judge_differences(home: Path, run_id: int) -> None:
    """Store the comparison with the benchmark and with each outsider, and the calibration."""
    names = ["forecasts", "pool_forecasts", "outside_forecasts", "joint_scores"]
    results = RunTables(home, run_id, names)
    ours = _stacked([results["forecasts"], results["pool_forecasts"]])
    if ours.empty or ours["actual"].isna().all():
        return
    # Joint scores and outsiders are compared without the nowcasts that reveal these lags.
    ours = with_publication_lags(ours)
    options = results.study.compare
    periods = {name: period.contains for name, period in options.periods.items()}

    def against(benchmark: str, rows: pd.DataFrame, measures: Iterable[str]) -> pd.DataFrame:
        return compare_forecasts(
            rows,
            benchmark,
            periods=periods,
            measures=list(measures),
            level=options.level,
            unranked=POOLS,
            seed=results.study.sampler.seed,
        )

    tables = [against(results.benchmark, ours, MEASURES)]
    if len(joint := results["joint_scores"]):
        lags = joint["origin"].map(ours.groupby("origin")["publication_lag"].max())
        joint = joint.assign(series=ALL_SERIES, publication_lag=lags)
        tables.append(against(results.benchmark, joint, [JOINT]))
    calibrated = [calibration(ours).assign(period=WHOLE)]
    for name, contains in periods.items():
        part = ours[contains(pd.PeriodIndex(ours["target"]))]
        calibrated.append(calibration(part).assign(period=name))

    # Each outsider meets the models on its own, so that a short record costs the others nothing.
    for label, theirs in results["outside_forecasts"].groupby("model"):
        for measure in MEASURES:
            scored = theirs.dropna(subset="actual" if measure == "rmsfe" else "log_score")
            met = ours.merge(scored[["series", "horizon"]].drop_duplicates())
            tables.append(against(str(label), _stacked([met, scored]), [measure]))
    frames = {"comparison": _stacked(tables), "calibration": _stacked(calibrated)}
    results.store.replace(run_id, frames)


def _pools_rows(pools: list[pd.DataFrame], members: pd.DataFrame) -> pd.DataFrame:
    """Where a few draws decide a member's standard deviation, they decide the pools' too."""
    rows, withheld = pd.concat(pools, ignore_index=True), members[members["sd"].isna()]
    keys, lacking = (pd.MultiIndex.from_frame(own[_CELL[1:]]) for own in (rows, withheld))
    return rows.assign(sd=rows["sd"].mask(keys.isin(lacking)))


def _latest_first(store: Store, run_id: int) -> Iterator[tuple[str, Posterior]]:
    estimates = sorted(store.estimates(run_id), key=lambda fit: fit.origin, reverse=True)
    progress.begin("Comparing", len(estimates))
    return chain.from_iterable(store.posteriors(run_id, estimates))


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
