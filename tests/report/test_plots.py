from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.core.ranking.finest import credible_ranking
from ordervar.tasks.report import plots


def test_the_fan_opens_from_the_last_value_and_follows_the_medians():
    months = pd.period_range("2020-01", periods=8, freq="M")
    history = pd.DataFrame({"y": [1.0, 2, 3, 4, 5, np.nan]}, months[:6])
    rows = pd.DataFrame(
        {"series": "y", "target": months[5:], "horizon": [0, 1, 2], "q50": [6.0, 7, 9]}
    )
    rows = rows.assign(
        **{q: rows["q50"] + d for q, d in {"q05": -2, "q16": -1, "q84": 1, "q95": 2}.items()}
    )
    [ax] = plots.fan_chart(rows[::-1], history).axes
    assert ax.lines[1].get_xydata() == pytest.approx(
        np.column_stack([2020 + np.arange(4, 8) / 12, [5, 6, 7, 9]])
    )
    assert ax.get_xticklabels()[0].get_text() == "2020-01"


def test_the_heat_map_puts_the_earliest_series_on_top_and_keeps_names_as_text():
    names, shares = ["$a^{$", "<first>\x07"], [0.2, 0.8, 0.8, 0.2]
    ordering = pd.DataFrame(
        {"series": np.repeat(names, 2), "position": [1, 2] * 2, "probability": shares}
    )
    figure = plots.ordering_heat_map(ordering)
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == names[::-1]
    assert figure.axes[0].images[0].get_array().tolist() == [[0.8, 0.2], [0.2, 0.8]]
    assert "$a^{$" in list(ElementTree.fromstring(plots.as_svg(figure)).itertext())


def test_an_arrow_runs_from_the_source_to_the_target():
    links = pd.DataFrame({"source": ["top"], "target": ["right"], "probability": [0.9]})
    arrows = (
        plots.networks({"Lag 1": links}, ["top", "right", "bottom", "left"]).axes[0].collections[0]
    )
    start, step = arrows.get_offsets()[0], np.array([arrows.U[0], arrows.V[0]])
    assert np.array([start, start + step]) == pytest.approx(np.array([[0, 1], [1, 0]]), abs=0.05)


def test_the_cumulative_plot_marks_the_ranking_and_saves_by_suffix(tmp_path):
    draws = np.random.default_rng(0).normal([0.0, 0.1, 5.0], size=(200, 3))
    ranking = credible_ranking(pd.DataFrame(draws, columns=list("abc")))
    figure = ranking.plot("chain")
    assert figure.axes[0].lines[-1].get_xydata().tolist() == [[ranking.probability, 1]]
    for suffix, start in {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF"}.items():
        plots.save(figure, path := tmp_path / f"chain.{suffix}")
        assert path.read_bytes().startswith(start)
    for name, cause in {"chain.doc": "End its name", "absent/chain.png": "Cannot write"}.items():
        with pytest.raises(InputError, match=cause):
            plots.save(figure, tmp_path / name)
