"""One fit, as a worker runs it. A worker's process imports this, and so no Prefect."""

import time
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from ordervar.core.data.panel import Panel
from ordervar.core.fitting.model import Model
from ordervar.core.settings import Settings
from ordervar.tasks.orchestration.shipping import pack, unpack
from ordervar.tasks.planning.plan import Unit
from ordervar.tasks.store import Fit

__all__ = ["FitRequest", "fit"]


@dataclass(frozen=True)
class FitRequest:
    """All that a worker needs for one fit: it has no store, and no later data."""

    label: str
    model: Model | bytes  # a user's travels packed, and only `fit` unpacks it
    panel: Panel
    settings: Settings
    chain: int

    @classmethod
    def of(cls, unit: Unit) -> "FitRequest":
        job, configuration = unit.job, unit.job.configuration
        return cls(configuration.label, configuration.model, job.panel, job.settings, unit.chain)

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self.model, Model) and self.model.own_code:
            return vars(self) | {"model": pack(self.model)}
        return vars(self)

    def __str__(self) -> str:
        return f"{self.label} at {self.panel.origin}, chain {self.chain}"


def fit(work: FitRequest) -> Fit:
    threadpool_limits(1)  # for a Dask worker's sake: BLAS's threads change the last digits
    model = unpack(work.model) if isinstance(work.model, bytes) else work.model
    panel, settings, chain = work.panel, work.settings, work.chain
    started = time.thread_time()
    arrays = model.sample(panel, settings, chain).to_arrays()
    seconds = time.thread_time() - started
    return Fit(model.fingerprint(panel, settings, chain), panel, arrays, seconds)
