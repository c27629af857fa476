"""How an edition's models differ from those of the edition before, in sentences."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError
from ordervar.core.fitting.model import Model
from ordervar.core.models.registry import build_model, settings_of, with_settings
from ordervar.tasks.editions.pool import stored_weights
from ordervar.tasks.store import Store

__all__ = ["changed_models", "on_models", "on_regressors"]


def on_models(
    store: Store, earlier_run: int, models: dict[str, Model], weights: pd.DataFrame | None
) -> Iterator[str]:
    """Nothing if these models and pool weights are the earlier run's."""
    changes = list(changed_models(store, earlier_run, models).values())
    changes += _pool_change(stored_weights(store, earlier_run), weights)
    if changes:
        yield " ".join(["The model has changed, so the forecast moves not only on news.", *changes])


def changed_models(store: Store, earlier_run: int, models: dict[str, Model]) -> dict[str, str]:
    """A sentence for each label that stands for another model than in the earlier run."""
    rows = store.read(earlier_run, "models")
    before = dict(zip(rows["model"], map(json.loads, rows["specification"]), strict=True))
    # Release 0.1 did not record it, and had only version 1.
    versions = dict(zip(rows["model"], rows["sampler_version"].fillna(1), strict=True))
    changes = {label: f"{label} is new." for label in models if label not in before}
    changes |= {label: f"{label} is left out." for label in before if label not in models}
    for label, model in models.items():
        if label not in before:
            continue
        if before[label]["name"] != model.name:
            changes[label] = f"{label} is now {model.name}, and was {before[label]['name']}."
        elif _digest(earlier := build_model(before[label])) != _digest(model):
            changes[label] = f"The code of {label} has changed."
        elif settings_of(earlier) != settings_of(model):
            changes[label] = _difference(label, earlier, model)
        elif versions[label] != model.sampler_version:
            changes[label] = f"{label} has been corrected in this version of ordervar."
    return changes


def on_regressors(store: Store, earlier_run: int, run_id: int) -> Iterator[str]:
    """Nothing if the outside regressors have the values that the earlier run was given."""
    before, now = (store.read(run, "regressors") for run in (earlier_run, run_id))
    if before.empty or now.empty:
        return
    shared = before.merge(now, on=["regressor", "period"]).dropna()
    moved = shared[~np.isclose(shared["value_x"], shared["value_y"], rtol=1e-12, atol=0.0)]
    if not moved.empty:
        yield (
            "Regressors that differ from what the last edition took as given, from "
            f"{moved['period'].min()} on: {', '.join(moved['regressor'].unique())}."
        )


def _digest(model: Model) -> str | None:
    return model.own_code.digest if model.own_code else None


def _difference(label: str, earlier: Model, model: Model) -> str:
    before, now = settings_of(earlier), settings_of(model)
    changed = [key for key in now if before[key] != now[key]]
    was, has = ({key: _name(own[key]) for key in changed} for own in (before, now))
    # A prior's name stands for its defaults, which may not say enough.
    if not _gives(model, now | was, before):
        was, has = ({key: own[key] for key in changed} for own in (before, now))
    return (
        f"{label} now has {_as_toml(has)}. To keep the earlier model, give it {_as_toml(was)} "
        "under [[models]]."
    )


def _pool_change(before: pd.DataFrame | None, now: pd.DataFrame | None) -> list[str]:
    if before is None and now is None:
        return []
    if before is None:
        return ['The pool is new: `pool = "none"` under [forecast] turns it off.']
    if now is None:
        return ["The pool is no longer published."]
    moved = (now - before).abs().max().max()
    return [f"The pool's weights moved by up to {moved:.2g}."] if moved > 0 else []


def _name(setting: Any) -> Any:
    return setting.get("name", setting) if isinstance(setting, dict) else setting


def _gives(model: Model, settings: dict[str, Any], wanted: dict[str, Any]) -> bool:
    try:
        return settings_of(with_settings(model, settings)) == wanted
    except InputError:
        return False


def _as_toml(settings: dict[str, Any]) -> str:
    return ", ".join(
        f"no `{key}`" if value is None else f"`{key} = {_literal(value)}`"
        for key, value in settings.items()
    )


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(k)} = {_literal(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)
