"""The presets for the euro area and the UK, from the played services to an edition."""

import io
import re
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.tasks.study import load_study
from ordervar.tasks.study.load import preset_text
from support.desk import Desk

SEASONS = np.tile(np.repeat([-0.01, 0.01, 0, 0], 3), 32)


def release(agencies, study, end):
    """Publish made-up values of the study's series. GDP is out a quarter after the months."""
    for seed, (name, own) in enumerate(study.series.items()):
        noise = np.random.default_rng(seed).standard_normal(len(SEASONS))
        values = 5 + 0.2 * np.convolve(noise, 0.8 ** np.arange(30))[: len(noise)]
        if own.transform == "growth":
            seasons = SEASONS if name in ("hicp", "cpi", "core") else 0
            values = 100 * np.exp((0.002 + 0.001 * noise).cumsum() + seasons)
        months = pd.Series(values.round(4), pd.period_range("1994-01", "2025-12", freq="M"))[:end]
        if name in ("gdp", "consumption"):
            months = months.groupby(months.index.asfreq("Q")).mean()[:-1]
        query = dict(parse_qsl(urlsplit(own.file or "").query))
        if "uri" in query:
            agencies.add_ons(query["uri"], months)
        elif "SeriesCodes" in query:
            agencies.add_bank_of_england(query["SeriesCodes"], months)
        else:
            agencies.add(own.source or study.data.source, own.key, months)


@pytest.mark.parametrize("preset", ["euro-area", "uk"])
def test_a_preset_publishes_and_again_after_a_release(
    preset, agencies, prefect_api, tmp_path, capsys
):
    addresses = "".join(f'addresses.{name} = "{url}"\n' for name, url in agencies.addresses.items())
    text = re.sub(r"https://[^/]+", agencies.url, preset_text(preset))
    text = text.replace("[data]\n", f"[data]\n{addresses}")
    # Cheaper models take the places of the preset's, and keep its other settings.
    text = text.replace('name = "bvarsvo-pl"', 'name = "bvar"').replace('"ar-sv"', '"ar"')
    desk = Desk(tmp_path, preset)
    desk.study.write_text(f'name = "{preset}"\n' + text.replace("outliers = true", ""))
    study = load_study(desk.study)

    for count, (end, origin) in enumerate([("2025-07", "2025Q2"), ("2025-10", "2025Q3")], 1):
        release(agencies, study, end)
        desk.publish(draws=400, chains=1)
        assert len(desk.editions()) == count
        capsys.readouterr()
        assert run(["export", "forecasts", "--home", str(desk.home)]) == 0
        forecasts = pd.read_csv(io.StringIO(capsys.readouterr().out))
        assert set(forecasts["origin"]) == {origin}
        assert set(forecasts["series"]) == set(study.series)
        assert forecasts["model"].nunique() == 3  # the two, and their pool
        # Prices rise by 2.4% a year, and jump by 8% at an annual rate in each second quarter.
        prices = forecasts.query("series == 'core' and target == '2026Q2'")
        np.testing.assert_allclose(prices["q50"], np.full(3, 10.4), atol=1)
