"""From a preset's name, a study file or a data file, and the flags, to a validated study."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from ordervar.core.errors import InputError, unknown
from ordervar.core.models.registry import DEFAULT_MODEL
from ordervar.tasks.inputs import limits
from ordervar.tasks.inputs.raw import GUESSED_ENCODING, decode, read_input
from ordervar.tasks.study.derived import derivable
from ordervar.tasks.study.keys import tidy, validate_study
from ordervar.tasks.study.own_models import spell_name
from ordervar.tasks.study.schema import Study
from ordervar.tasks.study.sources import is_address

__all__ = ["PRESETS", "load_study", "preset_text", "write_preset"]

PRESETS = ("demo", "wu-koop", "us-quarterly", "us-nowcast", "euro-area", "uk", "oecd-gdp")

# Flags that simply replace keys, with the sections in which they do.
_SECTIONS = {
    "sheet": ["data"],
    "header_row": ["data"],
    "date_column": ["data"],
    "skip_rows": ["data"],
    "missing": ["data"],
    "start": ["data"],
    "end": ["data"],
    "frequency": ["data"],
    "date_order": ["data"],
    "decimal": ["data"],
    "encoding": ["data"],
    "first_origin": ["backtest"],
    "window": ["backtest"],
    "horizons": ["backtest", "forecast"],
    "draws": ["sampler"],
    "burn": ["sampler"],
    "chains": ["sampler"],
    "seed": ["sampler"],
}
_OTHER_FLAGS = ("data", "series", "model", "lags", "seasonal")


def load_study(argument: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """The study that a preset, a TOML file or a bare data file describes.

    `overrides` are the command line's flags by name (`first_origin`), with lists for `series`,
    `model` and `horizons`; None leaves a setting alone. Every path in the result is absolute.
    """
    flags = {flag: value for flag, value in (overrides or {}).items() if value is not None}
    if strangers := flags.keys() - {*_SECTIONS, *_OTHER_FLAGS}:
        raise unknown("override", min(strangers), [*_SECTIONS, *_OTHER_FLAGS])
    tables, folder = _read_tables(str(argument))
    if flags:
        _check_shape(tables, folder)
        _override(tables, flags)
    return validate_study(tables, folder)


def preset_text(preset: str) -> str:
    """A preset's commented study file."""
    if preset not in PRESETS:
        raise unknown("preset", preset, PRESETS)
    return (files("ordervar.tasks.study") / "presets" / f"{preset}.toml").read_text("utf-8")


def write_preset(preset: str, path: Path) -> None:
    """Copy a preset to a new file."""
    text = preset_text(preset)
    if path.suffix.lower() != ".toml":
        raise InputError(f"A study file's name must end in .toml, and {path} does not.")
    try:
        with path.open("a", encoding="utf-8") as file:
            if file.tell():
                raise InputError(f"{path} exists and was left alone. Name another with --output.")
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _read_tables(argument: str) -> tuple[dict[str, Any], Path]:
    """With the folder in which to look for the user's own models."""
    if argument in PRESETS:
        tables = tidy(tomllib.loads(preset_text(argument)), Path.cwd())
        return {"name": argument, **tables}, Path.cwd()
    if is_address(argument):
        raise InputError("An address is no study. Make it a study's `file`, or its --data.")
    path = Path(argument).expanduser().absolute()
    if not path.exists():
        if not path.suffix and Path(argument).name == argument:
            raise unknown("preset or file", argument, PRESETS)
        read_input(path)  # raises, naming the nearest file
    name = path.resolve().stem or "study"
    if path.suffix.lower() != ".toml":
        return {"name": name, "data": {"file": str(path)}}, Path.cwd()
    text, encoding = decode(read_input(path))
    # Western languages hardly ever put three accented letters in a row; other scripts always do.
    if encoding == GUESSED_ENCODING and re.search(r"(?m)^[^#\n]*[^\x00-\x7f]{3}", text):
        raise InputError(f"{path.name} is in an unknown code page. Save it as UTF-8.")
    tables = _parse(path.name, text)
    if not tables:
        raise InputError(f"{path.name} is empty. `ordervar init` writes a study to start from.")
    return {"name": name, **tidy(tables, path.parent)}, path.parent


def _parse(name: str, text: str) -> dict[str, Any]:
    too_deep = f"{name} has brackets or tables nested more than {limits.NESTING} deep."
    try:
        tables = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n") + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_hint(text, error)}") from None
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError:  # Python's own limit on converting digits
        raise InputError(f"{name} has a number with thousands of digits.") from None
    if _is_deeper(tables, limits.NESTING):
        raise InputError(too_deep)
    return tables


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(item, levels - 1) for item in items)


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The offending line, and the usual cure."""
    place, lines = re.search(r"line (\d+)", str(error)), text.splitlines()
    if not place or int(place[1]) > len(lines):
        return ""
    line = lines[int(place[1]) - 1].strip()
    if re.search("[“”‘’]", line):
        cure = 'Use straight quotes (").'
    elif "\u00a0" in line:
        cure = "It holds a no-break space: type its spaces again."
    elif "\\" in line:
        cure = "Write paths with forward slashes, or in single quotes."
    elif "overwrite" in str(error) or "twice" in str(error):
        cure = "That key is given twice."
    else:
        cure = 'Text and periods need quotes ("2021Q3"), as do names with spaces or signs.'
    return f" The line is: {line[:200]}\n{cure}"


def _check_shape(tables: Mapping[str, Any], folder: Path) -> None:
    """Flags edit sections, so let validation object to any that is not one."""
    names = ("data", "backtest", "forecast", "sampler", "sweep")
    sections = [*(tables.get(name, {}) for name in names), *tables.get("models", [])]
    if isinstance(forecast := tables.get("forecast"), dict):
        sections += forecast.get("events", [])
    listed = isinstance(tables.get("series", {}), dict | list)
    if not listed or not all(isinstance(section, dict) for section in sections):
        validate_study(tables, folder)


def _override(tables: dict[str, Any], flags: Mapping[str, Any]) -> None:
    if "data" in flags:
        _replace_data(tables, flags["data"])
    for flag in flags.keys() & _SECTIONS.keys():
        for section in _SECTIONS[flag]:
            replaced = tidy({section: {flag: flags[flag]}}, Path.cwd())[section]
            tables.setdefault(section, {}).update(replaced)
    for axis in flags.keys() & {"lags", "window", "series"}:
        tables.get("sweep", {}).pop(axis, None)
    if "series" in flags:
        tables["series"] = _choose_series(tables.get("series", {}), flags["series"])
        kept = list(tables["series"])
        if "derived" in tables:
            derived = validate_study({"derived": tables["derived"]}).derived
            tables["derived"] = {n: derived[n].model_dump() for n in derivable(derived, kept)}
            kept += tables["derived"]
        if events := tables.get("forecast", {}).get("events"):
            tables["forecast"]["events"] = [
                event for event in events if event.get("series") in kept
            ]
        if headline := tables.get("forecast", {}).get("headline"):
            tables["forecast"]["headline"] = [name for name in headline if name in kept]
        if "ranking" in tables:
            ranking = validate_study({"ranking": tables["ranking"]}).ranking
            tables["ranking"] = ranking.among(tables["series"]).model_dump(mode="json")
    if "model" in flags:
        tables["models"] = _choose_models(tables.get("models", []), flags["model"])
        labels = [model.get("label", model.get("name")) for model in tables["models"]]
        if tables.get("benchmark") not in labels:
            tables.pop("benchmark", None)
    if "lags" in flags:
        for model in tables.setdefault("models", [{"name": DEFAULT_MODEL}]):
            model["lags"] = flags["lags"]
    if "seasonal" in flags:
        tables.get("sweep", {}).get("settings", {}).pop("seasonal", None)
        for model in tables.setdefault("models", [{"name": DEFAULT_MODEL}]):
            model["seasonal"] = flags["seasonal"]


def _replace_data(tables: dict[str, Any], file: str | Path) -> None:
    """The series that came from [data]'s source are then columns of the file."""
    data, series = tables.setdefault("data", {}), tables.get("series")
    if Path(str(data.get("file", ""))).suffix.lower() != Path(file).suffix.lower():
        data.pop("sheet", None)
    data.pop("source", None)
    data.pop("key", None)
    data["file"] = file if is_address(file) else str(Path(file).expanduser().absolute())
    for own in series.values() if isinstance(series, dict) else ():
        if isinstance(own, dict) and "source" not in own:
            own.pop("key", None)


def _choose_series(listed: Mapping[str, Any] | list[Any], names: Sequence[str]) -> dict[str, Any]:
    """The named series, each with whatever the study says about it."""
    known = listed if isinstance(listed, Mapping) else {str(name): {} for name in listed}
    by_folded = {name.casefold(): name for name in known}
    chosen: dict[str, Any] = {}
    for typed in names:
        name = typed if typed in known else by_folded.get(typed.casefold(), typed)
        if name in chosen:
            raise InputError(f"Series '{name}' is given twice in --series.")
        chosen[name] = known.get(name, {})
    return chosen


def _choose_models(listed: list[dict[str, Any]], names: Sequence[str]) -> list[dict[str, Any]]:
    """The named models. One that the study lists keeps its settings; others take its lags."""
    known = {str(model.get("name")): model for model in reversed(listed)}
    known |= {str(model.get("label", model.get("name"))): model for model in listed}
    lags = next(({"lags": model["lags"]} for model in listed if "lags" in model), {})
    return [
        dict(known.get(name) or known.get(spell_name(name)) or {"name": spell_name(name), **lags})
        for name in map(str.strip, names)
    ]
