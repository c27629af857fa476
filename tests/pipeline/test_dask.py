import os
import subprocess
import sys
from contextlib import ExitStack

from distributed import Client, LocalCluster

from ordervar.tasks.store import Store
from support.scripted import IMPORTABLE, write_study
from support.stages import exports, fit_and_score, plan_of

OWN_MODEL = """
from ordervar.core import PathModel

class Resampled(PathModel):
    def simulate(self, history, horizon, count, rng):
        return rng.choice(history.to_numpy(), (count, horizon))
"""


def test_dask_gives_the_local_numbers_though_a_worker_is_killed(
    tmp_path, home, scripted, prefect_api
):
    (tmp_path / "mine.py").write_text(OWN_MODEL)
    study = write_study(tmp_path, "[sweep]\nlags = [1, 2]", models=("scripted", "mine:Resampled"))
    plan, cue = plan_of(study, "sweep"), tmp_path / "die"
    cue.touch()
    with ExitStack() as stack:
        cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        address = stack.enter_context(cluster).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        environment = os.environ | IMPORTABLE | {"DIE_ONCE": str(cue)}
        del environment["PREFECT_API_URL"]  # each task brings it along
        elsewhere = tmp_path / "elsewhere"
        elsewhere.mkdir()
        workers = [subprocess.Popen(command, env=environment, cwd=elsewhere) for _ in range(2)]
        for worker in workers:
            stack.enter_context(worker)
            stack.callback(worker.kill)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=200)
        for name in ("data.csv", "mine.py"):  # workers get windows and code, and read no file
            (tmp_path / name).unlink()
        run_id = fit_and_score(home, plan, scheduler=address)
        assert {worker.poll() for worker in workers} == {None, -9}
    assert Store(home).read(run_id, "failures").empty
    local = fit_and_score(tmp_path / "local", plan)
    assert exports(home, run_id) == exports(tmp_path / "local", local)
