"""A study: which data, which models, how long to sample and where to forecast from."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, PositiveInt, field_validator, model_serializer, model_validator

from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.model import Model
from ordervar.core.models.registry import DEFAULT_MODEL, build_model, remember
from ordervar.core.settings import MOST_SWEEPS, Settings, Specification
from ordervar.tasks.study.alerts import AlertOptions
from ordervar.tasks.study.compare import CompareOptions
from ordervar.tasks.study.data import DataOptions, SeriesOptions
from ordervar.tasks.study.derived import DerivedOptions
from ordervar.tasks.study.fields import Name, PeriodText, check_span, repeated
from ordervar.tasks.study.forecast import ForecastOptions
from ordervar.tasks.study.ranking import RankingOptions
from ordervar.tasks.study.regressors import RegressorOptions
from ordervar.tasks.study.shocks import ShockTables
from ordervar.tasks.study.sweep import SweepOptions

__all__ = [
    "BacktestOptions",
    "ModelEntry",
    "SamplerOptions",
    "Study",
]

_BACKTEST_SAMPLER = {"chains": 1, "burn": 1000, "draws": 2000}
_FORECAST_SAMPLER = {"chains": 4, "burn": 2000, "draws": 5000, "keep": 1000}


class ModelEntry(Specification):
    """One `[[models]]` table: a model's own settings, and the label that its results carry."""

    label: Name
    model: Model

    @model_validator(mode="before")
    @classmethod
    def _from_table(cls, table: Any) -> Any:
        if isinstance(table, str):
            table = {"name": table}
        if not isinstance(table, Mapping) or isinstance(table.get("model"), Model):
            return table
        model = build_model({key: value for key, value in table.items() if key != "label"})
        return {"label": table.get("label", model.name), "model": model}

    @field_validator("model")
    @classmethod
    def _can_be_stored(cls, model: Model) -> Model:
        if "label" in type(model).model_fields:
            raise InputError(f"{model.name} has a setting `label`, which a study uses. Rename it.")
        return remember(model)

    @model_serializer
    def _as_table(self) -> dict[str, Any]:
        # Defaults are written out, so that a stored study means the same if one of them changes.
        return {"label": self.label, **self.model.model_dump(mode="json")}


class SamplerOptions(Specification):
    """`[sampler]`. What is left out takes one default in a backtest and another in a forecast.

    Parameters
    ----------
    draws
        Draws a chain: 2,000 in a backtest and 5,000 in a forecast.
    burn
        Warm-up sweeps a chain: 1,000 and 2,000.
    chains
        Chains a fit: 1 and 4.
    seed
        The seed of every random stream.
    keep
        Draws a chain whose parameters are stored, for joint paths and scenarios: 200 and 1,000.
    """

    draws: int | None = Field(None, ge=10, le=MOST_SWEEPS)
    burn: int | None = Field(None, ge=0, le=MOST_SWEEPS)
    chains: int | None = Field(None, ge=1, le=256)
    seed: int = Field(0, ge=0)
    keep: int | None = Field(None, ge=1)


class BacktestOptions(Specification):
    """`[backtest]`. An origin is the last period that a fit may see.

    Parameters
    ----------
    first_origin
        By default the middle of the sample, or later if a model cannot yet be fitted there.
    last_origin
        By default the last with an outcome at the shortest horizon.
    step
        Periods from one origin to the next.
    window
        A rolling window of so many periods, lags included. By default the window expands.
    horizons
        The periods ahead to score.
    """

    first_origin: PeriodText | None = None
    last_origin: PeriodText | None = None
    step: PositiveInt = 1
    window: PositiveInt | None = None
    horizons: tuple[PositiveInt, ...] = Field((1, 2, 3, 4), min_length=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span("first_origin", self.first_origin, "last_origin", self.last_origin)
        return self


class Study(Specification):
    """Everything that decides a run's numbers. With no `series`, every column is used.

    Parameters
    ----------
    name
        Ties a forecast's editions together; by default the file's name.
    benchmark
        The label of the model that gains are measured against; by default the first.
    """

    name: Name = "study"
    benchmark: Name | None = None
    data: DataOptions = DataOptions()
    series: dict[Name, SeriesOptions] = Field(default_factory=dict)
    regressors: dict[Name, RegressorOptions] = Field(default_factory=dict)
    derived: dict[Name, DerivedOptions] = Field(default_factory=dict)
    models: tuple[ModelEntry, ...] = Field((DEFAULT_MODEL,), min_length=1, validate_default=True)
    sampler: SamplerOptions = SamplerOptions()
    backtest: BacktestOptions = BacktestOptions()
    forecast: ForecastOptions = ForecastOptions()
    alerts: AlertOptions = AlertOptions()
    sweep: SweepOptions = SweepOptions()
    compare: CompareOptions = CompareOptions()
    shocks: ShockTables = ()
    ranking: RankingOptions = RankingOptions()

    @field_validator("series", "regressors", mode="before")
    @classmethod
    def _named_once(cls, series: Any) -> Any:
        names = series if isinstance(series, list | tuple | Mapping) else ()
        if twice := repeated(str(name).strip() for name in names):
            raise InputError(f"Series '{twice[0]}' is given twice.")
        return {str(name): {} for name in series} if isinstance(series, list | tuple) else series

    @field_validator("derived", mode="before")
    @classmethod
    def _derived_once(cls, derived: Any) -> Any:
        if isinstance(derived, Mapping) and (twice := repeated(str(n).strip() for n in derived)):
            raise InputError(f"Derived series '{twice[0]}' is given twice.")
        return derived

    @model_validator(mode="after")
    def _labels_resolve(self) -> Self:
        labels = [entry.label for entry in self.models]
        if twice := repeated(labels):
            raise InputError(f"Model '{twice[0]}' is given twice. Give each its own `label`.")
        if both := [name for name in self.regressors if name in self.series]:
            raise InputError(f"'{both[0]}' is both a series and a regressor. Make it one of them.")
        if self.benchmark is not None and self.benchmark not in labels:
            raise unknown("benchmark", self.benchmark, labels)
        return self

    @property
    def labelled_models(self) -> dict[str, Model]:
        """The models by label, in the study's order."""
        return {entry.label: entry.model for entry in self.models}

    @property
    def benchmark_label(self) -> str:
        """The model that gains are measured against: `benchmark`, or else the first."""
        return self.benchmark or self.models[0].label

    def backtest_settings(self) -> Settings:
        return self._settings(_BACKTEST_SAMPLER, self.backtest.horizons)

    def forecast_settings(self) -> Settings:
        return self._settings(_FORECAST_SAMPLER, self.forecast.horizons)

    def _settings(self, defaults: Mapping[str, int], horizons: tuple[int, ...]) -> Settings:
        chosen = self.sampler.model_dump(exclude_none=True)
        return Settings.model_validate({**defaults, **chosen, "horizons": horizons})
