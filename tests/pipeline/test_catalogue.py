"""A table is declared once, and the store, the exports and the report follow the declaration."""

import pandas as pd

from ordervar.tasks.report.outline import OUTLINE
from ordervar.tasks.store import Store, catalogue, schema
from ordervar.tasks.store.declaration import StoredTable


def test_the_store_has_exactly_the_declared_tables_with_their_keys(home):
    store = Store(home)
    declared = sorted(catalogue.declared())
    assert store.tables() == [name for name in declared if not name.startswith("_")]
    for name, rows in store.read_all(1, declared).items():
        assert set(catalogue.declared()[name].key) <= set(rows), name


def test_every_section_is_in_the_reports_outline():
    sections = {table.section for table in catalogue.declared().values()} - {None}
    assert sections <= {part.name for part in OUTLINE}


def test_a_declaration_alone_adds_a_table_or_a_column_to_an_older_store(home, monkeypatch, request):
    store = Store(home)
    with store.running("backtest", "older", {}) as run_id:
        store.write(run_id, {"notices": pd.DataFrame({"message": ["old"]})})
    for table in (
        StoredTable("added", ("rank",), columns={"value": float, "rank": int}, export=15),
        StoredTable("notices", ("message",), columns={"urgent": bool}),
    ):
        monkeypatch.setitem(catalogue.declared(), table.name, table)
    schema._declared_columns.cache_clear()
    request.addfinalizer(schema._declared_columns.cache_clear)

    assert list(store.read(run_id, "added")) == ["value", "rank"]
    assert store.read(run_id, "notices")["urgent"].isna().tolist() == [True]
    store.write(run_id, {"added": pd.DataFrame({"value": [0.1, 0.3, 0.2], "rank": [3, 1, 2]})})
    assert list(store.read(run_id, "added")["rank"]) == [1, 2, 3]
    assert catalogue.exported()[:2] == ["forecasts", "added"]
