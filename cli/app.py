"""The `ordervar` command: its subcommands, and what becomes of their errors."""

import atexit
import ctypes
import gc
import os
import platform
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from types import FrameType
from typing import NoReturn

from cyclopts import App, CycloptsError

from ordervar.core.errors import FitError, InputError
from ordervar.tasks.home import naming_a_full_disk
from ordervar.tasks.servers.environment import quieten_libraries, set_defaults
from ordervar.tasks.streams import print_any_character

__all__ = ["build_app", "main", "run"]

# Each command is the function of its name in that module, imported only when it is needed.
_COMMANDS = {
    "demo": ("demo", "Backtest and forecast on embedded US data, with no key or network."),
    "init": ("data", "Write a commented study file to edit."),
    "data": ("data", "Check the data, and print the transformed panel as CSV."),
    "forecast": ("forecast", "Fit on all data and forecast: the quarterly update."),
    "scenario": ("scenario", "Publish a trial scenario, or withdraw one."),
    "shocks": ("shocks", "Identify shocks: responses, contributions and policy scenarios."),
    "backtest": ("backtest", "Fit at every origin, score and rank."),
    "sweep": ("sweep", "Backtest a grid of settings."),
    "export": ("export", "Print a table of the latest run as CSV."),
    "runs": ("export", "List the runs in the home."),
    "prune": ("prune", "Free the disk of older runs' draws."),
    "report": ("report", "Rebuild a run's HTML report."),
    "ui": ("report", "Open MLflow on this machine."),
    "serve": ("serve", "Run the quarterly update on a schedule."),
    "status": ("status", "Say whether the last update succeeded and its data are fresh."),
    "rank": ("rank", "Give the finest credible ranking of the columns of a file of draws."),
    "select": ("select", "Select the predictors of one regression."),
}

# Set before the libraries load, unless the user has set them.
_DEFAULTS = {
    "OPENBLAS_NUM_THREADS": "1",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}
_MISTAKE, _FAILURE, _INTERRUPTED, _PIPE_CLOSED = 2, 1, 130, 141
# mallopt's M_MMAP_THRESHOLD and M_TRIM_THRESHOLD. A sweep's own arrays stay below them.
_ALLOCATOR_BYTES = {-3: 2**20, -1: 2**23}
_OBJECTS_OF_LIBRARIES, _OBJECTS_BETWEEN_COLLECTIONS = 800_000, 20_000


def build_app() -> App:
    app = App(
        name="ordervar",
        help="Forecast with large Bayesian VARs that learn their variable ordering.",
        version=lambda: version("ordervar"),
        result_action="return_value",
    )
    for place, (name, (module, summary)) in enumerate(_COMMANDS.items()):
        app.command(f"ordervar.cli.{module}:{name}", name=name, help=summary, sort_key=place)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run a command line in this process, and return its exit code."""
    app = build_app()
    try:
        with naming_a_full_disk():
            code = app(list(arguments), exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `ordervar export forecasts | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (CycloptsError, InputError, FitError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return _MISTAKE if isinstance(error, CycloptsError | InputError) else _FAILURE
    except SystemExit as stop:
        code = stop.code
    return code if isinstance(code, int) else 0


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    print_any_character()
    quieten_libraries()
    set_defaults(_DEFAULTS)
    _spare_the_collector()
    _return_freed_memory()
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        code = run(sys.argv[1:] if arguments is None else arguments)
    except BaseException:
        # Libraries wrap KeyboardInterrupt in errors of their own, so ask whether one came.
        if not _was_interrupted():
            raise
        code = _INTERRUPTED
    if code and _was_interrupted():
        print("Interrupted. Finished fits are kept: run it again to go on.", file=sys.stderr)
        sys.stderr.flush()
        os._exit(_INTERRUPTED)  # a compiled sampler cannot be stopped, and is not waited for
    sys.exit(code)


def _spare_the_collector() -> None:
    """The libraries' objects live to the end. Searching them for garbage would take seconds."""

    def set_aside_once(phase: str, details: dict[str, int]) -> None:
        gc.callbacks.remove(set_aside_once)
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    gc.set_threshold(_OBJECTS_OF_LIBRARIES)
    gc.callbacks.append(set_aside_once)
    atexit.register(gc.freeze)


def _return_freed_memory() -> None:
    """glibc would keep each thread's freed draws for that thread: a seventh of an update's peak."""
    if platform.libc_ver()[0] == "glibc":
        for option, size in _ALLOCATOR_BYTES.items():
            ctypes.CDLL(None).mallopt(option, size)


def _on_interrupt(number: int, frame: FrameType | None) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C ends the process at once
    raise KeyboardInterrupt


def _was_interrupted() -> bool:
    return signal.getsignal(signal.SIGINT) is signal.SIG_DFL
