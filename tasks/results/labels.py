"""A run's labels in the store, and in sentences that were stored with the series' own names."""

import re
from collections.abc import Mapping
from dataclasses import asdict, fields

import pandas as pd

from ordervar.core.data.transforms import get_transform
from ordervar.tasks.sources.labels import Label, Labels, label_series
from ordervar.tasks.store import Store
from ordervar.tasks.study import Study

__all__ = ["record_labels", "stored_labels", "with_labels"]

_FIELDS = [field.name for field in fields(Label)]


def record_labels(store: Store, run_id: int, labels: Labels) -> None:
    store.replace(run_id, {"labels": pd.DataFrame(map(asdict, labels.values()))})


def stored_labels(store: Store, run_id: int) -> Labels:
    """In the study's order. A run from before there were labels gets the defaults."""
    rows, series, derived = store.read_all(run_id, ["labels", "series", "derived_series"]).values()
    if len(rows):
        found = {row.series: Label(*row) for row in rows[_FIELDS].itertuples(index=False)}
        return {name: found[name] for name in (*series["series"], *derived["series"])}
    if series.empty:
        return {}
    study = Study.model_validate(store.run(run_id).study)
    transforms = dict(zip(series["series"], map(get_transform, series["transform"]), strict=True))
    return label_series(study, transforms, monthly=store.panel(run_id).periods.freqstr == "M")


def with_labels(sentence: str, names: Mapping[str, str]) -> str:
    """Labels for the series that a note lists. A name that is also a word is left in its prose."""
    renamed = sorted((name for name in names if names[name] != name), key=len, reverse=True)
    if not renamed:
        return sentence
    before, after = r"(^|[:;,] |\d in |\()", r"(?=[,.;)]| in \d| \(| and \d| [+-]?\d)"
    pattern = f"{before}({'|'.join(map(re.escape, renamed))}){after}"
    return re.sub(pattern, lambda found: found[1] + names[found[2]], sentence)
