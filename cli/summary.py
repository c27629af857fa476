"""A backtest's results on the terminal."""

from pathlib import Path

from ordervar.cli.tables import print_tables
from ordervar.core.comparison.labels import WHOLE
from ordervar.tasks.report.compose import conclude, read_run
from ordervar.tasks.report.sections.nowcasts import nowcast_score_table
from ordervar.tasks.report.sections.scores import summary_tables
from ordervar.tasks.results.runs import Outcome
from ordervar.tasks.results.score_table import Standings

__all__ = ["print_summary"]

_MOST_ORDERINGS = 4


def print_summary(home: Path, outcome: Outcome) -> None:
    tables = read_run(home, outcome.run_id)
    print_tables(nowcast_score_table(tables, WHOLE), *summary_tables(Standings(tables)))
    print()
    bars = tables.store.read(tables.run.id, "ordering_bars")
    for row in bars.drop_duplicates("model", keep="last").head(_MOST_ORDERINGS).itertuples():
        attained = f" (probability {row.probability:.2f})" if row.bars else ""
        print(f"Ordering of {row.model} at {row.origin}, first to last: {row.ranking}{attained}")
    for sentence in conclude(tables):
        print(sentence)
    print(f"\nRun {tables.run.id} is in {tables.store.path}")
    print(f"  Report: {outcome.report}")
    print("  Tables: ordervar export scores (or forecasts, ordering, ...)")
    print("  MLflow: ordervar ui")
