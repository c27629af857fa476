import numpy as np
import pandas as pd
import pytest

from ordervar.core import InputError, Panel, Settings, build_model
from ordervar.core.models.sur.prior import SURPrior
from ordervar.core.models.sur.regressions import fit_sur
from support.bounds import assert_within_error, sd_error
from support.simulate import unrelated_noise

SHORT = Settings(draws=600, burn=200, horizons=[1, 2])
BLOCKS = {"north": ["a", "b"], "east": ["c", "d"]}
LAG_ONE = np.array([[0.6, 0, 0, 0], [0.7, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0.6]])
LAG_TWO = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, -0.7], [0, 0, 0, 0]])


@pytest.fixture(scope="module")
def data():
    values = unrelated_noise(np.random.default_rng(0), 400, 4, lags=4)
    values[:, 2] += 0.8 * values[:, 0]
    for t in range(2, len(values)):
        values[t] += 1 + LAG_ONE @ values[t - 1] + LAG_TWO @ values[t - 2]
    return pd.DataFrame(values, pd.period_range("1920Q1", periods=400, freq="Q"), [*"abcd"])


def model(**settings):
    return build_model({"name": "sparse-sur", "lags": 2, **settings})


@pytest.mark.statistical
def test_a_var_gives_back_its_links_error_graph_and_forecasts(data):
    blocks = {"north": ["a", "c"], "east": ["b", "d"]}
    posterior = model(blocks=blocks).fit(data, SHORT)
    tables = posterior.tables()
    links = tables["network_links"].query("sign_probability > 0.999")
    assert links[["lag", "source", "target", "sign"]].to_numpy().tolist() == [
        [1, "a", "b", 1],
        [2, "d", "c", -1],
    ]
    assert_within_error(links["mean"], [0.7, -0.7], 1 / np.sqrt(400))
    assert (links["inclusion"] > 0.9).all()
    edges = tables["error_graph"].query("probability > 0.5")
    assert edges[["series", "other"]].to_numpy().tolist() == [["a", "c"]]
    assert edges["probability"].item() == 1
    members = tables["cluster_members"]
    assert dict(zip(members["equation"], members["block"], strict=True)) == {
        name: block for block, names in blocks.items() for name in names
    }
    clusters = tables["clusters"]
    assert clusters.groupby("block").probability.sum().to_dict() == pytest.approx(
        {"all": 1, "east": 1, "north": 1}
    )
    assert clusters.query("block == 'all'").clusters.min() >= 2
    forecast, values = posterior.predict().summary().query("horizon == 1"), data.to_numpy()
    expected = 1 + LAG_ONE @ values[-1] + LAG_TWO @ values[-2]
    sds = np.array([1, 1, np.hypot(1, 0.8), 1])
    assert_within_error(forecast["mean"], expected, sds * np.sqrt(3 / 400))  # three coefficients
    np.testing.assert_allclose(forecast["sd"], sds, rtol=0.05)


@pytest.mark.statistical
@pytest.mark.parametrize("name", ["sparse-sur", "bma"])
def test_units_only_rescale_the_forecasts(data, name):
    scales, settings = np.array([2.0**20, 1, 2.0**-20, 1]), Settings(draws=50, burn=0, horizons=[2])
    one, other = (model(name=name).fit(d, settings).predict() for d in (data, data * scales))
    np.testing.assert_allclose(one.mean * scales, other.mean, rtol=1e-6)
    np.testing.assert_allclose(one.sd * scales, other.sd, rtol=1e-6)


@pytest.mark.statistical
@pytest.mark.parametrize("name", ["sparse-sur", "bma"])
@pytest.mark.parametrize("shape", [(30, 1), (24, 12)], ids=["one series", "more lags than rows"])
def test_extreme_shapes_fit(name, shape):
    values = unrelated_noise(np.random.default_rng(1), *shape)
    frame = pd.DataFrame(values, pd.period_range("2000-01", periods=shape[0], freq="M"))
    posterior = model(name=name, lags=4).fit(frame, Settings(draws=100, burn=50, horizons=[1]))
    assert_within_error(np.log(posterior.predict().sd), 0, sd_error(shape[0] - 4))
    assert posterior.tables()["coefficients"].inclusion.between(0, 1).all()


def test_blocks_must_cover_the_series_once(data):
    panel = Panel.from_frame(data)
    with pytest.raises(InputError, match="'c' is in none of the blocks"):
        model(blocks={"north": ["a", "b", "d"]}).check(panel)
    with pytest.raises(InputError, match="'a' is listed twice"):
        model(blocks={**BLOCKS, "south": ["a"]})
    (notice,) = model(blocks=BLOCKS).check(Panel.from_frame(data[["a", "c", "d"]]))
    assert notice.endswith("not in use: b.")


@pytest.mark.statistical
def test_a_general_system_gains_from_correlated_errors_as_least_squares_cannot():
    rng, rows = np.random.default_rng(3), 300
    noise = unrelated_noise(rng, rows, 6)
    frame = pd.DataFrame(3 + 2 * noise[:, :4], columns=[*"uvwx"])
    errors = noise[:, 4:] @ np.linalg.cholesky([[1, 0.95], [0.95, 1]]).T
    frame["p"] = 5 + frame.u + errors[:, 0]
    frame["q"] = 100 * (-0.5 * frame.w + 0.8 * frame.x + errors[:, 1])
    fit = fit_sur(frame, {"p": ["v", "u"], "q": ["x", "v", "w"]}, SURPrior(), SHORT)
    table = fit.coefficients
    assert list(table.regressor) == ["const", "v", "u", "const", "x", "v", "w"]
    assert_within_error(table["mean"], [5, 0, 1, 0, 80, 0, -50], table.sd)
    # Generalised least squares has this standard error, a third of one equation's own.
    assert table.sd[2] == pytest.approx(np.sqrt((1 - 0.95**2) / rows) / 2, rel=0.2)
    assert list(table.inclusion > 0.5) == [True, False, True, True, True, False, True]
    assert fit.error_graph.probability[0] == 1
    predicted = fit.predict(pd.DataFrame({"u": [3], "v": 3, "w": 3, "x": 3})).iloc[0]
    np.testing.assert_allclose(predicted / [1, 1, 100, 100], [8, 1, 0.9, 1], atol=0.2)


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ({}, "at least one equation"),
        ({"a": "b"}, "needs a list"),
        ({"a": ["b"], "b": ["c"]}, "both a target and a regressor"),
        ({"a": ["b", "b"]}, "duplicates"),
        ({"a": ["e"]}, "Unknown column 'e'"),
    ],
)
def test_bad_systems_name_their_cause(data, equations, cause):
    with pytest.raises(InputError, match=cause):
        fit_sur(data, equations)
