"""A hole in a differenced series is drawn under what the levels around it say."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from ordervar.core import AR, ARSV, BVARSVPL, RandomWalk, figures, load_posterior, simulate_paths
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import get_transform
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import load_study


def prices(rows=150):
    """Inflation of 2% a year, give or take, and an unrelated series."""
    noise = np.random.default_rng(0).standard_normal((rows, 2))
    levels = {"cpi": 100 * np.exp((2 + noise[:, 0]).cumsum() / 1200), "other": noise[:, 1]}
    return pd.DataFrame(levels, pd.period_range("2010-01", periods=rows, freq="M", name="period"))


def with_hole(transform, rows=(-2,), jump=1.01):
    """The level jumps inside the hole, which only the levels after it show."""
    levels = prices()
    levels.iloc[rows[0] :, 0] *= jump
    holed = levels.copy()
    holed.iloc[list(rows), 0] = np.nan
    return levels, Vintage.of(holed, transforms={"cpi": transform, "other": "level"})


@pytest.mark.parametrize("name", ["diff", "diff2", "log-diff", "log-diff2", "growth"])
def test_the_sums_say_all_that_the_levels_do(name):
    holes = (-40, -30, -29, -27, -20, -19, -18, -2)
    levels, data = with_hole(name, holes)
    panel, truth = data.panel("2010-03"), get_transform(name).apply(levels["cpi"])
    matrix = pd.DataFrame(0.0, range(len(panel.sums)), panel.periods)
    for row, own in enumerate(panel.sums):
        matrix.loc[row, own.first : own.last] = own.weights
        assert truth[own.first : own.last] @ own.weights == pytest.approx(own.total, abs=1e-9)
    missing = panel.frame["cpi"].isna()
    assert not matrix.loc[:, ~missing].any(axis=None)
    assert linalg.null_space(matrix.loc[:, missing]).shape[1] == len(holes)


def test_a_window_keeps_only_the_sums_inside_it():
    panel = with_hole("growth", (-5,))[1].panel()
    inside = panel.window(panel.origin - 4)
    assert len(panel.window(panel.origin - 3).sums) == 1
    assert not inside.sums and not panel.window(panel.origin, 4).sums
    assert inside.checksum == type(panel).from_frame(inside.frame).checksum
    assert panel.checksum != type(panel).from_frame(panel.frame).checksum


@pytest.mark.statistical
@pytest.mark.parametrize(
    "model", [BVARSVPL(lags=2), ARSV(lags=2), AR(lags=2), RandomWalk()], ids=str
)
@pytest.mark.parametrize("name", ["growth", "log-diff2"])
def test_nowcasts_paths_and_figures_agree_with_the_levels(model, name, tmp_path):
    _, data = with_hole(name)
    model.fit(data.panel(), draws=400, burn=100, horizons=(1,)).save(tmp_path / "fit.npz")
    posterior = load_posterior(tmp_path / "fit.npz")
    [known], hole = posterior.panel.sums, data.levels.index[-2:]
    nowcasts = posterior.predict().summary().query("horizon <= 0")
    assert nowcasts["mean"] @ np.array(known.weights) == pytest.approx(known.total)

    paths = simulate_paths(posterior, 4000)
    drawn = paths.of("cpi", hole)
    assert drawn @ known.weights == pytest.approx(np.full(4000, known.total))
    assert drawn.std(axis=0) == pytest.approx(nowcasts["sd"].to_numpy(), rel=0.2)
    levels = data.transforms["cpi"].invert(drawn, data.levels["cpi"].iloc[:-2])
    assert levels[:, 1] == pytest.approx(np.full(4000, data.levels["cpi"].iloc[-1]))
    table = figures(paths, data.levels, data.transforms).set_index(["series", "figure", "period"])
    assert table.at[("cpi", "level", str(hole[0])), "q50"] == pytest.approx(np.median(levels[:, 0]))


def test_a_study_carries_the_sum_to_its_fits(tmp_path):
    with_hole("growth")[1].levels.to_csv(tmp_path / "data.csv")
    study = tmp_path / "study.toml"
    study.write_text('[data]\nfile = "data.csv"\n[series]\ncpi = "growth"\nother = "level"\n')
    panel = load_dataset(load_study(study)).panel
    nowcasts = BVARSVPL(lags=1).fit(panel, draws=50, burn=20).predict().summary()
    levels = pd.read_csv(tmp_path / "data.csv")["cpi"]
    known = 1200 * np.log(levels.iloc[-1] / levels.iloc[-3])
    assert nowcasts.query("horizon <= 0")["mean"].sum() == pytest.approx(known)
