"""Turn stored fits into forecasts, scored against the run's actuals."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ordervar.core.fitting.posterior import Posterior
from ordervar.tasks import progress
from ordervar.tasks.orchestration.capacity import count_workers
from ordervar.tasks.orchestration.flow import flow
from ordervar.tasks.orchestration.steps import SUMMARISE, Batch, open_workers
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.results.derived import backtest_rows
from ordervar.tasks.results.runs import record_failures, record_notices
from ordervar.tasks.results.tabulation import convergence_warning, evaluation
from ordervar.tasks.store import Estimate, Frames, Store

__all__ = ["evaluate", "score_derived", "write_tables"]

# Much of this work holds the GIL, so more threads would only hold more posteriors.
_MOST_THREADS = 4


@flow
def evaluate(home: Path, run_id: int, workers: int | None = None) -> None:
    """Scores are made afresh in every run, so that a revision leaves none stale."""
    store = Store(home)
    estimates = store.estimates(run_id)
    progress.begin("Scoring", len(estimates))
    make = partial(evaluation, actuals=store.actuals(run_id))
    write_tables(store, run_id, estimates, make, workers)
    record_notices(store, run_id, convergence_warning(store.read(run_id, "diagnostics")))


def score_derived(store: Store, run_id: int, plan: Plan, workers: int | None) -> None:
    """In a backtest. They need paths, which no other score does."""
    estimates = store.estimates(run_id)
    progress.begin("Scoring derived series", len(estimates))
    write_tables(store, run_id, estimates, partial(backtest_rows, plan=plan), workers)


def write_tables(
    store: Store,
    run_id: int,
    estimates: Sequence[Estimate],
    make: Callable[[Posterior], Frames],
    workers: int | None,
) -> None:
    """Store the tables that `make` gives for each posterior, holding few of them at a time."""
    batches = ((len(some), Batch(some, make)) for some in store.posteriors(run_id, estimates))
    with open_workers(min(count_workers(workers), _MOST_THREADS)) as runner:
        for arrived in runner.stream(SUMMARISE, batches):
            with store.transaction():
                for _, results in arrived:
                    if isinstance(results, Exception):
                        raise results
                    store.write(run_id, results.tables)
                    record_failures(store, run_id, results.failures)
            progress.advance(sum(count for count, _ in arrived))
