"""Print our results beside Wu and Koop's, for docs/measurements.md, and draw its heat map.

Usage: python benchmarks/replication.py FRED_QD.csv HOME
The wu-koop backtest runs into HOME unless HOME has it already.
"""

import sys
from pathlib import Path

from panels import wu_koop

from ordervar.cli.app import run
from ordervar.core import BVARSVPL, Settings
from ordervar.tasks.report import plots
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.store import Store

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Table 1: gains in RMSFE and in ALPL, at horizons 1 and 4.
PAPER = {
    "GDPC1": {"rmsfe": (-5.51, -0.49), "alpl": (13.51, 51.20)},
    "INDPRO": {"rmsfe": (0.34, -0.83), "alpl": (14.70, 2.79)},
    "UNRATE": {"rmsfe": (-9.50, -18.65), "alpl": (97.68, 265.95)},
    "CPIAUCSL": {"rmsfe": (0.23, 1.32), "alpl": (3.15, 16.98)},
}


def markdown(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def ordering(path):
    panel, settings = wu_koop(path), Settings(chains=4, burn=2000, draws=10_000, horizons=(1,))
    table = BVARSVPL(prior="normal-gamma").fit(panel, settings).tables()["ordering"]
    plots.save(plots.ordering_heat_map(table), DOCS / "img" / "ordering.png")
    first = table[table["position"] == table["position"].min()].nlargest(1, "probability").iloc[0]
    print(f"{first['series']} is first with probability {first['probability']:.2f}.")
    print(f"{(table['probability'] > 0.9).sum()} series hold one position above 0.9.")


def gains(tables):
    ours = tables["comparison"].query("model == 'bvarsv-pl'")
    ours = ours.set_index(["measure", "series", "horizon", "period"])
    rows, errors = [], []
    for series, printed in PAPER.items():
        for place, horizon in enumerate((1, 4)):
            figures = []
            for measure in ("alpl", "rmsfe"):
                pair = [ours.loc[measure, series, horizon, p] for p in ("all", "without 2020-21")]
                figures += [printed[measure][place], *(own["gain"] for own in pair)]
                errors += [own["gain_mcse"] for own in pair]
            rows.append([series, horizon, *(f"{gain:+.1f}".replace("-", "−") for gain in figures)])
    here = ["Here", "Without 2020–21"]
    print(markdown(["Series", "Horizon", "Log score: paper", *here, "RMSFE: paper", *here], rows))
    print(f"Monte Carlo errors are at most {max(errors):.1f}.")


def main(path, home):
    command = ["backtest", "wu-koop", "--data", path, "--home", home]
    if not Store(Path(home)).path.exists() and (code := run(command)):
        sys.exit(code)
    tables = RunTables(Path(home), 1)
    if tables.run.name != "wu-koop":
        sys.exit(f"The first run in {home} is not the wu-koop backtest. Name a new folder.")
    gains(tables)
    ordering(path)


main(*sys.argv[1:])
