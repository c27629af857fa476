"""A variable selection's tables, which the report and the terminal share."""

import pandas as pd

from ordervar.tasks.report.formatting import figure, number
from ordervar.tasks.report.table import Table

__all__ = ["likeliest", "model_table", "prediction_table", "predictor_table"]

_MOST_PREDICTORS, _MOST_MODELS = 30, 10


def likeliest(predictors: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Those that are shown and, if they are not all, the end of a caption that says so."""
    top = predictors.sort_values("inclusion", ascending=False, kind="stable").head(_MOST_PREDICTORS)
    is_all = len(top) == len(predictors)
    return top, "" if is_all else f": the likeliest {len(top)} of {len(predictors)}"


def predictor_table(predictors: pd.DataFrame) -> Table:
    top, of_all = likeliest(predictors)
    body = [
        [
            row["predictor"],
            number(row["inclusion"], ".3f"),
            figure(row["mean"], row["sd"]),
            figure(row["sd"], row["sd"]),
            number(row["bayes_factor"], ".3g"),
        ]
        for row in top.to_dict("records")
    ]
    headings = ["Predictor", "Inclusion", "Mean", "Standard deviation", "Bayes factor"]
    note = "`ordervar select --csv` prints all." if of_all else ""
    return Table(f"Coefficients averaged over models{of_all}", headings, body, note)


def model_table(models: pd.DataFrame) -> Table:
    body = [
        [
            str(row["rank"]),
            row["predictors"] if row["size"] else "none",
            number(row["probability"], ".3f"),
            number(row["log_bayes_factor"]),
        ]
        for row in models.head(_MOST_MODELS).to_dict("records")
    ]
    headings = ["Rank", "Predictors", "Probability", "Log Bayes factor"]
    return Table("The likeliest models", headings, body, text_columns=2)


def prediction_table(predictions: pd.DataFrame, target: str) -> Table:
    columns = ["mean", "sd", "q05", "q16", "q50", "q84", "q95"]
    body = [
        [str(row["scenario"]), *(figure(row[name], row["sd"]) for name in columns)]
        for row in predictions.to_dict("records")
    ]
    headings = ["Scenario", "Mean", "Standard deviation", "5%", "16%", "Median", "84%", "95%"]
    return Table(f"{target}, averaged over models", headings, body)
