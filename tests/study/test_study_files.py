"""Study files, their mistakes, and the flags that override them."""

import pytest

from ordervar.cli.options import StudyFlags
from ordervar.core.errors import InputError
from ordervar.tasks.study import PRESETS, Study, load_study

STUDY = """\
benchmark = "short"
[data]
file = "data/índices.xlsx"
sheet = "Q"
[series]
GDP = "growth"
"S&P 500" = 5
rate = { fred = "DFF", aggregate = "last" }
[[models]]
name = "random-walk"
[[models]]
name = "ar"
label = "short"
lags = 2
[sweep]
lags = [1, 2]
"""


@pytest.fixture
def study(tmp_path):
    def study(text=STUDY, encoding="utf-8", **flags):
        (tmp_path / "desk.toml").write_bytes(text.encode(encoding))
        return StudyFlags(**flags).load(str(tmp_path / "desk.toml"))

    return study


def test_a_study_file(study, tmp_path):
    loaded = study()
    assert (loaded.name, loaded.data.file) == ("desk", tmp_path / "data" / "índices.xlsx")
    assert [each.transform for each in loaded.series.values()] == ["growth", "log-diff", None]
    assert list(loaded.labelled_models) == ["random-walk", "short"]
    assert loaded.labelled_models[loaded.benchmark_label].lags == 2
    assert Study.model_validate_json(loaded.model_dump_json()) == loaded


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_hold_no_path_and_survive_json(preset):
    loaded = load_study(preset)
    assert loaded.data.file is None
    assert Study.model_validate_json(loaded.model_dump_json()) == loaded


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_however_it_was_saved(study, encoding, line_end):
    assert study(STUDY.replace("\n", line_end), encoding) == study()


def test_keys_and_choices_in_any_case(study):
    text = STUDY.replace("[data]", "[Data]").replace("lags", "LAGS").replace('"ar"', '" AR"')
    assert study(text.replace('"last"', '"Last"').replace("growth", "Growth")) == study()
    assert study("[backtest]\nfirst-origin = '2001:q3'").backtest.first_origin == "2001Q3"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[sampler]\ndrows = 100", r"Unknown \[sampler\] key 'drows'. Did you mean 'draws'"),
        ("[backtets]\nstep = 1", "Did you mean 'backtest'"),
        ("[backtest]\ndraws = 100", r"belongs under \[sampler\]"),
        ("[data]\nbenchmark = 'ar'", "belongs at the top"),
        (
            "[series]\nx = { transfrom = 5 }",
            r"\[series.x\] key 'transfrom'. Did you mean 'transform'",
        ),
        ("[series]\nx = 'grwoth'", "series.x.* Did you mean 'growth'"),
        ("[series]\nx = 8", "code 8 is undefined"),
        ("series = ['x', 'x']", "'x' is given twice"),
        ("[series]\nx = 1\nx = 2", "x = 2\nThat key is given twice"),
        ("[[models]]\nname = 'random_walk'", "Did you mean 'random-walk'"),
        ("[[models]]\nname = 'ar'\nlag = 2", "Did you mean 'lags'"),
        ("[[models]]\nname = 'ar'\nlags = 0", "lags is 0: .* greater than or equal to 1"),
        ("models = ['ar', 'ar']", "'ar' is given twice"),
        ("models = []", "at least 1 item"),
        ("benchmark = 'arr'\nmodels = ['ar']", "benchmark 'arr'. Did you mean 'ar'"),
        ("[data]\nsource = 'fredqd'", "Did you mean 'fred-qd'"),
        ("[data]\nsource = 'fred'\nfile = 'a.csv'", "either `file` or `source`"),
        ("[data]\nstart = '2001Q1'\nend = '2000Q1'", "comes after"),
        ("[data]\nstart = 2001Q1", "line 2.*\nText and periods need quotes"),
        ('[data]\nfile = "C:\\data\\x.csv"', "forward slashes"),
        ("name = “x”", "straight quotes"),
        ("[sampler]\ndraws = 'many'", "`sampler.draws`: .*integer.*'many'"),
        ("[sampler]\ndraws = 100\nDraws = 200", "`sampler.draws` is given twice"),
        ("[backtest]\nhorizons = [0]", "`backtest.horizons`: .* greater than 0"),
        ("data = 'a.csv'", "In `data`"),
        ("# nothing yet", "is empty"),
    ],
)
@pytest.mark.parametrize("flags", [{}, {"seed": 1}], ids=["plain", "with a flag"])
def test_mistakes_are_named(study, text, cause, flags):
    with pytest.raises(InputError, match=cause):
        study(text, **flags)


def test_a_code_page_is_not_guessed_for_other_scripts(study):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        study('name = "Прогноз"', "cp1251")


def test_a_bare_file_gets_the_learned_ordering_and_the_stated_defaults(tmp_path):
    (path := tmp_path / "mine.csv").write_text("x")
    loaded = load_study(path)
    assert [(each.label, each.model.lags) for each in loaded.models] == [("bvarsv-pl", 4)]
    settings = loaded.backtest_settings(), loaded.forecast_settings()
    assert [(s.chains, s.burn, s.draws) for s in settings] == [(1, 1000, 2000), (4, 2000, 5000)]
    assert load_study(path, {"lags": 2}).models[0].model.lags == 2


def test_model_replaces_the_list_and_adds_nothing(study):
    assert study(model=["short"]).models == study().models[1:]
    replaced = study(model=["bvarsv", "random-walk"])
    assert list(replaced.labelled_models) == ["bvarsv", "random-walk"]
    assert (replaced.benchmark_label, replaced.models[0].model.lags) == ("bvarsv", 2)


def test_series_keeps_the_studys_transforms(study):
    series = study(series='s&p 500, "new, real",GDP').series
    transforms = {name: options.transform for name, options in series.items()}
    assert list(transforms.items()) == [
        ("S&P 500", "log-diff"),
        ("new, real", None),
        ("GDP", "growth"),
    ]
    assert [event.series for event in load_study("demo", {"series": ["cpi"]}).forecast.events] == [
        "cpi"
    ]


def test_the_other_flags(study):
    loaded = study(
        lags=3,
        horizons="8,1-2",
        first_origin="2001Q1",
        window=60,
        draws=50,
        burn=0,
        chains=2,
        seed=7,
    )
    assert {each.model.lags for each in loaded.models} == {3} and loaded.sweep.lags == ()
    assert (loaded.backtest.first_origin, loaded.backtest.window) == ("2001Q1", 60)
    for each in (loaded.backtest_settings(), loaded.forecast_settings()):
        assert (each.horizons, each.draws, each.burn, each.chains, each.seed) == (
            (1, 2, 8),
            50,
            0,
            2,
            7,
        )


def test_data_replaces_the_source_and_is_relative_to_the_shell(study, tmp_path, monkeypatch):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    data = load_study("wu-koop", {"data": "qd.csv"}).data
    assert (data.file, data.source) == (elsewhere / "qd.csv", None)
    assert study(data=elsewhere / "new.xlsx").data.sheet == "Q"
    assert study(data=elsewhere / "new.csv").data.sheet is None
