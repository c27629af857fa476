"""From posteriors to the rows of the store's tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from ordervar.core.fitting.diagnostics import problems
from ordervar.core.fitting.posterior import Posterior
from ordervar.tasks.planning.plan import Failure
from ordervar.tasks.store import Frames

__all__ = [
    "Results",
    "convergence_warning",
    "evaluation",
    "explain",
    "tabulate",
]


class Results(NamedTuple):
    """Several posteriors' tables, stacked under their models and origins."""

    tables: Frames
    failures: list[Failure]


def tabulate(
    batch: Iterable[tuple[str, Posterior]], make: Callable[[Posterior], Frames]
) -> Results:
    """A posterior whose tables cannot be made is reported, and leaves no rows."""
    parts, failures = defaultdict(list), []
    for label, posterior in batch:
        key = {"model": label, "origin": str(posterior.panel.origin)}
        try:
            tables = make(posterior)
        except Exception as error:
            failures.append(Failure(**key, message=explain(error)))
            continue
        for name, table in tables.items():
            parts[name].append(table.assign(**key)[[*key, *table]])
    return Results({name: pd.concat(own) for name, own in parts.items()}, failures)


def evaluation(posterior: Posterior, actuals: pd.DataFrame) -> Frames:
    return {"forecasts": posterior.forecast().summary(actuals), **posterior.tables()}


def convergence_warning(diagnostics: pd.DataFrame) -> list[str]:
    """One warning for all of a run's poor fits, with the latest example of each complaint."""
    fits = diagnostics.groupby(["origin", "model"])
    poor = 0
    examples: dict[str, str] = {}
    for (origin, model), own in fits:
        found = problems(dict(zip(own["name"], own["value"], strict=True)))
        poor += bool(found)
        examples |= {name: f"\n  {model} at {origin}: {text}" for name, text in found.items()}
    headline = (
        f"Warning: {poor} of {fits.ngroups} fits are poor; see `ordervar export diagnostics`."
    )
    return [headline + "".join(examples.values())] if poor else []


def explain(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
