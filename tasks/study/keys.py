"""Hold a study file's tables against the schema, with messages in the file's own terms."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from ordervar.core.errors import InputError, unknown
from ordervar.tasks.study.own_models import spell_name, with_own_models
from ordervar.tasks.study.schema import ModelEntry, Study
from ordervar.tasks.study.sources import is_address

__all__ = ["tidy", "validate_study"]


def tidy(tables: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Spell keys and choices as the schema does, and make paths absolute from `folder`."""
    tidied = _tidy_table(tables, Study, folder, "")
    entries = [entry for entry in tidied.get("models", []) if isinstance(entry, Mapping)]
    labels = [entry.get("label", entry.get("name")) for entry in entries]
    benchmark = tidied.get("benchmark")
    if isinstance(benchmark, str) and benchmark not in labels and benchmark.lower() in labels:
        tidied["benchmark"] = benchmark.lower()  # as the model's name was
    return tidied


def validate_study(tables: Mapping[str, Any], folder: Path | None = None) -> Study:
    """The study that `tables` describe, or an `InputError` that names each setting at fault.

    This imports the user's own models, first from `folder`, by default the working one. A stored
    study is opened with `Study.model_validate`, which imports nothing.
    """
    if "models" in tables:
        tables = {**tables, "models": with_own_models(tables["models"], folder or Path.cwd())}
    try:
        return Study.model_validate(tables)
    except ValidationError as error:
        causes = error.errors()
    # A list whose items all failed is also reported as too short, which would mislead.
    causes = [cause for cause in causes if cause["type"] != "too_short"] or causes
    raise InputError(" ".join(dict.fromkeys(map(_explain, causes))))


def _explain(cause: Mapping[str, Any]) -> str:
    where = ".".join(part for part in cause["loc"] if isinstance(part, str))
    if cause["type"] == "value_error":
        message = str(cause["ctx"]["error"]).removesuffix(".")
    else:
        message = f"{cause['msg']}, not {cause['input']!r}"
    return (
        f"In `{where}`: {message}{'' if message.endswith('?') else '.'}" if where else f"{message}."
    )


def _tidy_table(
    table: Mapping[str, Any], schema: type[BaseModel], folder: Path, where: str
) -> dict[str, Any]:
    tidied = {}
    for key, value in _respelled(table, where).items():
        if key not in schema.model_fields:
            raise _unknown_key(key, schema, where)
        path = f"{where}.{key}".lstrip(".")
        tidied[key] = _tidy_value(value, schema.model_fields[key].annotation, folder, path)
    return tidied


def _tidy_value(value: Any, annotation: Any, folder: Path, where: str) -> Any:
    kinds = list(_alternatives(annotation))
    for kind in kinds:
        origin, arguments = get_origin(kind), get_args(kind)
        if kind is ModelEntry:
            return _tidy_model(value)
        if kind is Path and is_address(value):
            if str not in kinds:
                raise InputError(f"`{where}` must be a file on disk, and not an address.")
            return value
        if kind is Path and isinstance(value, str):
            return str((folder / Path(value.strip().replace("\\", "/")).expanduser()).absolute())
        if origin is Literal and isinstance(value, str) and len(set(kinds) - {type(None)}) == 1:
            return _choice(value, [str(choice) for choice in arguments], where)
        if isinstance(value, Mapping):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                return _tidy_table(value, kind, folder, where)
            if origin is dict:
                return {
                    key: _tidy_value(item, arguments[1], folder, f"{where}.{key}")
                    for key, item in value.items()
                }
        if origin is tuple and arguments[-1] is Ellipsis:
            items = value if isinstance(value, list | tuple) else [value]
            return [_tidy_value(item, arguments[0], folder, where) for item in items]
    return value


def _tidy_model(entry: Any) -> Any:
    """A model checks its own keys; here they are only respelled."""
    if isinstance(entry, str):
        entry = {"name": entry}
    if not isinstance(entry, Mapping):
        return entry
    table = _respelled(entry, "models")
    if isinstance(table.get("name"), str):
        table["name"] = spell_name(table["name"])
    return table


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _respelled(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    respelled = {}
    for written, value in table.items():
        key = re.sub(r"[-\s]+", "_", written.strip().lower())
        if key in respelled:
            raise InputError(f"The key `{f'{where}.{key}'.lstrip('.')}` is given twice.")
        respelled[key] = value
    return respelled


def _choice(value: str, choices: list[str], where: str) -> str:
    for choice in choices:
        if choice.lower() == value.strip().lower():
            return choice
    raise unknown(f"`{where}`", value, choices)


def _unknown_key(key: str, schema: type[BaseModel], where: str) -> InputError:
    place = f"[{where}]" if where else "study"
    homes = [
        f"under [{section}]"
        for section, field in Study.model_fields.items()
        if key in getattr(field.annotation, "model_fields", ())
    ]
    if key in Study.model_fields:
        homes.append("at the top of the file, above every [section]")
    if key == "lags":
        homes.append("under each [[models]]")
    if homes:
        return InputError(f"Unknown {place} key '{key}'. It belongs {' or '.join(homes)}.")
    return unknown(f"{place} key", key, schema.model_fields)
