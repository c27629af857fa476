"""Why an edition's forecasts differ from the last one's, from the two editions' stored fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import pandas as pd

from ordervar.core.comparison.labels import BASELINE, POOL
from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError
from ordervar.core.forecast.events import ANNUAL, QUARTERLY
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.core.forecast.revisions.accounting import account, error_steps
from ordervar.core.forecast.revisions.assumption_steps import Swaps
from ordervar.core.forecast.revisions.data_steps import DataSteps
from ordervar.core.forecast.revisions.mean_path import MODELLED, MeanPath
from ordervar.core.forecast.revisions.responses import ASSUMPTIONS, SURPRISES, Response
from ordervar.tasks.editions.baseline import assumed, stored_assumptions
from ordervar.tasks.editions.edition import Edition, vintage_of
from ordervar.tasks.editions.errors import STEPS
from ordervar.tasks.editions.forecasts import published_marginals, stack
from ordervar.tasks.editions.model_changes import changed_models
from ordervar.tasks.editions.pool import stored_weights
from ordervar.tasks.planning.derived import Derived
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.sources.labels import Labels
from ordervar.tasks.store import Frames, Store
from ordervar.tasks.study import Study

__all__ = ["explain_changes"]

_CELL = ["series", "target"]
# Every step has the same random numbers, so few paths tell its effect.
_PATHS = 2000


def explain_changes(
    store: Store,
    last: Edition,
    edition: Edition,
    plan: Plan,
    forecasts: pd.DataFrame,
    weights: pd.DataFrame | None,
) -> tuple[Frames, list[str]]:
    """The tables that split the change in the `forecasts`, and what a reader must know of them."""
    before = _Published.stored(store, last.run_id)
    now = _Published(
        store, edition.run_id, vintage_of(plan), forecasts, weights, plan.round.assumptions
    )
    changed = changed_models(store, last.run_id, plan.study.labelled_models)
    by_model, caveats, responses = {}, list[str](), dict[object, Response]()
    # A baseline that has ended is followed a last time, for the sake of its errors.
    for label in dict.fromkeys([*now.labels, *before.labels[:1]]):
        then, successor = before.standing_for(label), now.standing_for(label)
        if then is None or successor is None:
            continue
        later = now.mean_path(successor)
        data = DataSteps(before.mean_path(then), later.forecast, responses)
        earlier = before.assumptions if then == before.baseline else ()
        current = now.assumptions if successor == now.baseline else ()
        swaps = Swaps(now.unassumed(successor), earlier, current, now.assume)
        members = now.members(successor)
        is_same = (before.members(then), before.inputs) == (members, now.inputs)
        is_new_model = not is_same or bool(changed.keys() & members)
        table = account(data, swaps, later, is_new_model=is_new_model)
        tables = _tables(table, data, later, plan.labels)
        by_model[label] = tables if label == successor else {STEPS: tables[STEPS]}
        caveats += _caveats(data, swaps)
    return {STEPS: pd.DataFrame(), **stack(by_model)}, list(dict.fromkeys(caveats))


@dataclass(frozen=True, eq=False)
class _Published:
    """An edition's forecasts, rebuilt from its fits."""

    store: Store
    run_id: int
    vintage: Vintage
    forecasts: pd.DataFrame
    weights: pd.DataFrame | None
    assumptions: Sequence[Assumption]
    _built: dict[str, Forecast] = field(default_factory=dict)

    @classmethod
    def stored(cls, store: Store, run_id: int) -> Self:
        return cls(
            store,
            run_id,
            store.vintage(run_id),
            store.read(run_id, "forecasts"),
            stored_weights(store, run_id),
            stored_assumptions(store, run_id),
        )

    @cached_property
    def labels(self) -> list[str]:
        """The leading one first."""
        return [self.baseline, *self._unassumed] if self.baseline else self._unassumed

    @cached_property
    def baseline(self) -> str | None:
        is_published = BASELINE in set(self.forecasts["model"]) - set(self._unassumed)
        return BASELINE if is_published else None

    def standing_for(self, label: str) -> str | None:
        """Where there is no baseline or no pool, readers saw what it would have been made from."""
        if label in self.labels:
            return label
        return self._unassumed[0] if label in (BASELINE, POOL) else None

    def mean_path(self, label: str) -> MeanPath:
        rows = self.forecasts[self.forecasts["model"] == label]
        try:
            return MeanPath(self._forecast(label), rows)
        except InputError:  # pruned, which the notes say
            marginals = published_marginals(self.store, self.run_id, self._source(label))
            return MeanPath(replace(marginals, vintage=self.vintage), rows)

    def unassumed(self, label: str) -> Forecast:
        forecast = self._forecast(self._source(label))
        return self._derived.with_totals(forecast) if label == self.baseline else forecast

    def assume(self, forecast: Forecast, assumptions: Sequence[Assumption]) -> Forecast:
        return assumed(forecast, assumptions, self.store, self.run_id)

    def members(self, label: str) -> dict[str, object]:
        """The models behind a forecast, with any weights, and a baseline's totals."""
        if label == self.baseline and self._derived.replacing:
            return self.members(self._source(label)) | {BASELINE: self._derived.replacing}
        if (label := self._source(label)) == POOL and self.weights is not None:
            return {str(name): own.to_dict() for name, own in self.weights.items()}
        return {label: None}

    @cached_property
    def inputs(self) -> tuple[object, ...]:
        """Other series or regressors make any model another."""
        regressors = self.store.read(self.run_id, "regressors")["regressor"]
        return dict(self.vintage.modelled.transforms), set(regressors)

    @cached_property
    def _derived(self) -> Derived:
        study = Study.model_validate(self.store.run(self.run_id).study)
        return Derived.of(study.derived, self.vintage)

    @cached_property
    def _unassumed(self) -> list[str]:
        fitted = list(self.store.read(self.run_id, "models")["model"])
        return fitted if self.weights is None else [POOL, *fitted]

    def _source(self, label: str) -> str:
        return self._unassumed[0] if label == self.baseline else label

    def _forecast(self, label: str) -> Forecast:
        if label not in self._built:
            if label == self.baseline:
                self._built[label] = self.assume(self.unassumed(label), self.assumptions)
            elif label == POOL and self.weights is not None:
                members = {own: self._forecast(own) for own in self.weights.columns}
                self._built[label] = Forecast.pool(members, self.weights)
            else:
                fit = self.store.posterior(self.run_id, label)
                forecast = fit.forecast(vintage=self.vintage.modelled, paths=_PATHS)
                self._built[label] = self._derived.add_to(forecast)
        return self._built[label]


def _tables(table: pd.DataFrame, steps: DataSteps, later: MeanPath, labels: Labels) -> Frames:
    table = table.rename(columns={"period": "target"})
    cells = table[table["figure"] == MODELLED].drop(columns="figure")
    errors = error_steps(steps, later.values.index).rename(columns={"period": "target"})
    # The rest of an error is surprise. One such row tells that the forecast was followed.
    followed = pd.DataFrame({"part": [SURPRISES], "impact": 0.0})
    regressors = later.forecast.panel.regressors  # `error_steps` has theirs
    changed = cells[cells["part"] == ASSUMPTIONS]
    changed = changed[~changed["source"].isin(regressors.series if regressors else ())]
    errors = pd.concat([errors.drop(columns="figure"), changed, followed], ignore_index=True)
    for side in (steps.earlier, later):  # a mean that is withheld has no change
        cells = cells.merge(side.summary.dropna(subset="mean")[_CELL])
    published = pd.DataFrame(_published_figures(labels), columns=["series", "figure"])
    return {
        "revisions": cells,
        "figure_revisions": table.merge(published),
        STEPS: errors,
    }


def _published_figures(labels: Labels) -> Iterator[tuple[str, str]]:
    """Each series' figure by period, by quarter among months, and by year."""
    for name, label in labels.items():
        kind = int(label.figure != "level")
        yield from ((name, figure) for figure in (label.figure, QUARTERLY[kind], ANNUAL[kind]))


def _caveats(steps: DataSteps, swaps: Swaps) -> Iterator[str]:
    if lost := swaps.lost:
        yield (
            "These assumptions of the last edition no longer fit the study, so their withdrawal "
            f"has no part of its own in the account of the change: {', '.join(lost)}."
        )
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
