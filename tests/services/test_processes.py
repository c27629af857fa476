"""Long runs of fits move from threads to processes, and nothing else changes."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from ordervar.core.errors import FitError
from ordervar.tasks.orchestration import processes
from ordervar.tasks.orchestration.processes import Dispatcher
from support.desk import wait_until
from support.scripted import write_study
from support.stages import exports, fit_and_score, plan_of

KILLED_DURING_A_CALL = """
import os, time
from ordervar.tasks.orchestration import processes
processes._SECONDS_WORTH_A_PROCESS = -1
dispatcher = processes.Dispatcher(workers=2, tasks=9)
dispatcher.call(abs, 0)
print(dispatcher.call(lambda _: os.getpid(), None), flush=True)
dispatcher.call(lambda owner: (os.kill(owner, 9), time.sleep(600)), os.getpid())
"""


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(processes, "_SECONDS_WORTH_A_PROCESS", -1)
    monkeypatch.setattr(processes, "_FEWEST_CALLS_A_PROCESS", 1)


def where(dispatcher):
    return dispatcher.call(lambda _: os.getpid(), None)


@pytest.mark.parametrize(("tasks", "seconds"), [(99, 20), (8, -1)], ids=["short", "few calls"])
def test_little_work_stays_in_its_thread(tasks, seconds, monkeypatch):
    monkeypatch.setattr(processes, "_SECONDS_WORTH_A_PROCESS", seconds)
    dispatcher = Dispatcher(workers=2, tasks=tasks)
    assert {where(dispatcher) for _ in range(3)} == {os.getpid()}


def test_an_error_or_a_death_costs_only_its_own_call(eager):
    def fail(message):
        print("noise on standard output")
        raise FitError(message)

    dispatcher = Dispatcher(workers=2, tasks=9)
    assert where(dispatcher) == os.getpid()  # nothing is known of the pace yet
    first = where(dispatcher)
    with pytest.raises(FitError, match="broke down"):
        dispatcher.call(fail, "broke down")
    assert where(dispatcher) == first != os.getpid()
    with pytest.raises(ChildProcessError, match="code -9"):
        dispatcher.call(signal.raise_signal, signal.SIGKILL)
    second = where(dispatcher)
    assert second not in (first, os.getpid())
    dispatcher.close()
    assert not psutil.pid_exists(second)


def test_a_process_ends_with_its_owner():
    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    done = subprocess.run([sys.executable, "-c", KILLED_DURING_A_CALL], stdout=subprocess.PIPE)
    assert done.returncode == -signal.SIGKILL
    wait_until(lambda: has_ended(int(done.stdout)), seconds=60)


def test_processes_give_the_numbers_of_threads(tmp_path, prefect_api, eager, monkeypatch):
    started = []
    monkeypatch.setattr(
        processes, "_Process", lambda kind=processes._Process: started.append(1) or kind()
    )
    plan = plan_of(write_study(tmp_path))
    alone = exports(tmp_path / "one", fit_and_score(tmp_path / "one", plan, workers=1))
    assert not started
    assert exports(tmp_path / "two", fit_and_score(tmp_path / "two", plan, workers=2)) == alone
    assert started
