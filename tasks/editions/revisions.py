"""Why an edition's forecasts differ from the last one's, from the two editions' stored fits."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from ordervar.core.comparison.labels import POOL
from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError
from ordervar.core.forecast.events import ANNUAL, QUARTERLY
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.revisions.accounting import account, error_steps
from ordervar.core.forecast.revisions.data_steps import DataSteps
from ordervar.core.forecast.revisions.mean_path import MODELLED, MeanPath
from ordervar.core.forecast.revisions.responses import Response
from ordervar.tasks.editions.edition import Edition, vintage_of
from ordervar.tasks.editions.errors import STEPS
from ordervar.tasks.editions.forecasts import published_marginals, stack
from ordervar.tasks.editions.model_changes import changed_models
from ordervar.tasks.editions.pool import stored_weights
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.sources.labels import Labels
from ordervar.tasks.store import Frames, Store

__all__ = ["explain_changes"]

_CELL = ["series", "target"]


def explain_changes(
    store: Store,
    last: Edition,
    edition: Edition,
    plan: Plan,
    forecasts: pd.DataFrame,
    weights: pd.DataFrame | None,
) -> tuple[Frames, list[str]]:
    """The tables that split the change in the `forecasts`, and what a reader must know of them."""
    run_id = last.run_id
    before = _Published(
        store,
        run_id,
        store.vintage(run_id),
        store.read(run_id, "forecasts"),
        stored_weights(store, run_id),
    )
    now = _Published(store, edition.run_id, vintage_of(plan), forecasts, weights)
    by_model, caveats = {}, list[str]()
    responses: dict[object, Response] = {}
    changed = changed_models(store, run_id, plan.study.labelled_models)
    for label in now.labels:
        # A first pool is set beside what led then, which is what readers saw.
        then = label if label in before.labels else before.labels[0] if label == POOL else None
        if then is None:
            continue
        later = now.mean_path(label)
        steps = DataSteps(before.mean_path(then), later.forecast, responses)
        members = now.members(label)
        is_same = (before.members(then), before.inputs) == (members, now.inputs)
        table = account(steps, later, is_new_model=not is_same or bool(changed.keys() & members))
        by_model[label] = _tables(table, steps, later, plan.labels)
        caveats += _caveats(steps)
    tables = stack(by_model)
    return {STEPS: pd.DataFrame(), **tables}, list(dict.fromkeys(caveats))


@dataclass(frozen=True, eq=False)
class _Published:
    """An edition's forecasts, rebuilt from its fits."""

    store: Store
    run_id: int
    vintage: Vintage
    forecasts: pd.DataFrame
    weights: pd.DataFrame | None
    _built: dict[str, Forecast] = field(default_factory=dict)

    @cached_property
    def labels(self) -> list[str]:
        """The leading one first."""
        fitted = list(self.store.read(self.run_id, "models")["model"])
        return fitted if self.weights is None else [POOL, *fitted]

    def mean_path(self, label: str) -> MeanPath:
        try:
            forecast = self._forecast(label)
        except InputError:  # pruned, which the notes say
            marginals = published_marginals(self.store, self.run_id, label)
            forecast = replace(marginals, vintage=self.vintage)
        return MeanPath(forecast, self.forecasts[self.forecasts["model"] == label])

    def members(self, label: str) -> dict[str, object]:
        """The models behind a forecast, with any weights."""
        if label == POOL and self.weights is not None:
            return {str(name): own.to_dict() for name, own in self.weights.items()}
        return {label: None}

    @cached_property
    def inputs(self) -> tuple[object, ...]:
        """Other series or regressors make any model another."""
        regressors = self.store.read(self.run_id, "regressors")["regressor"]
        return dict(self.vintage.transforms), set(regressors)

    def _forecast(self, label: str) -> Forecast:
        if label not in self._built:
            if label == POOL and self.weights is not None:
                members = {own: self._forecast(own) for own in self.weights.columns}
                self._built[label] = Forecast.pool(members, self.weights)
            else:
                fit = self.store.posterior(self.run_id, label)
                self._built[label] = fit.forecast(vintage=self.vintage)
        return self._built[label]


def _tables(table: pd.DataFrame, steps: DataSteps, later: MeanPath, labels: Labels) -> Frames:
    errors = error_steps(steps, table).rename(columns={"period": "target"})
    table = table.rename(columns={"period": "target"})
    cells = table[table["figure"] == MODELLED].drop(columns="figure")
    for side in (steps.earlier, later):  # a mean that is withheld has no change
        cells = cells.merge(side.summary.dropna(subset="mean")[_CELL])
    published = pd.DataFrame(_published_figures(labels), columns=["series", "figure"])
    return {
        "revisions": cells,
        "figure_revisions": table.merge(published),
        STEPS: errors.drop(columns="figure"),
    }


def _published_figures(labels: Labels) -> Iterator[tuple[str, str]]:
    """Each series' figure by period, by quarter among months, and by year."""
    for name, label in labels.items():
        kind = int(label.figure != "level")
        yield from ((name, figure) for figure in (label.figure, QUARTERLY[kind], ANNUAL[kind]))


def _caveats(steps: DataSteps) -> Iterator[str]:
    earlier = steps.earlier.forecast
    if not steps.fits:
        yield (
            "The last edition's fit was pruned, so what new data did to the forecast cannot be "
            "told from re-estimation or a change of model."
        )
    elif not earlier.fits:
        yield "The last edition's fit was pruned, so new data are weighed by the present one."
    if lost := [name for name in earlier.panel.series if name not in steps.compared]:
        yield (
            "Dropped or in other units, so their news is not told apart in the account of the "
            f"change: {', '.join(lost)}."
        )
