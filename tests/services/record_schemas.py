"""Record the schemas that new homes start from. Run it after pinning another Prefect or MLflow.

python tests/services/record_schemas.py
"""

import tempfile
from pathlib import Path

from ordervar.tasks.servers.databases import dump_schema
from ordervar.tasks.servers.environment import NO_TELEMETRY, set_defaults

if __name__ == "__main__":
    set_defaults(NO_TELEMETRY)
    from ordervar.tasks.orchestration import local_server
    from ordervar.tasks.tracking import database

    for library, module in {"prefect": local_server, "mlflow": database}.items():
        with tempfile.TemporaryDirectory() as state:
            module.migrate(path := Path(state) / "empty.db")
            module.SCHEMA.write_text(dump_schema(path, library), encoding="utf-8")
