"""`ordervar.core.scenarios`, as release 0.1 documented it."""

from ordervar.core.faces.scenarios import Scenario, condition
from ordervar.core.forecast.operations.condition.conditions import Conditions

__all__ = ["Conditions", "Scenario", "condition"]
