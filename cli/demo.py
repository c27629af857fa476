"""`ordervar demo`."""

from ordervar.cli.backtest import run_and_show
from ordervar.cli.options import NO_FLAGS, Home, StudyFlags, Workers
from ordervar.tasks.home import resolve_home

__all__ = ["demo"]

# A home of its own, so that the backtest stays the run that `export`, `report` and `ui` show.
_FORECAST_HOME = "demo-forecast"


def demo(*, flags: StudyFlags = NO_FLAGS, home: Home = None, workers: Workers = None) -> None:
    """Backtest four models on embedded US data and forecast with the first. It needs no network."""
    from ordervar.cli.bulletin import print_forecast
    from ordervar.cli.session import progress_bar, session
    from ordervar.tasks.orchestration.checks import check_backtest, check_forecast
    from ordervar.tasks.orchestration.server import prefect_server
    from ordervar.tasks.results.run_tables import RunTables
    from ordervar.tasks.store import Store
    from ordervar.tasks.study import load_study

    folder, study = resolve_home(home), flags.load("demo")
    first_model = load_study("demo", flags.overrides() | {"model": [study.models[0].label]})
    with progress_bar():
        backtest_plan, _ = check_backtest(folder, study, "backtest", workers, None)
    store = Store(folder / _FORECAST_HOME)
    forecast_plan = check_forecast(store.home, first_model, workers)

    with prefect_server(folder):  # one for both flows
        run_and_show(backtest_plan, folder, workers, None)
        with session(store.home, forecast_plan):
            from ordervar.flows.forecast import forecast
            from ordervar.tasks.orchestration.steps import Local

            update = forecast(
                first_model.model_dump(mode="json"),
                home=str(store.home),
                workers=workers,
                checked=Local(forecast_plan),
            )
    print_forecast(RunTables(store.home, update.run_id))
    print(f"\nThe forecast's report: {update.report}")
