"""Run the manual's examples, and redraw their pictures. It needs Chromium.

    python docs/scripts/examples.py [demo] [tutorial] [round] [notebook]

The commands' output is printed, for the excerpts in the README and the tutorial.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import pandas as pd
from nbclient import NotebookClient
from PIL import Image, ImageChops, ImageOps
from statsmodels.datasets import macrodata

DOCS = Path(__file__).resolve().parents[1]
COLUMNS = {"realgdp": "GDP", "cpi": "CPI", "unemp": "Unemployment", "tbilrate": "Rate"}


def demo(folder):
    shell("ordervar demo", folder)
    [chart] = folder.glob(".ordervar/demo-forecast/reports/*/*bvarsv-pl/fan-chart.svg")
    photograph(chart, "demo.png", size=(1100, 800))


def tutorial(folder):
    levels = macrodata.load_pandas().data[list(COLUMNS)].rename(columns=COLUMNS)
    levels.index = pd.period_range("1959Q1", periods=len(levels), freq="Q").astype(str)
    levels.to_excel(folder / "economy.xlsx", index_label="Quarter")
    shutil.copy(folder / "economy.xlsx", DOCS)
    follow("tutorial.md", folder)
    report = max(folder.glob(".ordervar/reports/*.html"), key=lambda path: path.stat().st_mtime)
    photograph(report, "first-page.png", size=(960, 1254))
    [chart] = report.with_suffix("").glob("*bvarsv-pl/scenario-1.svg")
    photograph(chart, "scenario.png", size=(1100, 800))


def forecast_round(folder):
    follow("round.md", folder)
    [chart] = folder.glob(".ordervar/reports/2-*/revisions.svg")
    photograph(chart, "round.png", size=(1100, 900))


def follow(name, folder):
    """Save each of the page's blocks that has a title, and run each shell block."""
    page = (DOCS / name).read_text("utf-8")
    for language, title, text in re.findall(r'(?ms)^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page):
        if title:
            (folder / title).write_text(text, "utf-8")
        elif language == "sh":
            shell(text, folder)


def notebook(folder):
    path = DOCS / "example.ipynb"
    cells = nbformat.read(path, as_version=4)
    client = NotebookClient(cells, record_timing=False, coalesce_streams=True)
    nbformat.write(client.execute(cwd=folder), path)


def shell(commands, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "ORDERVAR_HOME": ".ordervar", "COLUMNS": "110"}
    subprocess.run(["sh", "-exc", commands], cwd=folder, env=environment, check=True)


def photograph(page, name, size):
    """A screenshot without its margins, and with few colours so that it is small."""
    target = DOCS / "img" / name
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--disable-background-networking"]
    window = f"--window-size={size[0]},{size[1]}"
    command = ["chromium", *flags, window, f"--screenshot={target}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)
    image = Image.open(target).convert("RGB")
    image = ImageOps.expand(image.crop(ImageChops.invert(image).getbbox()), 12, "white")
    image.quantize(64).save(target, optimize=True)


if __name__ == "__main__":
    examples = {"demo": demo, "tutorial": tutorial, "round": forecast_round, "notebook": notebook}
    for name in sys.argv[1:] or examples:
        with tempfile.TemporaryDirectory() as folder:
            examples[name](Path(folder))
