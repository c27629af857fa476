"""Real-time nowcasts of US GDP by the preset `us-nowcast`, beside statsmodels' DynamicFactorMQ.

    python benchmarks/nowcast.py FRED_MD_VINTAGES routputMvQd.xlsx RESULTS [--models ...]

The first file is an archive or a folder, and the second is the Philadelphia Fed's. Each model's
nowcasts are appended to a file in the folder RESULTS, so a run can be stopped and resumed. Errors
are against the first release, and both are compounded to annual rates as the BEA's are.
"""

import argparse
import time
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ordervar.core import Panel, build_model
from ordervar.core.data.quarters import at_last_months
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import Study, validate_study
from ordervar.tasks.study.load import preset_text

GDP, FACTOR_MODEL = "GDPC1", "dfm"
SPANS = {"2002-2010": (2002, 2010), "2011-2019": (2011, 2019), "2002-2019": (2002, 2019)}
COLUMNS = ["target", "horizon", "mean", "q05", "q95"]
Nowcaster = Callable[[Panel], pd.DataFrame]


def real_time_study(monthly: Path, gdp: Path, fit_to: str) -> Study:
    tables = tomllib.loads(preset_text("us-nowcast"))
    del tables["data"]["source"]
    tables["data"] |= {"file": monthly.absolute(), "actuals": "first-release"}
    vintages = {"file": gdp.absolute(), "column": "ROUTPUT"}
    tables["series"][GDP] = vintages | {"transform": "growth", "fit_to": fit_to}
    return validate_study(tables)


def volatility_model(study: Study, name: str, burn: int, draws: int) -> Nowcaster:
    """The preset's model, or another with as many lags."""
    model = study.labelled_models.get(name)
    model = model or build_model({"name": name, "lags": study.models[0].model.lags})

    def nowcast(panel: Panel) -> pd.DataFrame:
        if model.is_univariate:
            panel = panel.select(panel.series[:2])
        table = model.fit(panel, burn=burn, draws=draws, keep=1, horizons=(1,)).predict().summary()
        return table.loc[table["series"] == GDP, COLUMNS]

    return nowcast


def factor_model(factors: int) -> Nowcaster:
    """With a VAR(2) for the factors and AR(1) errors. EM estimates it afresh once a year."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    fits = {}

    def nowcast(panel: Panel) -> pd.DataFrame:
        monthly, year = panel.frame.drop(columns=GDP), (panel.origin + 1).year
        quarterly = panel.frame[[GDP]].dropna().to_timestamp().to_period("Q")
        with warnings.catch_warnings(action="ignore"):
            if year not in fits:
                model = DynamicFactorMQ(
                    monthly, endog_quarterly=quarterly, factors=factors, factor_orders=2
                )
                fits.clear()
                fits[year] = model.fit(disp=False, maxiter=200, tolerance=1e-5)
            fit = fits[year].apply(monthly, endog_quarterly=quarterly, retain_standardization=True)
        targets = pd.period_range(quarterly.index[-1] + 1, (panel.origin + 1).asfreq("Q"))
        months = at_last_months(targets)
        found = fit.get_prediction(months[0], months[-1], information_set="smoothed")
        band = found.conf_int(alpha=0.1).loc[months]
        horizons = [month.ordinal - panel.origin.ordinal for month in months]
        values = found.predicted_mean.loc[months, GDP], band[f"lower {GDP}"], band[f"upper {GDP}"]
        return pd.DataFrame(
            dict(zip(COLUMNS, [targets, horizons, *map(list, values)], strict=True))
        )

    return nowcast


def report(results: Path, actuals: pd.Series) -> None:
    rows = pd.concat(pd.read_csv(own).assign(model=own.stem) for own in results.glob("*.csv"))
    rows["actual"] = actuals.reindex(at_last_months(rows["target"])).to_numpy()
    for column in ("mean", "q05", "q95", "actual"):
        rows[column] = 100.0 * np.expm1(rows[column] / 100.0)
    rows = rows[rows["horizon"] >= 0].assign(
        year=lambda own: own["target"].str[:4].astype(int),
        months_known=lambda own: 3 - own["horizon"],
        square=lambda own: (own["actual"] - own["mean"]) ** 2,
        inside=lambda own: own["actual"].between(own["q05"], own["q95"]),
    )
    for name, span in SPANS.items():
        groups = rows[rows["year"].between(*span)].groupby(["model", "months_known"])
        scores = {"RMSE": groups["square"].mean() ** 0.5, "in 90%": groups["inside"].mean()}
        print(f"\n{name}\n{pd.DataFrame(scores | {'count': groups.size()}).unstack().round(2)}")
    if len(late := rows[rows["year"] >= 2020]):
        keys = ["model", "target", "actual"]
        table = late.round(1).pivot(index=keys, columns="months_known", values=COLUMNS[2:])
        print(f"\nFrom 2020\n{table.to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("monthly", "gdp", "results"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--models", nargs="*", default=["bvarsvo-pl", "ar-sv", FACTOR_MODEL])
    parser.add_argument("--first", default="2001-12")
    parser.add_argument("--last", default="2021-11")
    parser.add_argument("--burn", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--factors", type=int, default=1)
    parser.add_argument("--fit-to", choices=["latest", "first-release"], default="latest")
    given = parser.parse_args()
    given.results.mkdir(exist_ok=True)
    study = real_time_study(given.monthly, given.gdp, given.fit_to)
    dataset = load_dataset(study, given.results / "cache")
    for name in given.models:
        if name == FACTOR_MODEL:
            nowcast, name = factor_model(given.factors), f"{name}-{given.factors}"
        else:
            nowcast = volatility_model(study, name, given.burn, given.draws)
        if given.fit_to != "latest":
            name += f", {given.fit_to}"
        path, started = given.results / f"{name}.csv", time.process_time()
        done = set(pd.read_csv(path)["origin"]) if path.exists() else set()
        for origin in pd.period_range(given.first, given.last, freq="M"):
            if str(origin) not in done and (panel := dataset.panel_at(origin)) is not None:
                rows = nowcast(panel).assign(origin=origin)
                rows.to_csv(path, mode="a", header=not path.exists(), index=False)
        print(f"{name}: {time.process_time() - started:.0f} processor seconds")
    pd.set_option("display.width", 200, "display.max_columns", 20)
    report(given.results, dataset.actuals[GDP])


if __name__ == "__main__":
    main()
