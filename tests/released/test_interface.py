"""A program written against any release keeps working."""

import json
import re
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
from released.interface import flags, parameters, study_keys

from ordervar.core import build_model
from ordervar.tasks.study import load_study, validate_study

RELEASES = {
    record.stem.removeprefix("interface-"): json.loads(record.read_text("utf-8"))
    for record in sorted(Path(__file__).parent.glob("interface-*.json"))
}


def each(subject):
    """Every release, with each of the keys that it has under this subject."""
    return [(version, key) for version, own in RELEASES.items() for key in own[subject]]


def holds(whole, part):
    """Whether nested settings have all of `part`, whatever has been added."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], own) for key, own in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def breaks(before, now):
    """The parameters on which a call written for `before` would trip."""

    def positional(described):
        return [name.rstrip("=") for name in described if not name.startswith("*")]

    def required(described):
        return {name.strip("*") for name in described if not name.endswith("=")}

    gone = {name.strip("*=") for name in before} - {name.strip("*=") for name in now}
    moved = {
        name
        for place, name in enumerate(positional(before))
        if positional(now)[place : place + 1] != [name]
    }
    return gone | moved | (required(now) - required(before))


def test_a_break_is_told_from_an_addition():
    assert not breaks(["a", "b=", "*c="], ["a=", "b=", "d=", "c=", "*e="])
    assert breaks(["a", "b=", "*c="], ["a", "d=", "b=", "*e"]) == {"b", "c", "e"}


@pytest.mark.parametrize(("version", "command"), each("flags"))
def test_commands_keep_their_flags(version, command):
    assert set(RELEASES[version]["flags"][command]) <= set(flags(command))


@pytest.mark.parametrize("version", RELEASES)
def test_studies_keep_their_keys_and_choices(version):
    assert not set(RELEASES[version]["study_keys"]) - study_keys()
    for settings in RELEASES[version]["models"]:
        assert holds(build_model(settings).model_dump(mode="json"), settings)
    for name, tables in RELEASES[version]["presets"].items():
        assert holds(validate_study(tables).model_dump(mode="json"), tables)
        assert load_study(name).name == name


@pytest.mark.parametrize("version", RELEASES)
def test_functions_classes_and_flows_take_the_same_calls(version):
    broken = {}
    for address, before in RELEASES[version]["signatures"].items():
        found = resolve_name(address)
        if before is not None and (
            names := breaks(before, parameters(getattr(found, "fn", found)))
        ):
            broken[address] = names
    assert not broken


@pytest.mark.parametrize(
    ("version", "page"),
    [
        (v, page)
        for v, page in each("python")
        if any(b["runs"] for b in RELEASES[v]["python"][page])
    ],
)
def test_the_releases_python_examples_run(version, page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in RELEASES[version]["python"][page]:
        if block["runs"]:
            exec(compile(block["text"], page, "exec"), namespace)
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("version", [v for v, own in RELEASES.items() if "notebook" in own])
def test_the_releases_notebook_runs(version, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec(re.sub(r"\b(draws|burn)=\d+", r"\1=40", RELEASES[version]["notebook"]), namespace)
    assert len(namespace["run"].summary())


@pytest.mark.parametrize(("version", "page"), each("toml"))
def test_the_releases_study_fragments_are_valid(version, page):
    preset = RELEASES[version]["presets"]["wu-koop"]
    base = {table: preset[table] for table in ("name", "data", "series", "models")}
    for block in RELEASES[version]["toml"][page]:
        fragment = tomllib.loads(block["text"])
        assert validate_study(base | fragment).model_fields_set >= fragment.keys()
