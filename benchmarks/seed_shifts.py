"""Run the statistical tests under shifts of their seeds, and list those that fail.

Usage: python benchmarks/seed_shifts.py [--first 1] [--last 10] [pytest's arguments]
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import pytest


def failures(shift, arguments):
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.xml"
        options = ["-q", "-m", "statistical", f"--seed-shift={shift}", f"--junitxml={report}"]
        code = subprocess.run([sys.executable, "-m", "pytest", *options, *arguments]).returncode
        if code not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            sys.exit(f"Under shift {shift}, pytest stopped with exit code {code}.")
        return [
            f"{case.get('classname')}::{case.get('name')}"
            for case in ElementTree.parse(report).iter("testcase")
            if {"failure", "error"} & {child.tag for child in case}
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--last", type=int, default=10)
    chosen, arguments = parser.parse_known_args()
    shifts, failed = range(chosen.first, chosen.last + 1), defaultdict(list)
    if not shifts:
        parser.error("--last is before --first.")
    for shift in shifts:
        print(f"Shift {shift}", flush=True)
        for test in failures(shift, arguments):
            failed[test].append(shift)
    print(f"\n{len(failed)} tests failed under shifts {chosen.first} to {chosen.last}.")
    for test, own in sorted(failed.items()):
        print(f"{test}: {', '.join(map(str, own))}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
