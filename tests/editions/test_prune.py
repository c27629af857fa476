"""Pruning frees the disk, and changes no number, then or later."""

import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.core import InputError
from ordervar.tasks.store import prune as pruning
from ordervar.tasks.store.prune import prune
from support.desk import Desk, economy
from support.stages import fit_and_score, plan_of

BACKTESTS, EDITIONS = (1, 2), (3, 4)


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    desk = Desk(tmp_path_factory.mktemp("prune"))
    desk.edit("chains = 1", "chains = 2\nkeep = 2000")
    desk.release(economy("2020Q4"))
    for seed in BACKTESTS:
        fit_and_score(desk.home, plan_of(desk.study, first_origin="2020Q2", seed=seed))
    for end in ("2020Q4", "2021Q1"):
        desk.publish(economy(end))
    return desk


def copy_of(history, folder):
    folder.mkdir(exist_ok=True)
    desk = Desk(folder)
    shutil.copytree(history.folder, folder, dirs_exist_ok=True)
    return desk


def everything(store):
    return {
        (found.id, name): table.to_csv()
        for found in store.runs()
        for name, table in store.read_all(found.id, store.tables()).items()
    }


def test_the_disk_is_freed_and_the_track_record_goes_on_to_the_last_digit(
    history, tmp_path, capsys
):
    pruned, whole = (copy_of(history, tmp_path / name) for name in ("pruned", "whole"))
    before = pruned.store.path.read_bytes()
    assert run(["prune", "--dry-run", "--home", str(pruned.home)]) == 0
    assert "Runs whose posteriors go: 1, 3\nThis would free" in capsys.readouterr().out
    assert pruned.store.path.read_bytes() == before
    estimate = prune(pruned.home, dry_run=True).freed

    done = prune(pruned.home)
    assert (len(done.dropped), len(done.trimmed)) == (4, 2)
    assert len(before) - pruned.store.path.stat().st_size == done.freed > estimate / 2 > 10**5
    assert everything(pruned.store) == everything(whole.store)
    assert not prune(pruned.home).trimmed
    for run_id in (BACKTESTS[1], EDITIONS[1]):
        assert len(pruned.store.posterior(run_id, "ar").draws) == 4000
    with pytest.raises(InputError, match="pruned"):
        pruned.store.posterior(EDITIONS[0], "ar")

    revised = economy("2021Q3")
    revised.loc["2021Q1", "gdp"] *= 1.01
    records = [desk.store.read(desk.publish(revised), "track_record") for desk in (pruned, whole)]
    assert set(records[0]["edition"]) == {1, 2}
    pd.testing.assert_frame_equal(*records, check_exact=True)


def test_a_pruned_fit_is_not_taken_for_a_whole_one(history, tmp_path):
    desk = copy_of(history, tmp_path)
    prune(desk.home, keep=0)
    assert len(desk.store.fingerprints()) == 2
    again = desk.publish(end="2020Q4")
    for table in ("forecasts", "figures"):
        pd.testing.assert_frame_equal(*(desk.store.read(i, table) for i in (EDITIONS[0], again)))


def test_a_run_under_way_or_to_be_resumed_keeps_its_fits(history, tmp_path):
    store = copy_of(history, tmp_path).store
    estimates = {"estimates": store.read(BACKTESTS[0], "estimates")}
    with pytest.raises(KeyboardInterrupt), store.running("backtest", "other", {}) as run_id:
        store.write(run_id, estimates)
        assert len(prune(store.home, keep=0, dry_run=True).dropped) == 4
        raise KeyboardInterrupt
    assert not prune(store.home, dry_run=True).dropped
    assert len(prune(store.home, keep=0, dry_run=True).dropped) == 8


def test_a_failure_leaves_the_store_as_it_was(history, tmp_path, monkeypatch):
    def full(fit):
        raise OSError("No space left on device")

    desk = copy_of(history, tmp_path)
    monkeypatch.setattr(pruning.fits, "trim", full)
    with pytest.raises(OSError, match="No space"):
        prune(desk.home)
    assert desk.store.fingerprints() == history.store.fingerprints()
    assert [path.name for path in desk.home.glob("store*")] == ["store.duckdb"]


def test_a_writer_that_waited_writes_to_the_new_file(history, tmp_path, monkeypatch):
    desk, copy, writers = copy_of(history, tmp_path), pruning._copy, []
    script = (
        "import sys; from ordervar.tasks.store import Store, database\n"
        "database._QUIET_SECONDS = 0\n"
        "with Store(sys.argv[1]).running('select', 'late', {}): pass"
    )

    def copy_while_one_waits(*arguments):
        command = [sys.executable, "-c", script, desk.home]
        writers.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        assert "Waiting for another program" in writers[0].stderr.readline()
        copy(*arguments)

    monkeypatch.setattr(pruning, "_copy", copy_while_one_waits)
    prune(desk.home)
    writers[0].communicate()
    assert (desk.store.run().name, len(desk.store.fingerprints())) == ("late", 6)
    with duckdb.connect(desk.store.path, read_only=True) as connection:
        assert connection.execute("SELECT count(*) > 0 FROM scores").fetchall() == [(True,)]
