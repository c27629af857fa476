"""Every check that a study and its data can fail, made before any server starts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from ordervar.core.data.checks import check_rows
from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.errors import InputError
from ordervar.core.settings import Settings
from ordervar.tasks.inputs import limits
from ordervar.tasks.sources.dataset import Dataset, describe_periods
from ordervar.tasks.sources.regressors import Regressor, describe_futures, with_regressors
from ordervar.tasks.study.schema import Study

__all__ = ["Plan", "Preflight", "objections", "preflight"]


@dataclass(frozen=True, eq=False)
class Preflight:
    """The fits to make: every model at each of `origins`. `memory` is the most one chain needs."""

    origins: tuple[pd.Period, ...]
    skipped: tuple[pd.Period, ...]
    settings: Settings
    memory: int
    notices: tuple[str, ...]
    _dataset: Dataset = field(repr=False)
    _length: int | None = None
    _is_forecast: bool = False

    def window(self, origin: str | pd.Period) -> Panel:
        """The panel to fit at one of `origins`."""
        if self._is_forecast:
            return _whole(self._dataset, self.settings)
        return _window(self._dataset, origin, self._length, self.settings)


Plan = Preflight  # its name in release 0.1


def preflight(study: Study, dataset: Dataset, kind: Literal["backtest", "forecast"]) -> Preflight:
    """Plan a run, checking each model on each window. Raises `InputError` at the first fault."""
    if message := next(_undefined_codes(dataset), None):
        raise InputError(message)
    panel = dataset.panel
    settings = study.backtest_settings() if kind == "backtest" else study.forecast_settings()
    memory = _check_size(
        study, panel, settings, study.backtest.window if kind == "backtest" else None
    )
    if kind == "backtest":
        return _plan_backtest(study, dataset, settings, memory)
    whole = _whole(dataset, settings)
    notices = (
        *_check_models(study, whole, settings),
        *_seasonal_warnings(study, whole),
        *describe_futures(_in_use(study, dataset), is_backtest=False),
    )
    return Preflight((panel.origin,), (), settings, memory, notices, dataset, _is_forecast=True)


def objections(study: Study, dataset: Dataset) -> list[str]:
    """What would stop a forecast, or a backtest that the study sets up, and what it would say."""
    found = [f"Warning: {message}" for message in _undefined_codes(dataset)]
    panel, backtest = dataset.panel, study.backtest
    try:
        _check_size(study, panel, study.forecast_settings(), None)
        whole = _whole(dataset, study.forecast_settings())
        _check_models(study, whole, study.forecast_settings())
        found += _seasonal_warnings(study, whole)
    except InputError as error:
        return [*found, f"Warning: a fit would be refused. {error}"]
    try:
        settings = study.backtest_settings()
        if backtest.first_origin or backtest.window:
            found += _plan_backtest(study, dataset, settings, 0).notices
        elif dataset.real_time:  # origins that cannot be fitted would only be left out
            found += _with_vintages(dataset, _wanted_origins(study, panel, settings))[1]
    except InputError as error:
        found.append(f"Warning: a backtest would be refused. {error}")
    return list(dict.fromkeys(found))


def _undefined_codes(dataset: Dataset) -> Iterator[str]:
    for name, code in dataset.undefined.items():
        what = f"the undefined transform code {code}" if code else "no transform code"
        yield (
            f"Series '{name}' has {what}, so it is in levels and cannot be fitted. Give it a "
            "transform under [series] in a study file, or leave it out."
        )


def _check_size(study: Study, panel: Panel, settings: Settings, window: int | None) -> int:
    """The memory of the largest fit, if it and the horizons are within the limits."""
    limits.check_limit(settings.horizons[-1], limits.HORIZON, "The longest horizon", "periods")
    largest = panel.window(panel.origin, min(window or len(panel), len(panel)))
    needs = {}
    for label, model in study.labelled_models.items():
        check_rows(panel, model.lags, model.name)
        needs[label] = model.memory(largest, settings)
        if needs[label] > limits.FIT_BYTES:
            raise InputError(
                f"A fit of {label} with {len(panel.series)} series, {model.lags} lags and "
                f"{settings.draws:,} draws needs about {needs[label] / 2**30:,.0f} GB of memory, "
                f"and the limit is {limits.FIT_BYTES // 2**30} GB. Use fewer of one of them."
            )
    return max(needs.values())


def _check_models(study: Study, panel: Panel, settings: Settings) -> list[str]:
    notices = []
    for entry in study.models:
        notices += entry.model.check(panel)
        try:
            entry.model.drivers(panel).ahead(with_quarter_ends(panel, settings.horizons)[-1])
        except InputError as error:
            raise InputError(
                f"{error} Extend its column, or give it `future` or `future_file` under "
                '[regressors]: `future = "hold"` assumes no change.'
            ) from None
    return list(dict.fromkeys(notices))


def _seasonal_warnings(study: Study, panel: Panel) -> list[str]:
    warnings = dict.fromkeys(entry.model.seasonal_warning(panel) for entry in study.models)
    return [f"Caution: {warning[0].lower()}{warning[1:]}" for warning in warnings if warning]


def _in_use(study: Study, dataset: Dataset) -> list[Regressor]:
    """The regressors that some model has."""
    chosen = [entry.model.regressors for entry in study.models]
    return [
        own
        for own in dataset.regressors
        if any(names is None or own.name in names for names in chosen)
    ]


def _whole(dataset: Dataset, settings: Settings) -> Panel:
    return with_regressors(dataset.panel, dataset.regressors, settings.horizons)


def _window(
    dataset: Dataset, origin: str | pd.Period, length: int | None, settings: Settings
) -> Panel:
    panel = dataset.panel_at(origin)
    if panel is None:
        raise InputError(f"No vintage ends in {origin}.")
    panel = panel.window(origin, length) if length else panel
    return with_regressors(panel, dataset.regressors, settings.horizons)


def _plan_backtest(study: Study, dataset: Dataset, settings: Settings, memory: int) -> Preflight:
    options = study.backtest
    wanted = _wanted_origins(study, dataset.panel, settings)
    wanted, cautions = _with_known_futures(study, dataset, wanted, settings.horizons[-1])
    usable, omissions = _with_vintages(dataset, wanted)
    origins: list[pd.Period] = []
    notices: list[str] = []
    # Last first: a fault there is no matter of starting later.
    for origin in reversed(usable):
        try:
            found = _check_models(
                study, _window(dataset, origin, options.window, settings), settings
            )
        except InputError as error:
            if options.first_origin or not origins:
                raise InputError(f"At origin {origin}: {error}") from None
            notices.append(f"Earlier origins are left out, since at {origin}: {error}")
            break
        notices = notices if origins else found
        origins.append(origin)
    origins.reverse()
    notices += _seasonal_warnings(study, _window(dataset, origins[-1], options.window, settings))
    notices += cautions
    if any(entry.model.dummies for entry in study.models):
        notices.append("Every origin knew the dummies' periods, which were chosen with hindsight.")
    if not options.first_origin:
        notices.append(f"The first origin is {origins[0]}; --first-origin chooses another.")
    notices += omissions
    skipped = tuple(wanted.difference(usable))
    return Preflight(
        tuple(origins), skipped, settings, memory, tuple(notices), dataset, options.window
    )


def _with_vintages(dataset: Dataset, origins: pd.PeriodIndex) -> tuple[pd.PeriodIndex, list[str]]:
    """The origins that have a vintage, and what to say of the others."""
    has_vintage = np.array([dataset.has_vintage(origin) for origin in origins])
    if not has_vintage.any():
        raise InputError(
            f"No origin from {origins[0]} to {origins[-1]} has a vintage that ends in it. Choose "
            "other origins, or set `real_time = false` under [data]."
        )
    if has_vintage.all():
        return origins, []
    skipped = describe_periods(list(origins[~has_vintage]))
    return origins[has_vintage], [
        f"No vintage ends in these origins, which are skipped: {skipped}."
    ]


def _with_known_futures(
    study: Study, dataset: Dataset, origins: pd.PeriodIndex, steps: int
) -> tuple[pd.PeriodIndex, list[str]]:
    """By default, a backtest ends where its regressors' futures do. Also gives what to say."""
    regressors = _in_use(study, dataset)
    notices = list(describe_futures(regressors, is_backtest=True))
    ends = [own.levels.index.max() for own in regressors if not own.is_held]
    if not ends or study.backtest.last_origin:
        return origins, notices
    targets = origins + steps
    if dataset.panel.quarterly:
        targets = targets.asfreq("Q").asfreq("M")
    covered = origins[targets <= min(ends)]
    if not 0 < len(covered) < len(origins):
        return origins, notices
    notices.append(f"The last origin is {covered[-1]}, since a regressor ends in {min(ends)}.")
    return covered, notices


def _wanted_origins(study: Study, panel: Panel, settings: Settings) -> pd.PeriodIndex:
    """By default, from the middle of the sample to the last origin that has an actual to score."""
    options, periods = study.backtest, panel.periods
    span = f"the data run from {periods[0]} to {panel.origin}"
    if options.window and options.window > len(panel) - settings.horizons[0]:
        raise InputError(
            f"A window of {options.window} periods leaves nothing to forecast: {span}."
        )
    first = periods[max((len(panel) + 1) // 2, options.window or 0) - 1]
    last = panel.origin - settings.horizons[0]
    if options.last_origin:
        last = parse_period(options.last_origin, like=periods)
        first = min(first, last)
    if options.first_origin:
        first = parse_period(options.first_origin, like=periods)
    for origin in (first, last) if options.last_origin else (first,):
        if not periods[0] <= origin <= panel.origin:
            raise InputError(f"The origin {origin} is outside the sample: {span}.")
    if first + settings.horizons[0] > panel.origin:
        raise InputError(
            f"From origin {first}, no forecast at horizon {settings.horizons[0]} could be scored: "
            f"{span}. Choose an earlier --first-origin."
        )
    return pd.period_range(first, last)[:: options.step]
