"""Input far beyond real use is refused at once and for its true cause; a new home is private."""

import bz2
import gzip
import os
import stat

import pytest

from ordervar.cli.options import StudyFlags
from ordervar.core import InputError, Settings
from ordervar.tasks.home import folder
from ordervar.tasks.inputs.cache import keep
from ordervar.tasks.results.selection import build_selector
from ordervar.tasks.store import Store
from ordervar.tasks.study import load_study
from support.files import load, random_levels


@pytest.mark.parametrize("count", ["draws", "burn", "chains"])
def test_counts(count):
    huge, message = {count: 10**12}, f"{count}.*less than or equal to"
    with pytest.raises(InputError, match=message):
        StudyFlags(**huge).load("demo")
    with pytest.raises(InputError, match=message):
        Settings.from_settings("the sampler", huge)
    with pytest.raises(InputError, match=message):
        build_selector("ssvs", huge)


@pytest.mark.parametrize("horizons", ["1-10000000000", "4,10000000000"])
def test_horizons(horizons):
    with pytest.raises(InputError, match="10,000,000,000 periods, and the limit is 120"):
        StudyFlags(horizons=horizons).load("demo")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("series = " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("series = " + "[" * 200 + "]" * 200, "nested more than"),
        ("data = " + "{a=" * 5000 + "1" + "}" * 5000, "nested more than"),
        ("a." * 200 + "a = 1", "nested more than"),
        ("sampler.burn = " + "9" * 5000, "thousands of digits"),
    ],
    ids=["brackets", "fewer brackets", "braces", "dotted keys", "digits"],
)
def test_studies(tmp_path, text, message):
    (path := tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_study(path)


def test_packed_files(tmp_path):
    levels, path = random_levels(), tmp_path / "data.csv.gz"
    twice = gzip.compress(gzip.compress(levels.to_csv().encode()))
    path.write_bytes(twice)
    assert load(path).levels.equals(levels)
    path.write_bytes(gzip.compress(gzip.compress(gzip.compress(twice))))
    with pytest.raises(InputError, match="5 layers of gzip"):
        load(path)
    path.write_bytes(bz2.compress(twice))
    with pytest.raises(InputError, match="packed, and not by zip or gzip"):
        load(path)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
@pytest.mark.parametrize(
    "use",
    [
        lambda home: folder(home, "reports/1"),
        lambda home: keep(home / "cache" / "vintages" / "key", b"reply"),
        lambda home: Store(home).save_inputs([]),
    ],
    ids=["a folder", "the cache", "the store"],
)
def test_a_new_home_is_its_owners_alone(tmp_path, monkeypatch, request, use):
    def mode_after_use(home):
        use(home)
        return stat.S_IMODE(home.stat().st_mode)

    umask = os.umask(0o022)
    request.addfinalizer(lambda: os.umask(umask))
    monkeypatch.delenv("ORDERVAR_SHARED_HOME", raising=False)
    assert mode_after_use(tmp_path / "project" / "home") == 0o700
    assert mode_after_use(tmp_path / "project") == 0o755  # which exists by now
    monkeypatch.setenv("ORDERVAR_SHARED_HOME", "1")
    assert mode_after_use(tmp_path / "shared") == 0o755
