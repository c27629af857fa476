"""A release's home as an archive, with its inputs and its exports."""

import io
import tarfile
from pathlib import Path

import duckdb
import pandas as pd

from ordervar.tasks.store import Store


def copy_without_folder(source, target, folder):
    """Into a new file, so that no freed block keeps the folder's name either."""
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{source}' AS source")
        connection.execute("UPDATE source.runs SET study = replace(study, ?, '')", [f"{folder}/"])
        options = "STORAGE_VERSION 'v1.2.0', ROW_GROUP_SIZE 2048"
        connection.execute(f"ATTACH '{target}' AS target ({options})")
        connection.execute("COPY FROM DATABASE source TO target")
    assert folder.name.encode() not in target.read_bytes()


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def pack(target, folder, inputs):
    """The home `scratch` in the working directory, which is `folder`."""
    Path("home").mkdir()
    copy_without_folder("scratch/store.duckdb", Path("home/store.duckdb"), folder)
    store = Store("home")
    for stored in store.runs():
        (exports := Path("exports", str(stored.id))).mkdir(parents=True)
        for name, table in store.read_all(stored.id, store.tables(stored.id)).items():
            table.to_csv(exports / f"{name}.csv", index=False, lineterminator="\n")
    with tarfile.open(target, "w:xz") as archive:
        for name in ("home", "exports", *inputs):
            archive.add(name, filter=anonymous)


def unpack(version, folder):
    with tarfile.open(Path(__file__).with_name(f"store-{version}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")


def as_text(csv):
    return pd.read_csv(csv, dtype=str, keep_default_na=False)


def assert_exports_are_the_releases(store, run_id):
    from ordervar.tasks.store import catalogue  # release 0.1, which packs too, has none

    files = {file.stem: as_text(file) for file in Path("exports", str(run_id)).iterdir()}
    tables = store.read_all(run_id, files)
    for name, released in files.items():
        own = as_text(io.StringIO(tables[name].to_csv(index=False)))
        pd.testing.assert_frame_equal(own[released.columns], released, obj=name)
        assert not own.duplicated(list(catalogue.declared()[name].key)).any(), name
