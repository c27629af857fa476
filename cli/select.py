"""`ordervar select`: variable selection for one regression."""

import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

from ordervar.cli.options import Home, split_names
from ordervar.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ordervar.tasks.results.selection import Findings

__all__ = ["select"]

Switch = Annotated[bool, Parameter(negative=())]
TableName = Literal["predictors", "models", "predictions"]

_ONLY_FOR = {"alpha": "evidence", "ratio": "ssvs", "c": "ssvs", "correlation": "ssvs"}
_MOST_RANKED = 30


@Parameter(name="*", group=Group("Prior and sampler", sort_key=10), negative=())
@dataclass(frozen=True, kw_only=True)
class MethodFlags:
    """The settings of a selection method.

    Parameters
    ----------
    inclusion
        The prior probability of each predictor, or of one: UNRATE=0.8. Repeatable. By default 0.5,
        or with over twenty candidates as much as makes ten of them expected.
    always
        Predictors that must stay in: A,B.
    alpha
        For evidence, a standardised coefficient's prior sd in error sds: by default it is learned.
    ratio
        For ssvs, a coefficient's standard error over its spike's sd: by default 10.
    c
        For ssvs, the slab's sd over the spike's: by default 100, or more where an effect needs it.
    correlation
        For ssvs, the coefficients' prior correlation: identity (the default), or design for that
        of their least-squares estimates.
    draws
        Draws kept, per chain: by default 1250.
    burn
        Warm-up sweeps, per chain: by default 500.
    chains
        By default 8.
    seed
        The seed of every random stream.
    """

    inclusion: list[str] | None = None
    always: str | None = None
    alpha: float | None = None
    ratio: float | None = None
    c: Annotated[float | None, Parameter(name="--c")] = None
    correlation: Literal["identity", "design"] | None = None
    draws: int | None = None
    burn: int | None = None
    chains: int | None = None
    seed: int | None = None

    def settings(self, method: str) -> dict[str, Any]:
        given = {flag: value for flag, value in asdict(self).items() if value is not None}
        for flag in [flag for flag in given if _ONLY_FOR.get(flag, method) != method]:
            print(f"Warning: --{flag} is for {_ONLY_FOR[flag]}, and is not used.", file=sys.stderr)
            del given[flag]
        if self.always is not None:
            given["always"] = split_names(self.always, "--always")
        for text in given.pop("inclusion", []):
            name, named, probability = text.rpartition("=")
            if named:
                given.setdefault("inclusion_of", {})[name.strip()] = probability
            else:
                given["inclusion"] = probability
        return given


_NO_FLAGS = MethodFlags()


def select(
    file: Path,
    /,
    *,
    target: str,
    method: Literal["evidence", "ssvs"] = "evidence",
    predictors: str | None = None,
    scenarios: Path | None = None,
    level: float = 0.9,
    csv: Switch = False,
    table: TableName | None = None,
    record: Switch = False,
    flags: MethodFlags = _NO_FLAGS,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    home: Home = None,
) -> None:
    """Select the predictors of one regression, and average over the models.

    Parameters
    ----------
    file
        A table with a column for the target and for each candidate, used as they stand.
    target
        The column to explain.
    method
        The evidence search, which takes more predictors than rows, or SSVS.
    predictors
        The candidates: A,B. By default every other column.
    scenarios
        A table of the predictors' values, with a row for each case to predict.
    level
        The credible level at which the standardised effects are ranked.
    csv
        Print one table as CSV: the predictors or, with --scenarios, the predictions.
    table
        Print this table as CSV.
    record
        Keep the result in the store and MLflow, and write a report.
    sheet
        The workbook's sheet.
    decimal
        The decimal mark, . or , where numbers such as 1,234 could be read both ways.
    encoding
        The files' encoding, such as cp1250, where it is not Unicode.
    """
    from ordervar.tasks.results.selection import build_selector, select_from_file
    from ordervar.tasks.sources import Hints

    if table == "predictions" and scenarios is None:
        raise InputError("--table predictions needs --scenarios FILE.")
    selector = build_selector(method, flags.settings(method))
    names = None if predictors is None else split_names(predictors, "--predictors")
    hints = Hints(sheet=sheet, decimal=decimal, encoding=encoding)
    findings = select_from_file(
        file, target, selector, predictors=names, scenarios=scenarios, level=level, hints=hints
    )
    for notice in findings.notices:
        print(notice, file=sys.stderr)
    if csv or table:
        _table(findings, table).to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        _describe(findings)
    if record:
        _record(home, findings)


def _table(findings: "Findings", name: TableName | None) -> "pd.DataFrame":
    if name == "models":
        return findings.selection.models()
    if name == "predictors" or findings.predictions is None:
        return findings.selection.table().drop(columns="bayes_factor")
    return findings.predictions


def _describe(findings: "Findings") -> None:
    from ordervar.cli.rank import describe
    from ordervar.cli.tables import print_tables
    from ordervar.tasks.report.sections import selection_tables as tables

    selection, regression = findings.selection, findings.selection.regression
    print(
        f"{regression.target} by {selection.selector.method}: {len(regression.values)} rows, "
        f"intercept {selection.intercept:.5g}. Monte Carlo error of inclusion: at most "
        f"{selection.inclusion_mcse:.2g}."
    )
    print_tables(tables.predictor_table(selection.table()), tables.model_table(selection.models()))
    if len(regression.predictors) <= _MOST_RANKED and (ranking := findings.ranking):
        print(f"\nStandardised effects: {describe(ranking)}")
    if findings.predictions is not None:
        print_tables(tables.prediction_table(findings.predictions, regression.target))


def _record(home: Path | None, findings: "Findings") -> None:
    from ordervar.cli.session import progress_bar
    from ordervar.flows.select import select
    from ordervar.tasks.orchestration.steps import Local

    file, target = str(findings.file), findings.selection.regression.target
    with progress_bar():
        outcome = select.fn(file, target, home=str(home or ""), checked=Local(findings))
    print(f"Recorded as run {outcome.run_id}. Report: {outcome.report}", file=sys.stderr)
