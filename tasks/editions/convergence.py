"""Which of an update's fits should run longer, and the plan in which they do."""

from collections.abc import Collection
from dataclasses import replace

from ordervar.tasks import progress
from ordervar.tasks.inputs.limits import FIT_BYTES
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.results.runs import record_fits, record_notices
from ordervar.tasks.store import Store

__all__ = ["lengthen", "unconverged"]

# The diagnostics that longer chains improve. The others describe the model or the data.
_OF_MIXING = ("forecast_error_max", "chain_gap_max", "precedence_gap_mean", "precedence_gap_max")


def unconverged(store: Store, run_id: int, labels: Collection[str]) -> list[str]:
    """Those of the run's models whose chains have not mixed well enough."""
    progress.begin("Checking convergence")
    found = []
    for estimate in store.estimates(run_id):
        if estimate.model in labels:
            problems = store.posterior(run_id, estimate.model).problems()
            if any(name in problems for name in _OF_MIXING):
                found.append(estimate.model)
    return found


def lengthen(store: Store, run_id: int, plan: Plan, labels: Collection[str]) -> Plan:
    """The plan with these models' warm-up and draws doubled, which the run now rests on.

    A longer fit has an identity of its own, so it is stored and resumed like any other.
    """
    jobs, notices, memory = [], [], plan.memory
    for job in plan.jobs:
        label, short = job.configuration.label, job.settings
        longer = short.model_copy(update={"draws": 2 * short.draws, "burn": 2 * short.burn})
        needs = job.configuration.model.memory(job.panel, longer)
        if label in labels and needs <= FIT_BYTES:
            job, memory = replace(job, settings=longer), max(memory, needs)
            notices.append(
                f"{label} had not converged with {short.draws:,} draws a chain, so it is run "
                f"again with {longer.draws:,}, after {longer.burn:,} warm-up sweeps."
            )
        jobs.append(job)
    plan = replace(plan, jobs=jobs, memory=memory)
    with store.transaction():
        record_fits(store, run_id, plan)
        record_notices(store, run_id, notices)
    return plan
