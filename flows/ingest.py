"""Read a study's sources, and keep them as they arrived."""

from pathlib import Path

from ordervar.tasks import progress
from ordervar.tasks.orchestration.steps import load, stage
from ordervar.tasks.sources import Dataset
from ordervar.tasks.store import Store
from ordervar.tasks.study import Study

__all__ = ["ingest"]


@stage
def ingest(home: Path, study: Study, *, allow_stale: bool = True) -> Dataset:
    """Read the sources, and store each file or reply under its checksum.

    Unless `allow_stale`, a source that is down is an error even if the cache has a copy.
    """
    progress.begin("Reading the data")
    dataset = load(home, study, allow_stale=allow_stale)
    Store(home).save_inputs(dataset.inputs)
    return dataset
