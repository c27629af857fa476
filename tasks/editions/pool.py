"""The pool of its models that an update publishes, and its weights."""

from dataclasses import dataclass

import pandas as pd

from ordervar.core.comparison.labels import POOL
from ordervar.core.errors import InputError
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.store import Run, Store

__all__ = ["Pool", "planned_pool", "stored_weights"]


@dataclass(frozen=True, eq=False)
class Pool:
    """`weights` has a row per series and a column per model. `basis` says where they are from."""

    weights: pd.DataFrame
    basis: str

    @property
    def note(self) -> str:
        return f"The forecast is a pool of {' and '.join(self.weights.columns)}, with {self.basis}."

    @property
    def members(self) -> pd.DataFrame:
        """The table `pool_members`."""
        named = self.weights.rename_axis(index="series").reset_index()
        return named.melt("series", var_name="model", value_name="weight")


def planned_pool(store: Store, plan: Plan) -> Pool | None:
    """The pool that the study asks for. One model alone needs none."""
    choice, labels = plan.study.forecast.pool, list(plan.study.labelled_models)
    if choice == "none" or len(labels) < 2:
        return None
    if POOL in labels:
        raise InputError(f"'{POOL}' names the pool of the models. Give the model another `label`.")
    if choice == "equal":
        equal = pd.DataFrame(1 / len(labels), list(plan.dataset.panel.series), labels)
        return Pool(equal, "equal weights")
    return _from_backtest(store, _backtest(store, plan.study.name, choice), plan)


def stored_weights(store: Store, run_id: int) -> pd.DataFrame | None:
    """Those of an edition's pool, if it has one."""
    members, models = store.read_all(run_id, ["pool_members", "models"]).values()
    if members.empty:
        return None
    return members.pivot(index="series", columns="model", values="weight")[list(models["model"])]


def _backtest(store: Store, name: str, choice: str | int) -> Run:
    if isinstance(choice, int):
        return store.run(choice)
    finished = [run for run in store.runs("backtest", name) if run.has_results]
    if not finished:
        raise InputError(
            f"The pool takes its weights from a backtest, and {store.home} has none of '{name}'. "
            'Run `ordervar backtest` on the study first, or set `pool = "equal"`.'
        )
    return finished[-1]


def _from_backtest(store: Store, run: Run, plan: Plan) -> Pool:
    """Each series' weights at the backtest's last origin, averaged over its horizons."""
    labels, panel = list(plan.study.labelled_models), plan.dataset.panel
    rows = store.read(run.id, "pool_weights")
    # After a step back with --end, later outcomes must not decide the weights.
    rows = rows[rows["model"].isin(labels) & (rows["origin"] <= str(panel.origin))]
    last = rows[rows["origin"] == rows.groupby("series")["origin"].transform("max")]
    means = last.groupby(["series", "model"])["weight"].mean().unstack()
    weights = means.reindex(index=list(panel.series), columns=labels)
    lacking = [(label, s) for label in labels for s in panel.series if pd.isna(weights[label][s])]
    if lacking:
        label, series = lacking[0]
        raise InputError(
            f"Run {run.id} has no pool weight for '{label}' on '{series}' up to {panel.origin}. "
            "Backtest the study's models on its series, with `pools` on under [compare], or set "
            '`pool = "equal"`.'
        )
    basis = f"the weights of backtest {run.id} at {last['origin'].max()}"
    return Pool(weights.div(weights.sum(axis=1), axis=0), basis)
