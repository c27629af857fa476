"""Moving long work from threads to processes.

A sampler holds the GIL for the Python between its kernels, about an eighth of its time, so threads
wait for each other, and the more so the more there are. A process never waits, but takes seconds
to start. So work begins in threads, and moves once its pace shows that the start will be repaid.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import cloudpickle
import psutil

__all__ = ["Dispatcher"]

Work = TypeVar("Work")
Result = TypeVar("Result")

_SECONDS_WORTH_A_PROCESS = 20.0
# An update's few chains gain seconds from processes, and would nearly double its memory.
_FEWEST_CALLS_A_PROCESS = 4


class Dispatcher:
    """Runs each of `tasks` calls in the thread that asks, or in a process kept for that thread."""

    def __init__(self, workers: int, tasks: int) -> None:
        self._workers, self._unstarted = workers, tasks
        self._timings: list[float] = []
        self._has_moved = self._is_closed = False
        self._processes: dict[int, _Process] = {}
        self._lock = threading.Lock()

    def call(self, function: Callable[[Work], Result], work: Work) -> Result:
        if process := self._process_for_this_thread():
            return process.call(function, work)
        started = time.thread_time()
        result = function(work)
        self._timings.append(time.thread_time() - started)
        return result

    def close(self) -> None:
        """Stop the processes, also in the middle of a call."""
        with self._lock:
            self._is_closed = True
            for process in self._processes.values():
                process.stop()

    def _process_for_this_thread(self) -> "_Process | None":
        thread = threading.get_ident()
        with self._lock:
            self._has_moved = self._has_moved or self._is_worth_moving()
            self._unstarted -= 1
            if self._is_closed or not self._has_moved:
                return None
            if thread not in self._processes or self._processes[thread].has_ended():
                self._processes[thread] = _Process()
            return self._processes[thread]

    def _is_worth_moving(self) -> bool:
        if self._workers == 1 or not self._timings:
            return False
        if self._unstarted < _FEWEST_CALLS_A_PROCESS * self._workers:
            return False
        pace = sum(self._timings) / len(self._timings)
        return pace * self._unstarted / self._workers > _SECONDS_WORTH_A_PROCESS


class _Process:
    """This module as a program. multiprocessing would run the user's script anew in each."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for its owner, who then stops it
        )

    def call(self, function: Callable[[Work], Result], work: Work) -> Result:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            requests.write(cloudpickle.dumps((function, work)))
            requests.flush()
            outcome: Result | Exception = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            raise ChildProcessError(
                f"Its process ended with code {self._process.returncode}. If memory ran out, "
                "lower --workers."
            ) from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):  # a request may be half-sent
                pipe.close()


def _serve(owner: psutil.Process) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_end_with, args=[owner], daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            replies.write(cloudpickle.dumps(_outcome(*pickle.load(sys.stdin.buffer))))
            replies.flush()


def _outcome(function: Callable[[Any], Any], work: Any) -> Any:
    try:
        return function(work)
    except Exception as error:
        return error


def _end_with(owner: psutil.Process) -> None:
    """Even in the middle of a fit, and after `kill -9`."""
    with suppress(psutil.NoSuchProcess):
        while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    _serve(psutil.Process(int(sys.argv[1])))
