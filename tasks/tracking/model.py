"""The forecast that leads an edition, as a model that `mlflow.pyfunc.load_model` opens.

Its files are JSON and plain arrays, so loading runs no stored code and needs no home. Every logged
model names this module, which must therefore keep its place.
"""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ordervar.core.data.panel import parse_period
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import get_transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.fitting.thinning import thinned
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.core.models.loading import load_posterior
from ordervar.tasks.planning.assumptions import shocks_for
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.study import Study

__all__ = ["PARAMETERS", "EditionModel", "write_model"]

# What `predict` takes as `params`, with the defaults.
PARAMETERS = {"table": "forecasts", "reweight": True}

_FORMAT, _HEADER = 1, "edition.json"
_FIT_BYTES = 8 * 2**20
_TABLES = ("forecasts", "figures", "events")


def write_model(tables: RunTables, folder: Path) -> dict[str, int]:
    """Write the edition's files into `folder`. Give each fit's number of kept draws there."""
    store, run_id, members = tables.store, tables.run.id, tables["pool_members"]
    labels, draws = tables.models if len(members) else tables.models[:1], {}
    for place, label in enumerate(labels):
        posterior = thinned(store.posterior(run_id, label), _FIT_BYTES)
        posterior.save(folder / f"fit-{place}.npz")
        draws[label] = sum(len(own.draws or own.mixture.mean) for own in posterior.chains)
    vintage = store.vintage(run_id).modelled
    header = {
        "format": _FORMAT,
        "study": tables.run.study,
        "models": labels,
        "weights": members[["model", "series", "weight"]].to_dict("list") if len(members) else None,
        "assumptions": [json.loads(own) for own in tables["assumptions"].get("specification", ())],
        "periods": [str(period) for period in vintage.levels.index],
        "levels": vintage.levels.to_dict("list"),
        "transforms": {name: [own.name, own.quarterly] for name, own in vintage.transforms.items()},
    }
    (folder / _HEADER).write_text(json.dumps(header), encoding="utf-8")
    return draws


class EditionModel:
    """What `write_model` wrote: the pool or else the first model, under the assumptions."""

    def __init__(self, folder: Path) -> None:
        header = json.loads((folder / _HEADER).read_text(encoding="utf-8"))
        if header["format"] > _FORMAT:
            raise InputError("This forecast was logged by a newer ordervar. Upgrade to open it.")
        self._study = Study.model_validate(header["study"])
        fits = {
            label: load_posterior(folder / f"fit-{place}.npz")
            for place, label in enumerate(header["models"])
        }
        self._leader = _leader(fits, header).derive(self._study.derived)
        self._assumptions = [Assumption.model_validate(own) for own in header["assumptions"]]

    def predict(
        self, model_input: pd.DataFrame, params: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """A table of the forecast given a scenario, or given nothing if the frame is empty.

        The frame is that of `Forecast.given`. Its periods may also stand in a column `period`,
        since a served model receives no index.
        """
        options = PARAMETERS | dict(params or {})
        if options["table"] not in _TABLES:
            raise unknown("table", str(options["table"]), _TABLES)
        if not isinstance(model_input, pd.DataFrame):
            raise InputError(f"A scenario is a DataFrame, and not a {type(model_input).__name__}.")
        frame = model_input.set_index("period") if "period" in model_input else model_input
        if frame.empty:
            forecast = self.get_raw_model()
        else:
            forecast = self._start(frame).given(frame, reweight=bool(options["reweight"]))
        for problem in forecast.problems():
            warnings.warn(problem, stacklevel=2)
        if options["table"] == "figures":
            return forecast.figures()
        if options["table"] == "events":
            return forecast.events(self._study.forecast.events)
        rows = forecast.summary()
        return rows.assign(given=forecast.is_given(rows)).astype({"target": "str"})

    def get_raw_model(self) -> Forecast:
        """The `Forecast` itself, under the name that MLflow asks for."""
        return self._under(self._leader.reading(self._assumptions).in_force())

    def _start(self, frame: pd.DataFrame) -> Forecast:
        """As with `--given`, an assumption gives way where the scenario states its value anew."""
        self._leader.conditions(frame)  # a mistake is then named as the scenario's
        stated = {"name": "given", "path": frame, "exact": True}
        scenario = self._leader.reading([Assumption.from_settings("the scenario", stated)])
        standing = self._leader.reading(self._assumptions)
        return self._under(standing.giving_way_to(scenario.statements))

    def _under(self, assumptions: Sequence[Assumption]) -> Forecast:
        shocks = shocks_for(self._leader, assumptions, self._study)
        return self._leader.assume(*assumptions, shocks=shocks)


def _leader(fits: Mapping[str, Posterior], header: Mapping[str, Any]) -> Forecast:
    periods = pd.PeriodIndex([parse_period(period) for period in header["periods"]])
    transforms = {
        series: get_transform(name).among_months(quarterly)
        for series, (name, quarterly) in header["transforms"].items()
    }
    vintage = Vintage(pd.DataFrame(header["levels"], periods), transforms)
    members = {label: fit.forecast(vintage=vintage) for label, fit in fits.items()}
    if header["weights"] is None:
        return next(iter(members.values()))
    weights = pd.DataFrame(header["weights"])
    return Forecast.pool(members, weights.pivot(index="series", columns="model", values="weight"))


def _load_pyfunc(path: str) -> EditionModel:
    """MLflow calls it."""
    return EditionModel(Path(path))
