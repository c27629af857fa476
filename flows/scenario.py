"""Publishing an edition's trial scenario, or withdrawing a scenario."""

from typing import Literal

from ordervar.core.errors import unknown
from ordervar.tasks.editions.edition import one_update_at_a_time
from ordervar.tasks.editions.trials import edition_with, publish_scenario, withdraw_scenario
from ordervar.tasks.orchestration.flow import flow
from ordervar.tasks.orchestration.steps import step
from ordervar.tasks.results.runs import Outcome
from ordervar.tasks.store import Store

__all__ = ["scenario"]

_ACTIONS = {"publish": publish_scenario, "withdraw": withdraw_scenario}


@flow
def scenario(
    action: Literal["publish", "withdraw"],
    name: str,
    run: int | None = None,
    home: str | None = None,
) -> Outcome:
    """Put a trial scenario into its edition's report, or remove a scenario from the edition.

    Args:
        action: publish or withdraw.
        name: The scenario's name, which is its file's without the suffix.
        run: The edition's run; by default the latest edition's.
        home: The folder that holds all state.
    """
    if action not in _ACTIONS:
        raise unknown("action", action, _ACTIONS)
    store = Store(home)
    edition = edition_with(store, name, run)
    with one_update_at_a_time(store.home, edition.name):
        return Outcome(edition.id, step(_ACTIONS[action], store, edition.id, name))
