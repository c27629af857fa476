"""What Windows does differently, emulated: its code page, its proxy, and files that are open."""

import os
import subprocess
from pathlib import Path
from urllib import request

import httpx
import pandas as pd
import pytest

from ordervar.tasks.editions.files import write_tables
from ordervar.tasks.servers.environment import variables, without_proxy
from support.desk import ORDERVAR, Desk, economy
from support.fred_server import fred_server

LABEL = "Δ HDP, reálný růst"


def test_redirected_output_keeps_letters_that_the_code_page_lacks(tmp_path, prefect_api):
    desk = Desk(tmp_path)
    labelled = f'gdp = {{ transform = "growth", label = "{LABEL}" }}'
    desk.study.write_text(desk.study.read_text().replace('gdp = "growth"', labelled), "utf-8")
    run_id = desk.publish(economy("2020Q4"))

    def redirected(arguments):
        with (tmp_path / "out").open("wb") as file:
            environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
            subprocess.run(ORDERVAR + arguments, stdout=file, env=environment, check=True)
        return (tmp_path / "out").read_bytes()

    assert LABEL in redirected(desk.command()).decode()
    labels = desk.store.read(run_id, "labels")
    assert LABEL in set(labels["label"])
    exported = redirected(["export", "labels", "--home", str(desk.home)])
    assert exported == labels.to_csv(index=False, lineterminator="\n").encode()


@pytest.fixture
def no_proxy_variables(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.mark.usefixtures("no_proxy_variables")
@pytest.mark.parametrize("origin", ["system", "environment"])
def test_the_proxy_is_kept_for_every_host_but_our_own(monkeypatch, origin):
    with fred_server() as proxy, fred_server() as own:

        def getproxies():  # as urllib has it on Windows and macOS
            return request.getproxies_environment() or {"http": proxy.url}

        monkeypatch.setattr(request, "getproxies", getproxies)
        monkeypatch.setattr("httpx._utils.getproxies", getproxies)
        monkeypatch.setattr(request, "proxy_bypass", lambda host: False)
        if origin == "environment":
            monkeypatch.setenv("HTTP_PROXY", proxy.url)
            monkeypatch.setenv("NO_PROXY", "intranet.invalid")
        with variables(without_proxy("127.0.0.1")):
            assert getproxies()["http"] == proxy.url
            assert ("intranet.invalid" in getproxies()["no"]) == (origin == "environment")
            httpx.get("http://source.invalid/data")  # which only the played proxy is asked for
            httpx.get(f"{own.url}/api")
    assert (proxy.requests, own.requests) == ([("/data", {})], [("/api", {})])


@pytest.mark.usefixtures("no_proxy_variables")
def test_an_mlflow_that_the_system_excepts_from_its_proxy_stays_excepted(monkeypatch):
    monkeypatch.setattr(request, "getproxies", dict)
    assert without_proxy("127.0.0.1") == {}
    monkeypatch.setattr(request, "getproxies", lambda: {"https": "http://proxy.invalid:8080"})
    monkeypatch.setattr(request, "proxy_bypass", lambda host: host.endswith(".bank.invalid"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "https://me:word@mlflow.bank.invalid:5000/")
    monkeypatch.setenv("DESK_HOOK", "jsons://outside.invalid/hook")
    assert without_proxy("127.0.0.1") == {
        "https_proxy": "http://proxy.invalid:8080",
        "no_proxy": "localhost,127.0.0.1,mlflow.bank.invalid",
    }


def test_a_workbook_that_is_open_gets_the_result_beside_it(tmp_path, monkeypatch, caplog):
    path, replace = tmp_path / "forecast.xlsx", Path.replace
    write_tables({"forecasts": pd.DataFrame({"mean": [1.5]})}, path)

    def unless_open(draft, target):
        if target == path:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    [kept] = write_tables({"forecasts": pd.DataFrame({"mean": [2.5]})}, path)
    assert set(tmp_path.iterdir()) == {path, kept}
    assert [pd.read_excel(file)["mean"].item() for file in (path, kept)] == [1.5, 2.5]
    assert f"The new ones are in {kept}." in caplog.text
