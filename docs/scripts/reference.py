"""The reference as blocks of Markdown, from the commands, the study's schema and docstrings."""

import inspect
import json
import re
from collections import defaultdict
from typing import Literal, get_args, get_origin

import griffe
from mkdocs.exceptions import PluginError
from pydantic import BaseModel

from ordervar import core
from ordervar.cli.app import build_app
from ordervar.core.models.registry import MODELS, model_class
from ordervar.flows import notebook
from ordervar.tasks.report.stored_run import StoredRun
from ordervar.tasks.study import Study

STUDY_TABLES = [
    "[data]",
    "[series]",
    "[regressors]",
    "[derived]",
    "[sampler]",
    "[backtest]",
    "[forecast]",
    "[[forecast.events]]",
    "[[forecast.assumptions]]",
    "[compare]",
    "[[compare.outside]]",
    "[sweep]",
    "[[shocks]]",
    "[ranking]",
    "[alerts]",
]


def commands():
    page = build_app().generate_docs(output_format="markdown", heading_level=1)
    yield page[page.index("\n## ordervar ") :]


def study_keys():
    yield _table(["Key", "Models", "Default", "Meaning"], _model_keys())
    yield "## At the top of the file"
    tables = {heading.strip("[]") for heading in STUDY_TABLES} | {"models"}
    yield _fields(Study, "Key", omit=tables)
    for heading in STUDY_TABLES:
        options = Study
        for key in heading.strip("[]").split("."):
            options = _options_in(options.model_fields[key].annotation)
        yield f"## `{heading}`"
        yield _sections(options)[0].value.removeprefix(f"`{heading}`.").strip()
        yield _fields(options, "Key")


def python_names():
    names = {
        "ordervar.core": [getattr(core, name) for name in sorted(core.__all__, key=str.lower)],
        "ordervar.flows.notebook": [*(getattr(notebook, n) for n in notebook.__all__), StoredRun],
    }
    for module, members in names.items():
        yield f"## {module}"
        for member in members:
            yield f"### {member.__name__}"
            yield from _document(member)
            for name, method in _methods(member):
                yield f"#### {member.__name__}.{name}"
                yield from _document(method)


def _document(member):
    if inspect.isfunction(member):
        yield f"```python\n{member.__name__}{_signature(member)}\n```"
    is_settings = inspect.isclass(member) and issubclass(member, BaseModel)
    for place, section in enumerate(_sections(member)):
        match section.kind.value:
            case "text":
                yield section.value
            case "parameters" | "attributes" if not is_settings:
                rows = [(f"`{entry.name}`", entry.description) for entry in section.value]
                yield _table([section.kind.value.title().removesuffix("s"), "Meaning"], rows)
            case "returns":
                yield "**Returns.** " + " ".join(entry.description for entry in section.value)
            case "examples":
                yield "```pycon\n" + "\n".join(text for _, text in section.value) + "\n```"
        if is_settings and place == 0:
            yield _fields(member, "Parameter", omit={"name", "method"} if _is_named(member) else ())


def _is_named(options):
    """Whether its `name` or `method` only says which class it is."""
    return issubclass(options, core.Model) or "method" in options.model_fields


def _methods(member):
    """A class's own methods and properties that have a docstring."""
    for name, value in vars(member).items() if inspect.isclass(member) else ():
        method = inspect.unwrap(getattr(value, "__func__", value))
        is_method = inspect.isroutine(method) or isinstance(method, property)
        if is_method and method.__doc__ and not name.startswith("_"):
            yield name, method


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return inspect.Signature(plain)


def _sections(member):
    text = re.sub(r"(?m)^Example:$", "Examples:", inspect.cleandoc(member.__doc__ or ""))
    style = "numpy" if "\n---" in text else "google"
    return griffe.Docstring(text).parse(style, warnings=False)


def _model_keys():
    takers = defaultdict(list)
    for name in MODELS:
        for row in _rows(model_class(name), omit={"name"}):
            takers[row].append(f"`{name}`")
    for (key, default, meaning), names in takers.items():
        yield key, "All" if len(names) == len(MODELS) else ", ".join(names), default, meaning


def _fields(options, heading, omit=()):
    return _table([heading, "Default", "Meaning"], _rows(options, omit))


def _rows(options, omit):
    meanings = {
        name.strip(): entry.description
        for base in reversed(options.__mro__)
        if base.__module__.startswith("ordervar.")
        for section in _sections(base)
        if section.kind.value in ("parameters", "attributes")
        for entry in section.value
        for name in entry.name.split(",")
    }
    for name, field in options.model_fields.items():
        if name in omit:
            continue
        if name not in meanings:
            raise PluginError(f"The docstring of {options.__name__} does not describe `{name}`.")
        choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
        meaning = f"{meanings[name]} Choices: {choices}." if choices else meanings[name]
        yield f"`{name}`", _default(field), meaning


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    value = getattr(value, "name", value)
    return "" if value in (None, (), "") or isinstance(value, dict) else f"`{json.dumps(value)}`"


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _options_in(annotation):
    """The class of settings within an annotation such as `dict[str, SeriesOptions]`."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_options_in, get_args(annotation))), None)


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(' '.join(c.split()) for c in line)} |" for line in lines)
