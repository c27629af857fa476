import gc
import io
import threading
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from prefect import flow

from ordervar.core.ranking.finest import rank_ordering
from ordervar.flows.backtest import backtest
from ordervar.flows.rank import rank
from ordervar.tasks.orchestration.runners import Step, open_runner
from ordervar.tasks.store import Store
from support.scripted import made_up_data, write_study
from support.stages import exports, fit_and_score, plan_of

pytestmark = pytest.mark.usefixtures("prefect_api")

MODELS = ("bvarsv", "bvarsv-pl", "ar", "random-walk")
PREDICTIVE = ["model", "origin", "target", "series", "mean", "sd", "q05", "q50", "q95"]


@pytest.fixture(scope="module")
def first(tmp_path_factory, prefect_api):
    """The store of one backtest of every kind of model, with two chains each."""
    folder = tmp_path_factory.mktemp("first")
    plan = plan_of(write_study(folder, models=MODELS, first_origin="2014Q1"), chains=2)
    fit_and_score(folder, plan, workers=1)
    return Store(folder), plan


def test_two_workers_give_the_numbers_of_one(first, home):
    store, plan = first
    tables = ("forecasts", "scores", "coefficients", "diagnostics", "ordering", "precedence")
    run_id = fit_and_score(home, plan, workers=2)
    assert exports(home, run_id, tables) == exports(store.home, 1, tables)


def test_stored_forecasts_are_the_librarys(first):
    store, plan = first
    data, model = plan.dataset.panel.frame, plan.study.labelled_models["bvarsv-pl"]
    expected = model.fit(data.loc[:"2014Q2"], plan.settings).predict().summary(data)
    stored = store.read(1, "forecasts", model="bvarsv-pl", origin="2014Q2")
    pd.testing.assert_frame_equal(stored.loc[:, "mean":], expected.loc[:, "mean":], rtol=1e-9)


def test_later_data_change_no_forecast_but_do_change_its_score(first, tmp_path, home):
    changed = made_up_data()
    changed.loc["2014Q3":] = 1000 * changed.loc["2014Q3":] + 50
    study = write_study(tmp_path, data=changed, models=MODELS, first_origin="2014Q1")
    after = Store(home).read(fit_and_score(home, plan_of(study, chains=2)), "forecasts")
    before = first[0].read(1, "forecasts")
    early, scored = before["origin"] <= "2014Q2", before["target"].isin(["2014Q3", "2014Q4"])
    assert before.loc[early, PREDICTIVE].equals(after.loc[early, PREDICTIVE])
    assert (before["sd"] != after["sd"])[~early].all()
    assert (before["log_score"] != after["log_score"])[scored].all()


def test_a_revision_refits_only_the_windows_that_hold_it(tmp_path, home):
    data, store = made_up_data(), Store(home)
    fit_and_score(home, plan_of(write_study(tmp_path, data=data), window=30))
    assert len(store.fingerprints()) == 5
    panel = store.posterior(1, "ar", "2013Q4").panel
    assert (str(panel.periods[0]), len(panel)) == ("2006Q3", 30)

    data.loc["2006Q2", "a"] += 1  # in the first window alone
    data.loc["2014Q4", "a"] = 7.0  # in none
    fit_and_score(home, plan_of(write_study(tmp_path, data=data), window=30))
    assert len(store.fingerprints()) == 6
    assert set(store.read(2, "forecasts", target="2014Q4", series="a")["actual"]) == {7.0}
    assert 7.0 not in set(store.read(1, "forecasts")["actual"])


def test_rankings_cover_each_ordering_and_the_last_effects(first):
    store, _ = first
    rank(store.home, 1)
    bars = store.read(1, "ordering_bars").set_index("origin")
    assert list(bars.index) == ["2014Q1", "2014Q2", "2014Q3"]
    for origin, row in bars.iterrows():
        ranking = rank_ordering(store.posterior(1, "bvarsv-pl", origin).orderings, "abc")
        assert (row["ranking"], row["probability"]) == (ranking.notation, ranking.probability)

    positions = np.argsort(store.posterior(1, "bvarsv-pl").orderings, axis=1) + 1
    summary = store.read(1, "ordering_summary", origin="2014Q3")
    np.testing.assert_allclose(summary["mean_position"], positions.mean(axis=0))

    effects = store.read(1, "effect_ranking")
    assert effects.groupby(["model", "origin"]).size().to_dict() == {
        ("bvarsv", "2014Q3"): 3 * 6,
        ("bvarsv-pl", "2014Q3"): 3 * 6,
    }


def test_real_time_fits_see_their_vintage_and_list_origins_without_one(tmp_path, home):
    data, vintages = made_up_data(), tmp_path / "vintages"
    vintages.mkdir()
    for name, last, scale in [
        ("2014-02", "2013Q4", 1),
        ("2014-08", "2014Q2", 2),
        ("2015-02", None, 3),
    ]:
        (scale * data.loc[:last]).to_csv(vintages / f"{name}.csv")
    plan = plan_of(write_study(tmp_path, first_origin="2013Q4"), data=str(vintages))
    run_id, store = fit_and_score(home, plan), Store(home)
    assert list(store.read(run_id, "skipped")["origin"]) == ["2014Q1", "2014Q3"]
    assert store.read(run_id, "notices")["message"].str.contains("2014Q1, 2014Q3").any()
    assert set(store.read(run_id, "forecasts")["origin"]) == {"2013Q4", "2014Q2"}
    for origin, scale in [("2013Q4", 1), ("2014Q2", 2)]:
        seen = store.posterior(run_id, "ar", origin).panel.values
        np.testing.assert_allclose(seen, scale * data.loc[:origin])


def test_a_failing_fit_is_named_and_the_others_are_kept(tmp_path, home, ordervar, scripted):
    data = made_up_data(["[bold]S&P 500[/]", 'a"; DROP TABLE x'])
    study = write_study(tmp_path, 'fail_at = ["2014Q1"]', data, models=("ar", "scripted"))
    code, output, errors = ordervar("backtest", study)
    assert code == 1
    assert "scripted at 2014Q1: FitError: the chain broke down" in errors
    assert "Traceback" not in errors
    assert "[bold]S&P 500[/]" in output
    assert "4 targets in common" in output  # of the five that `ar` has

    code, output, errors = ordervar("export", "forecasts")
    origins = pd.read_csv(io.StringIO(output)).groupby("model")["origin"].agg(set)
    assert origins["ar"] - origins["scripted"] == {"2014Q1"}
    assert len(origins["ar"]) == 5
    assert code == 0
    assert "Some fits of run 1 failed" in errors
    assert ordervar("runs")[1].split()[-5::4] == ["partial", "9/10"]


def test_the_flow_takes_plain_parameters_and_fails_if_every_fit_does(tmp_path, home, scripted):
    study = write_study(tmp_path, 'fail_at = ["2014Q3"]', models=("scripted",))
    state = backtest(str(study), {"first_origin": "2014Q3"}, str(home), return_state=True)
    assert state.is_failed()
    assert "scripted at 2014Q3" in state.message
    assert Store(home).run().status == "failed"


def test_leaving_a_runner_waits_for_no_task_and_starts_no_other():
    """Or Ctrl-C would take as long as the slowest fit."""
    started, ended, threads = [], [], []
    is_running, may_end = threading.Event(), threading.Event()

    def block(key):
        started.append(key)
        threads.append(threading.current_thread())
        is_running.set()
        may_end.wait(30)
        ended.append(key)

    def work():
        yield from ((key, key) for key in range(2))
        assert is_running.wait(30)
        raise LookupError

    @flow
    def leave_early():
        with pytest.raises(LookupError), open_runner(1) as runner:
            list(replace(runner, size=lambda: 2).stream(Step(block), work()))  # one is queued
        assert not ended
        may_end.set()
        threads[0].join(30)

    leave_early()
    assert started == ended == [0]
    assert not threads[0].is_alive()


def test_a_stream_lets_go_of_arguments_and_results():
    """Memory stays flat only if Prefect holds on to nothing that has been handed over."""
    alive, counts = weakref.WeakSet(), []

    class Payload:
        def __init__(self, work=None):
            alive.add(self)

    @flow
    def consume():
        with open_runner(2) as runner:
            work = ((key, Payload()) for key in range(120))
            counts.extend(len(alive) for _ in runner.stream(Step(Payload), work))

    gc.disable()  # in a large process, collections are too rare to rely on
    try:
        consume()
    finally:
        gc.enable()
    assert 0 < max(counts) < 80
