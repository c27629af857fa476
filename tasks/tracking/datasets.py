"""The data behind a run, as MLflow's datasets describe them. The values stay in the store."""

import hashlib
import json

import pandas as pd

from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["input_checksum", "outside_dataset", "run_dataset"]

_DIGEST, _LONGEST_NAME, _MOST_FILES = 16, 250, 20


def input_checksum(files: pd.DataFrame) -> str:
    """Of the raw input; of several, the SHA-256 of their checksums."""
    checksums = sorted(files["checksum"])
    together = hashlib.sha256("".join(checksums).encode()).hexdigest()
    return str(checksums[0]) if len(checksums) == 1 else together


def run_dataset(tables: RunTables) -> dict[str, str]:
    """Runs on the same values share a digest, whichever files those came from."""
    files = tables["inputs"]
    if tables.run.kind == "select":
        return _dataset(", ".join(files["name"]), input_checksum(files), files)
    panel = tables.store.panel(tables.run.id)
    columns = [{"type": "double", "name": name} for name in panel.series]
    profile = {"num_rows": len(panel), "num_elements": panel.values.size}
    name = f"{panel.periods[0]} to {panel.origin}, {tables.run.name}"
    return _dataset(name, panel.checksum, files) | {
        "schema": json.dumps({"mlflow_colspec": columns}),
        "profile": json.dumps(profile),
    }


def outside_dataset(tables: RunTables, label: str) -> dict[str, str]:
    files = where(tables["outside_sources"], model=label)
    return _dataset(", ".join(files["name"]), input_checksum(files), files)


def _dataset(name: str, checksum: str, files: pd.DataFrame) -> dict[str, str]:
    source = dict(files[["name", "checksum"]].tail(_MOST_FILES).to_numpy())
    if len(files) > _MOST_FILES:
        source["and"] = f"{len(files) - _MOST_FILES} more, in `ordervar export inputs`"
    return {
        "name": name[:_LONGEST_NAME],
        "digest": checksum[:_DIGEST],
        "source_type": "code",  # MLflow's one type that takes any description
        "source": json.dumps({"tags": source}),
    }
