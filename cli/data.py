"""`ordervar data` and `ordervar init`."""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ordervar.cli.options import NO_FLAGS, Home, StudyArgument, StudyFlags

__all__ = ["data", "init"]


def data(study: StudyArgument, /, *, flags: StudyFlags = NO_FLAGS, home: Home = None) -> None:
    """Check the data, and print the transformed panel as CSV.

    What was detected, and whatever would stop a fit, goes to stderr.
    """
    from ordervar.cli.session import progress_bar
    from ordervar.tasks.home import resolve_home
    from ordervar.tasks.sources import load_dataset
    from ordervar.tasks.sources.checks import objections

    chosen = flags.load(study)
    with progress_bar():
        dataset = load_dataset(chosen, resolve_home(home) / "cache")
    for notice in (*dataset.notices, dataset.summary, *objections(chosen, dataset)):
        print(notice, file=sys.stderr)
    dataset.panel.frame.to_csv(sys.stdout, lineterminator="\n")


def init(
    preset: str = "demo",
    /,
    *,
    output: Annotated[Path, Parameter(alias="-o", allow_leading_hyphen=True)] = Path("study.toml"),
) -> None:
    """Write a commented study file to edit.

    Parameters
    ----------
    preset
        The study to start from: demo, wu-koop, us-quarterly, us-nowcast, euro-area, uk or
        oecd-gdp.
    output
        The file to write, which must be new, or - for stdout.
    """
    from ordervar.tasks.study.load import preset_text, write_preset

    if output == Path("-"):
        print(preset_text(preset), end="")
        return
    write_preset(preset, output)
    print(f"Wrote {output}. Edit it, then check it: ordervar data {output}", file=sys.stderr)
