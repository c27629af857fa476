"""What a program may rely on, described. Run with a release's Python, this records its own.

python tests/released/interface.py RELEASE_CHECKOUT VERSION
"""

import inspect
import io
import json
import os
import re
import sys
from contextlib import redirect_stdout
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal, get_args, get_origin
from unittest.mock import patch

from pydantic import BaseModel

import ordervar.core
from ordervar.cli.app import build_app, run
from ordervar.core.models.registry import MODELS
from ordervar.core.priors import PRIORS
from ordervar.tasks.study import PRESETS, Study, load_study

FLOWS = ("backtest", "forecast", "scenario", "select", "shocks", "sweep")
# Classes that the manual shows only as results.
RESULTS = [
    "ordervar.core.paths:Paths",
    "ordervar.core.scenarios:Scenario",
    "ordervar.flows.notebook:StoredRun",
]


def flags(command):
    with redirect_stdout(io.StringIO()) as page, patch.dict(os.environ, COLUMNS="1000"):
        assert run([command, "--help"]) == 0
    names = re.findall(r"(?m)^[^\w-]*(?:[A-Z_-]+,? +)?((?:--?[a-z][\w-]*,? +)+)", page.getvalue())
    return sorted(set(re.findall(r"[\w-]+", " ".join(names))))


def study_keys(annotation=Study, path="study"):
    """Every dotted key, and every choice that one has, as in `study.data.source=fred`."""
    if get_origin(annotation) is Literal:
        return {f"{path}={choice}" for choice in get_args(annotation)}
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        parts = [(own.annotation, f"{path}.{key}") for key, own in annotation.model_fields.items()]
    else:
        parts = [(argument, path) for argument in get_args(annotation)]
    return {path}.union(*(study_keys(*part) for part in parts))


def parameters(function):
    """Such as `x`, `y=` for one with a default, and `*z=` for one that is only a keyword."""
    described = []
    for own in inspect.signature(function).parameters.values():
        if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            star = "*" if own.kind is own.KEYWORD_ONLY else ""
            described.append(star + own.name + ("" if own.default is own.empty else "="))
    return described


def signatures(address):
    """Of a function or flow; or of a class, its methods and, with None, its properties."""
    found = resolve_name(address)
    if not inspect.isclass(found):
        return {address: parameters(getattr(found, "fn", found))}
    described = {address: None if issubclass(found, Exception) else parameters(found)}
    ours = [base for base in found.__mro__ if base.__module__.startswith("ordervar.")]
    for name in {name for base in ours for name in vars(base) if not name.startswith("_")}:
        member = getattr(found, name, None)
        if isinstance(member, property | cached_property):
            described[f"{address}.{name}"] = None
        elif inspect.isroutine(member):
            described[f"{address}.{name}"] = parameters(member)
    return described


def examples(checkout, language):
    """Each page's blocks, each with whether it can run on its own."""
    pattern = rf"(<!-- not run -->\n)?^```{language}\n(.*?)^```"
    found = {}
    for page in [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]:
        if blocks := re.findall(pattern, page.read_text("utf-8"), re.DOTALL | re.MULTILINE):
            found[page.name] = [{"runs": not mark, "text": text} for mark, text in blocks]
    return found


def notebook(checkout):
    cells = json.loads((checkout / "docs" / "example.ipynb").read_text("utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def record(checkout):
    python = examples(checkout, "python")
    code = "".join(block["text"] for blocks in python.values() for block in blocks)
    imports = re.findall(r"(?m)^from (ordervar\S*) import (.*)", code)
    addresses = {f"{module}:{name}" for module, names in imports for name in names.split(", ")}
    addresses |= {f"ordervar.flows.{name}:{name}" for name in FLOWS}
    addresses |= {*RESULTS, *(f"ordervar.core:{name}" for name in ordervar.core.__all__)}
    models = [{"name": name} for name in MODELS] + [{"name": "bvarsv", "prior": p} for p in PRIORS]
    return {
        "flags": {command: flags(command) for command in build_app() if command[0] != "-"},
        "study_keys": sorted(study_keys()),
        "models": [ordervar.core.build_model(model).model_dump(mode="json") for model in models],
        "presets": {name: load_study(name).model_dump(mode="json") for name in PRESETS},
        "signatures": {k: v for address in addresses for k, v in signatures(address).items()},
        "python": python,
        "notebook": notebook(checkout),
        "toml": examples(checkout, "toml"),
    }


if __name__ == "__main__":
    lines = [
        f"{json.dumps(subject)}: {json.dumps(own, sort_keys=True, ensure_ascii=False)}"
        for subject, own in record(Path(sys.argv[1])).items()
    ]
    target = Path(__file__).with_name(f"interface-{sys.argv[2]}.json")
    target.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
