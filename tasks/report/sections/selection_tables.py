"""A variable selection's tables, which the report and the terminal share."""

import pandas as pd

from ordervar.tasks.report.formatting import figure, number
from ordervar.tasks.report.table import Column, Table

__all__ = ["likeliest", "model_table", "prediction_table", "predictor_table"]

_MOST_PREDICTORS, _MOST_MODELS = 30, 10


def likeliest(predictors: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Those that are shown and, if they are not all, the end of a caption that says so."""
    top = predictors.sort_values("inclusion", ascending=False, kind="stable").head(_MOST_PREDICTORS)
    is_all = len(top) == len(predictors)
    return top, "" if is_all else f": the likeliest {len(top)} of {len(predictors)}"


def predictor_table(predictors: pd.DataFrame) -> Table:
    top, of_all = likeliest(predictors)
    columns: dict[str, Column] = {
        "Predictor": "predictor",
        "Inclusion": lambda row: number(row["inclusion"], ".3f"),
        "Mean": _figure("mean"),
        "Standard deviation": _figure("sd"),
        "Bayes factor": lambda row: number(row["bayes_factor"], ".3g"),
    }
    note = "`ordervar select --csv` prints all." if of_all else ""
    return Table.of(f"Coefficients averaged over models{of_all}", top, columns, note)


def model_table(models: pd.DataFrame) -> Table:
    columns: dict[str, Column] = {
        "Rank": "rank",
        "Predictors": lambda row: row["predictors"] if row["size"] else "none",
        "Probability": lambda row: number(row["probability"], ".3f"),
        "Log Bayes factor": lambda row: number(row["log_bayes_factor"]),
    }
    return Table.of("The likeliest models", models.head(_MOST_MODELS), columns, text_columns=2)


def prediction_table(predictions: pd.DataFrame, target: str) -> Table:
    names = {"Mean": "mean", "Standard deviation": "sd"}
    names |= {"5%": "q05", "16%": "q16", "Median": "q50", "84%": "q84", "95%": "q95"}
    columns = {"Scenario": "scenario", **{title: _figure(name) for title, name in names.items()}}
    return Table.of(f"{target}, averaged over models", predictions, columns)


def _figure(name: str) -> Column:
    return lambda row: figure(row[name], row["sd"])
