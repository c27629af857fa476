"""The configurations of a run: a study's models as they stand, or crossed with a sweep's axes."""

import json
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.model import Model
from ordervar.core.models.registry import settings_of, with_settings
from ordervar.tasks.inputs.limits import check_limit
from ordervar.tasks.study import Study
from ordervar.tasks.study.fields import repeated

__all__ = ["Configuration", "listed_configurations", "swept_configurations"]

MOST_CONFIGURATIONS = 10_000


@dataclass(frozen=True)
class Configuration:
    """A model with the data that it sees. `entry` is the label of its model in the study."""

    label: str
    entry: str
    model: Model
    series: tuple[str, ...]
    window: int | None
    swept: Mapping[str, Any] = field(default_factory=dict)


class _Setter(Protocol):
    def __call__(self, configuration: Configuration, value: Any) -> Configuration | None:
        """The configuration with an axis at that value, or None if the axis does not apply."""


def listed_configurations(
    study: Study, series: tuple[str, ...], window: int | None
) -> list[Configuration]:
    models = study.labelled_models
    return [Configuration(label, label, model, series, window) for label, model in models.items()]


def swept_configurations(study: Study, series: tuple[str, ...]) -> list[Configuration]:
    """Every combination, labelled by what differs, as in `bvarsv lags=2 window=80`."""
    points = listed_configurations(study, series, study.backtest.window)
    for axis, values, setter in _axes(study, series):
        applies = [setter(point, next(iter(values.values()))) is not None for point in points]
        if not any(applies):
            known = {path for point in points for path in _paths(settings_of(point.model))}
            if axis in study.sweep.settings and axis not in known:
                raise unknown("setting in [sweep]", axis, sorted(known - {"name", "lags"}))
            raise InputError(f"The sweep varies `{axis}`, which applies to none of its models.")
        size = sum(len(values) if varies else 1 for varies in applies)
        check_limit(size, MOST_CONFIGURATIONS, "The sweep", "configurations or more")
        points = [varied for point in points for varied in _vary(point, axis, values, setter)]
    if twice := repeated(point.label for point in points):
        raise InputError(f"Two configurations are called '{twice[0]}'. Change a model's label.")
    return points


def _vary(
    point: Configuration, axis: str, values: Mapping[str, Any], setter: _Setter
) -> Iterator[Configuration]:
    for text, value in values.items():
        if (varied := setter(point, value)) is None:
            yield point
            return
        word = axis.removesuffix(".name").rpartition(".")[2]
        mark = f" {word}={text}" if len(values) > 1 else ""
        shown = value if isinstance(value, int | float) else text
        yield replace(varied, label=point.label + mark, swept={**point.swept, axis: shown})


def _axes(study: Study, series: tuple[str, ...]) -> list[tuple[str, dict[str, Any], _Setter]]:
    """Each axis with its values by name. A prior is chosen before its own settings are."""
    sweep = study.sweep
    for names in (*sweep.series.values(), *sweep.orderings.values()):
        if isinstance(names, str):
            continue
        if strangers := [name for name in names if name not in series]:
            raise unknown("series in [sweep]", strangers[0], series)
        if twice := repeated(names):
            raise InputError(f"Series '{twice[0]}' is given twice in one list of [sweep].")
    paths = sorted(sweep.settings, key=lambda path: path.removesuffix(".name").count("."))
    axes: list[tuple[str, dict[str, Any], _Setter]] = [
        *((path, _named(path, sweep.settings[path]), partial(_set, path=path)) for path in paths),
        ("lags", _named("lags", sweep.lags), partial(_set, path="lags")),
        ("window", _named("window", sweep.window), _set_window),
        ("series", sweep.series, _set_series),
        ("ordering", sweep.orderings, _set_ordering),
    ]
    return [(axis, values, setter) for axis, values, setter in axes if values]


def _named(axis: str, values: Sequence[Any]) -> dict[str, Any]:
    named = {value if isinstance(value, str) else json.dumps(value): value for value in values}
    if len(named) < len(values):
        raise InputError(f"The sweep gives a value of `{axis}` twice.")
    return named


def _set(configuration: Configuration, value: Any, *, path: str) -> Configuration | None:
    specification = settings_of(configuration.model)
    if path not in set(_paths(specification)):
        return None
    if path == "lags" and not configuration.model.uses_lags:
        return None
    if path in ("seasonal", "regressor_lags") and not configuration.model.takes_drivers:
        return None
    *parents, key = path.removesuffix(".name").split(".")
    table = specification
    for parent in parents:
        table = table[parent]
    if isinstance(table[key], dict) and "name" in table[key] and isinstance(value, str):
        # Another prior has other settings, so it starts from its defaults.
        value = table[key] if table[key]["name"] == value else {"name": value}
    table[key] = deepcopy(value)
    return replace(configuration, model=with_settings(configuration.model, specification))


def _set_window(configuration: Configuration, value: Any) -> Configuration:
    return replace(configuration, window=None if value == "expanding" else value)


def _set_series(configuration: Configuration, value: Any) -> Configuration:
    return replace(configuration, series=tuple(value))


def _set_ordering(configuration: Configuration, value: Any) -> Configuration | None:
    series = configuration.series
    if not configuration.model.depends_on_ordering:
        return None
    if isinstance(value, str):
        return replace(configuration, series=series[::-1] if value == "reversed" else series)
    if missing := [name for name in series if name not in value]:
        raise InputError(f"An ordering in [sweep] must place every series, '{missing[0]}' too.")
    return replace(configuration, series=tuple(name for name in value if name in series))


def _paths(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, Mapping):
            yield from _paths(value, f"{prefix}{key}.")
