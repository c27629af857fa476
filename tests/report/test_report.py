import html
import os
import re
import shutil

import numpy as np
import pytest

from ordervar.cli.app import run
from ordervar.tasks.report import conclusion, report_path, write_report
from ordervar.tasks.report.formatting import figure, listed, number, percent
from ordervar.tasks.results.comparison import judge_differences, score_draws
from ordervar.tasks.store import Store
from support import browser
from support.awkward import LABEL, NAME, SERIES
from support.scripted import made_up_data, write_study
from support.stages import fit_and_score, plan_of

SECTIONS = {
    "sweep": [
        *("Which model", "When the differences arose", "Scores by series", "Outside forecasts"),
        *("Calibration", "Pools", "Forecasts", "The ordering", "Volatility", "Diagnostics"),
    ],
    "forecast": [
        "The forecast",
        "What changed",
        "Scenarios",
        "Track record",
        "Networks and effects",
    ],
    "select": ["Predictors", "Models"],
}


def page(runs, kind):
    return report_path(runs.home, Store(runs.home).run(getattr(runs, kind)))


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if not browser.installed():
        if os.environ.get("CI") == "true":
            pytest.fail("CI must run the browser test: install chromium and chromium-driver")
        pytest.skip("needs chromium and chromedriver on the PATH")
    with browser.chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.mark.parametrize("kind", SECTIONS)
def test_a_browser_shows_the_report_whole_and_without_errors(runs, chromium, tmp_path, kind):
    alone = tmp_path / "forwarded.html"
    alone.write_bytes(page(runs, kind).read_bytes())
    chromium.open(alone.as_uri())

    def each(selector, value):
        return chromium.evaluate(f"[...document.querySelectorAll('{selector}')].map(e => {value})")

    headings = each("h2", "e.textContent")
    opening = "About this edition" if kind == "forecast" else "Conclusion"
    assert (headings[0], headings[-1]) == (opening, "Data and settings")
    assert set(SECTIONS[kind]) <= set(headings)
    assert set(each("img", "e.naturalWidth > 0 && e.alt.length > 0")) == {True}
    assert set(each("[src], [href]", "/^(data:|#)/.test(e.src || e.getAttribute('href'))")) == {
        True
    }
    assert each("script, b, i, u, iframe", "e.outerHTML") == []
    assert SERIES[1] in chromium.evaluate("document.body.innerText")
    assert chromium.evaluate("document.body.scrollWidth <= document.documentElement.clientWidth")
    assert chromium.errors() == []
    assert chromium.pdf().startswith(b"%PDF")


def test_the_browser_would_notice_a_page_that_loads_from_elsewhere(runs, chromium, tmp_path):
    text = page(runs, "select").read_text(encoding="utf-8")
    (bad := tmp_path / "bad.html").write_text(text + '<img src="beside.png">', encoding="utf-8")
    chromium.open(bad.as_uri())
    assert any("Content Security Policy" in error for error in chromium.errors())


def test_the_report_states_what_the_store_holds(runs):
    store, text = Store(runs.home), html.unescape(page(runs, "sweep").read_text(encoding="utf-8"))
    text = re.sub("</?span[^>]*>", "", text)
    key = {"benchmark": "scripted lags=1", "period": "all", "measure": "alpl", "horizon": 1}
    contest = store.read(runs.sweep, "comparison", **key, series="(all)").set_index("model")
    best = contest.drop(["equal-pool", "score-pool"])["score"].idxmax()
    assert re.search(r'class="headline">(.*?)</p>', text)[1].startswith(f"1 quarter ahead, {best} ")
    assert "on the 13 quarters and 3 series" in text  # of 14 origins, one failed
    assert "“without 2020-21” (11 quarters)" in text
    assert all(number(gain, "+,.1f") in text for gain in contest["gain"] if 0 < abs(gain) < 99)
    assert "the smaller errors on 0 of 1 series" in text
    for said in (NAME, LABEL, "It cheats.", "the chain broke down", "bootstrap"):
        assert said in text
    assert store.read(runs.sweep, "inputs")["checksum"].iloc[0] in text
    assert str(runs.home.parent) not in text


def test_the_comparison_agrees_with_the_scores_view_and_its_own_parts(runs):
    store = Store(runs.home)
    table = store.read(runs.sweep, "comparison", benchmark="scripted lags=1", period="all")
    scores = store.read(runs.sweep, "scores").set_index(["model", "series", "horizon"])
    for measure in ("alpl", "rmsfe"):
        own = table[table["measure"] == measure].set_index(scores.index.names).loc[scores.index]
        assert own["gain"].to_numpy() == pytest.approx(scores[f"{measure}_gain"].to_numpy())

    members = store.read(runs.sweep, "forecasts").merge(store.read(runs.sweep, "pool_weights"))
    key = ["origin", "target", "horizon", "series"]
    density = members.assign(p=members["weight"] * np.exp(members["log_score"])).dropna(subset="p")
    pooled = store.read(runs.sweep, "pool_forecasts", model="score-pool").dropna().set_index(key)
    assert "2017Q2" not in pooled.index.get_level_values("origin")
    assert np.exp(pooled["log_score"]).to_numpy() == pytest.approx(
        density.groupby(key)["p"].sum().to_numpy()
    )

    oracle = store.read(runs.sweep, "comparison", model="<i>oracle", period="all", series=SERIES[0])
    assert oracle.set_index("measure").at["rmsfe", "score"] == pytest.approx(0.1)
    assert set(oracle["count"]) == {12}
    assert set(oracle["bootstrap_rank"]) == {1}


def test_report_rebuilds_the_same_page(runs, capsys):
    before = page(runs, "forecast").read_bytes()
    page(runs, "forecast").unlink()
    assert run(["report", "--run", str(runs.forecast), "--home", str(runs.home)]) == 0
    assert capsys.readouterr().out.strip() == str(page(runs, "forecast"))
    assert page(runs, "forecast").read_bytes() == before


def test_report_names_a_run_that_it_cannot_show(home, capsys):
    assert run(["report", "--home", str(home)]) == 2
    with pytest.raises(RuntimeError), Store(home).running("backtest", "broken", {}):
        raise RuntimeError
    assert run(["report", "--home", str(home)]) == 2
    errors = capsys.readouterr().err
    assert "There is no run" in errors
    assert "Run 1 has no results (failed)" in errors


@pytest.mark.parametrize(
    ("models", "text", "kind", "headline"),
    [
        (["ar"], "", "backtest", "is the only model"),
        (["ar", "random-walk"], "", "backtest", "too short a record"),
        (["ar"], '[sweep.series]\nx = ["a"]\ny = ["b"]', "sweep", "no series and target in common"),
    ],
)
def test_the_smallest_runs_claim_no_winner(
    prefect_api, home, tmp_path, models, text, kind, headline
):
    path = write_study(tmp_path / "study", text, made_up_data(("a", "b")), models, "2014Q3")
    run_id = fit_and_score(home, plan_of(path, kind))
    score_draws(home, run_id)
    judge_differences(home, run_id)
    assert headline in conclusion(home, run_id)[0]
    assert headline in write_report(home, run_id).read_text(encoding="utf-8")


def test_numbers_are_written_as_a_reader_expects():
    assert [number(-0.004), number(-1.5, "+.1f"), number(float("nan"))] == ["0.00", "−1.5", ""]
    assert [figure(1234.567, 25.0), figure(0.012345, 0.002), figure(2.345)] == [
        "1,235",
        "0.0123",
        "2.35",
    ]
    assert [percent(share) for share in (0.0, 0.001, 0.5, 0.999)] == ["0%", "<1%", "50%", ">99%"]
    assert [listed("a"), listed("abc"), listed("abcdef")] == [
        "a",
        "a, b and c",
        "a, b, c and 3 others",
    ]


def test_a_joint_score_far_in_a_tail_is_named_as_unreliable(runs, tmp_path):
    store = Store(shutil.copytree(runs.home, tmp_path / "copy"))
    assert "far in the tail" not in page(runs, "sweep").read_text()
    joint = store.read(runs.sweep, "joint_scores")
    joint.loc[0, "log_score_mcse"] = 50.0
    store.replace(runs.sweep, {"joint_scores": joint})
    text = write_report(store.home, runs.sweep).read_text()
    assert f"far in the tail ({joint.loc[0, 'target']})" in text
