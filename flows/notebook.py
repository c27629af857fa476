"""For notebooks: the backtest on a DataFrame with no server, and stored runs."""

import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.transforms import get_transform
from ordervar.core.errors import InputError
from ordervar.core.fitting.model import Model
from ordervar.flows.compare import compare
from ordervar.flows.estimate import estimate
from ordervar.flows.evaluate import evaluate
from ordervar.flows.rank import rank
from ordervar.tasks import progress
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.orchestration.capacity import count_workers
from ordervar.tasks.planning.plan import Plan, make_plan
from ordervar.tasks.report.stored_run import StoredRun, open_run
from ordervar.tasks.results.runs import describe_failures, require_forecasts, running
from ordervar.tasks.sources import Dataset
from ordervar.tasks.store import Store
from ordervar.tasks.study import validate_study
from ordervar.tasks.study.keys import tidy

__all__ = ["compare_models", "open_run"]


def compare_models(
    data: pd.DataFrame | pd.Series,
    models: Sequence[str | Model] | Mapping[str, str | Model],
    *,
    benchmark: str | None = None,
    first_origin: str | pd.Period | None = None,
    horizons: Sequence[int] = (1, 2, 3, 4),
    step: int = 1,
    window: int | None = None,
    home: str | Path | None = None,
    workers: int | None = None,
    **sampler: int,
) -> StoredRun:
    """Backtest models on a DataFrame and compare them, with a progress bar and no server.

    Parameters
    ----------
    data
        Series that are already transformed, indexed by periods or dates.
    models
        Models, your own too, or their names. A dictionary gives them labels.
    benchmark
        The label that gains are measured against; by default the first.
    first_origin, horizons, step, window
        As under `[backtest]` in a study. By default origins start in the middle of the sample.
    home
        A folder to keep the run in, so that its fits are reused. By default it is temporary, and
        goes when the result does.
    workers
        How many fits run at once; by default one a core.
    sampler
        `draws`, `burn`, `chains`, `seed` and `keep`.

    Returns
    -------
    StoredRun
        With `summary()`, `conclusion()`, `report()` and tables such as `run["comparison"]`.

    Examples
    --------
    >>> compare_models(data, ["ar", BVARSVPL(lags=2)], first_origin="2005Q1", draws=500).summary()
    """
    origin = None if first_origin is None else str(first_origin)
    options = {"first_origin": origin, "horizons": list(horizons), "step": step, "window": window}
    tables = {"name": "notebook", "benchmark": benchmark, "backtest": options, "sampler": sampler}
    study = validate_study(tidy(tables, Path.cwd()) | {"models": _entries(models)})
    plan = make_plan(study, _dataset(Panel.from_frame(data)), "backtest")
    count_workers(workers)
    if home is not None:
        return _backtest(Store(home), plan, workers)
    temporary = tempfile.mkdtemp(prefix="ordervar-")
    try:
        run = _backtest(Store(temporary), plan, workers)
    except BaseException:
        shutil.rmtree(temporary, ignore_errors=True)
        raise
    weakref.finalize(run, shutil.rmtree, temporary, ignore_errors=True)
    return run


def _backtest(store: Store, plan: Plan, workers: int | None) -> StoredRun:
    store.save_inputs(plan.dataset.inputs)
    with progress.text_bar(), running(store, plan) as run_id:
        estimate(store.home, run_id, plan, workers)
        evaluate.fn(store.home, run_id, workers)
        require_forecasts(store, run_id)
        rank.fn(store.home, run_id, workers)
        compare.fn(store.home, run_id)
        if len(failures := store.read(run_id, "failures")):
            progress.notify(f"Warning: some fits failed.\n{describe_failures(failures)}")
    return open_run(run_id, store.home)


def _entries(models: Sequence[str | Model] | Mapping[str, str | Model]) -> list[dict[str, Any]]:
    """As the `[[models]]` of a study."""

    def table(model: str | Model) -> dict[str, Any]:
        if isinstance(model, type):
            raise InputError(f"Give an instance of the model, as in {model.__name__}().")
        return {"name": model} if isinstance(model, str) else {"model": model}

    if isinstance(models, Mapping):
        return [{"label": label, **table(model)} for label, model in models.items()]
    return [table(model) for model in ([models] if isinstance(models, str | Model) else models)]


def _dataset(panel: Panel) -> Dataset:
    return Dataset(
        levels=panel.frame,
        transforms=dict.fromkeys(panel.series, get_transform("level")),
        panel=panel,
        actuals=panel.frame,
        inputs=(RawInput("data.csv", panel.frame.to_csv().encode(), str(panel.origin)),),
        notices=(),
    )
