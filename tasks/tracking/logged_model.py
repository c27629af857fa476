"""Sending an edition's forecast to MLflow as a logged model."""

import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import mlflow.pyfunc
from mlflow import MlflowClient
from mlflow.entities import LoggedModelOutput, Run
from mlflow.models import Model, ModelSignature
from mlflow.types import ParamSchema, ParamSpec

from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.servers.environment import variables
from ordervar.tasks.tracking import model

__all__ = ["log_model"]

_NAME = "forecast"


def log_model(client: MlflowClient, run: Run, tables: RunTables) -> None:
    """As the run's output, so that `runs:/ID/forecast` names it."""
    with tempfile.TemporaryDirectory() as scratch:
        data, whole = Path(scratch, "edition"), Path(scratch, "model")
        data.mkdir()
        draws = model.write_model(tables, data)
        [edition] = tables["editions"].to_dict("records")
        described = {key: str(edition[key]) for key in ("edition", "origin", "vintage")}
        described["kept_draws"] = ", ".join(f"{own} {count}" for own, count in draws.items())[:500]
        run_id = run.info.run_id
        logged = client.create_logged_model(run.info.experiment_id, _NAME, run_id, params=described)
        try:
            _save(data, whole, Model(run_id=run_id, model_id=logged.model_id))
            client.log_model_artifacts(logged.model_id, str(whole))
            client.finalize_logged_model(logged.model_id, "READY")
            client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
        except Exception:
            client.delete_logged_model(logged.model_id)
            raise


def _save(data: Path, path: Path, described: Model) -> None:
    """With no schema for the input, since any series and figures may be a scenario's columns."""
    parameters = [
        ParamSpec(name, "boolean" if isinstance(default, bool) else "string", default)
        for name, default in model.PARAMETERS.items()
    ]
    # Or it would copy the files of any project in the working folder.
    with variables({"MLFLOW_UV_AUTO_DETECT": "false"}), warnings.catch_warnings():
        # MLflow would run an example, which takes seconds, and infer a schema from it.
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        mlflow.pyfunc.save_model(
            str(path),
            loader_module=model.__name__,
            data_path=str(data),
            mlflow_model=described,
            signature=ModelSignature(params=ParamSchema(parameters)),
            pip_requirements=[f"ordervar=={version('ordervar')}"],
        )
