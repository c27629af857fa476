"""The section on what a forecast assumes of its outside regressors."""

from ordervar.tasks.report.formatting import number
from ordervar.tasks.report.page import Section
from ordervar.tasks.report.table import Table
from ordervar.tasks.results.run_tables import RunTables

__all__ = ["regressors"]


def regressors(tables: RunTables) -> Section:
    rows = tables["regressors"]
    wide = rows.pivot(index="period", columns="regressor", values="value")
    shown = wide.tail(rows.loc[rows["is_future"], "period"].nunique() + 1)
    body = [
        [str(period), *(number(value, ".4g") for value in values)]
        for period, values in zip(shown.index, shown.to_numpy(), strict=True)
    ]
    note = (
        "After their transforms. The first row is the origin. The models take these values as "
        "certain, so the bands leave out any doubt about them."
    )
    table = Table("The outside regressors' future", ["Period", *wide.columns], body, note)
    return Section("Outside regressors", [table])
