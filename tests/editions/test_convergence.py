"""An update that samples until its diagnostics pass."""

import json

import pandas as pd
import pytest

from ordervar.core.errors import FitError
from ordervar.core.models.benchmarks import AR
from ordervar.tasks.editions.edition import standing
from support.desk import Desk, economy


def slow_desk(folder, monkeypatch, doublings):
    """Its `ar` passes with 80 draws, and its `random-walk` at once."""

    def problems(posterior):
        is_short = posterior.model.name == "ar" and posterior.settings.draws < 80
        return {"forecast_error_max" if is_short else "explosive_share": "..."}

    monkeypatch.setattr("ordervar.core.fitting.posterior.Posterior.problems", problems)
    folder.mkdir(exist_ok=True)
    desk = Desk(folder)
    desk.edit("[sampler]\ndraws = 2000", '[[models]]\nname = "random-walk"\n[sampler]\ndraws = 20')
    desk.edit("chains = 1", "chains = 2")
    desk.edit("[forecast]\n", f'[forecast]\npool = "equal"\nmax_doublings = {doublings}\n')
    desk.release(economy("2020Q4"))
    return desk


def draws(desk, run_id):
    return [json.loads(own)["draws"] for own in desk.store.read(run_id, "models")["settings"]]


def test_only_a_fit_that_needs_it_runs_longer_and_a_restart_changes_nothing(
    tmp_path, monkeypatch, prefect_api
):
    straight, stopped = (slow_desk(tmp_path / name, monkeypatch, 4) for name in ("a", "b"))
    run_id = straight.publish(workers=1)
    assert draws(straight, run_id) == [80, 20]
    assert len(straight.store.posterior(run_id, "ar").chains[0].mixture.mean) == 80
    assert "run again with 80" in " ".join(straight.store.read(run_id, "notices")["message"])
    assert standing(straight.store, straight.plan()).run_id == run_id

    sample, asked = AR._sample, []

    def break_once(model, panel, settings, rng):
        asked.append(settings.draws)
        if asked.count(80) == 1:
            raise FitError("no draw")
        return sample(model, panel, settings, rng)

    monkeypatch.setattr(AR, "_sample", break_once)
    with pytest.raises(FitError, match="nothing is published"):
        stopped.publish(workers=1)
    resumed = stopped.publish(workers=2)
    assert asked == [20, 20, 40, 40, 80, 80, 80]
    pd.testing.assert_frame_equal(
        stopped.store.read(resumed, "forecasts"),
        straight.store.read(run_id, "forecasts"),
        check_exact=True,
    )


def test_the_limit_stops_it_and_a_higher_one_goes_on(tmp_path, monkeypatch, prefect_api):
    desk = slow_desk(tmp_path, monkeypatch, 1)
    assert draws(desk, desk.publish()) == [40, 20]
    desk.edit("max_doublings = 1", "max_doublings = 2")
    assert standing(desk.store, desk.plan()) is None
