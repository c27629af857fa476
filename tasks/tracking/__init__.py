"""MLflow: a parent run for each of ours and a child for each model."""

from ordervar.tasks.tracking.client import Logged, log_run

__all__ = ["Logged", "log_run"]
