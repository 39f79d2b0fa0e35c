"""Summaries, uncertainty, space-time and kriging, each against a plain twin."""

import brute
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from test_chunked import nothing_computed
from test_grid_engine import assert_same, dataset

import xvario
from xvario.engines.points import tiles
from xvario.kriging import setup

SPHERICAL = xvario.Nugget(0.1) + xvario.Spherical(1, 6)


def scattered(size=80, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0, 10, (size, 2)), columns=["x", "y"], index=np.arange(size)[::-1] // 2)
    return frame.assign(v=np.sin(frame.x / 2) + rng.normal(5, 0.3, size))


def test_describe():
    frame = scattered().assign(constant=2, empty=np.nan)
    table, v = frame.vario.describe(), frame.v.to_numpy()
    classes = round(4 * (0.75 * 79**2) ** 0.2)
    counts = np.histogram(stats.norm.cdf(v, v.mean(), v.std(ddof=1)), classes, (0, 1))[0]
    expected = {"std": v.std(ddof=1), "skewness": stats.skew(v), "kurtosis": stats.kurtosis(v)}
    expected |= {"shapiro_p": stats.shapiro(v).pvalue, "chi_square_p": stats.chisquare(counts, ddof=2).pvalue}
    assert table.loc["v", list(expected)].to_dict() == pytest.approx(expected)
    assert table["count"].to_dict() == {"v": 80, "constant": 80, "empty": 0}
    xr.testing.assert_allclose(frame.reset_index(drop=True).to_xarray().vario.describe(), table.to_xarray())


@pytest.mark.parametrize("estimator", ["matheron", "cressie", "median", "correlogram"])
def test_the_jackknife_equals_leaving_out_each_block(estimator):
    frame = scattered(300).assign(w=lambda frame: (frame.v + frame.y).where(frame.x > 1))
    options = {"value": ["v", "w"], "cross": True, "bins": 3, "maxlag": 4, "azimuth": [0, 90], "estimator": estimator}
    table = frame.vario.empirical(stderr=True, **options)
    block = sum(weight * pd.cut(frame[axis], 5, labels=False) for axis, weight in (("x", 5), ("y", 1)))
    found = np.array([frame[block != each].vario.empirical(**options).iloc[:, 0] for each in range(25)])
    np.testing.assert_allclose(table[f"{table.columns[0]}_se"], found.std(axis=0) * 24**0.5, rtol=1e-7)


def test_rasters_and_points_have_the_same_errors_and_envelopes():
    cube = dataset({"time": [0, 1], "y": range(12), "x": range(15)})["a"]
    options = {"bins": 4, "stderr": True, "standardize": True}
    assert_same(cube.vario.empirical(**options), cube.vario.empirical(method="pairs", **options))
    options = {"bins": 4, "seed": 0, "within": "time"}
    assert_same(cube.vario.envelope(**options), cube.to_dataframe().vario.envelope(**options).to_xarray())


def test_the_envelope_equals_shuffling_and_finds_the_pairs_once(monkeypatch):
    frame, calls, list_tiles = scattered(), [], tiles.list_tiles
    monkeypatch.setattr(tiles, "list_tiles", lambda *arguments: calls.append(1) or list_tiles(*arguments))
    table = frame.vario.envelope("v", 39, seed=1, bins=4)
    assert len(calls) == 2  # once for the data, and once for all the shuffles
    rng = np.random.default_rng(1)
    found = [
        frame.assign(v=frame.v.to_numpy()[rng.permutation(80)]).vario.empirical(bins=4)["gamma"] for _ in range(39)
    ]
    np.testing.assert_allclose(table[["lower", "upper"]].T, [np.min(found, axis=0), np.max(found, axis=0)])


def space_time_twin(frame, time_lags, tolerance, estimator="matheron", **classes):
    distance = brute.lag_vectors(frame[["x", "y"]].to_numpy(float))[0]
    days, values = ((frame.time - frame.time.min()) / pd.Timedelta(days=1)).to_numpy(), frame.a.to_numpy()
    masks = brute.in_classes(distance, **classes)
    masks = masks if "lag" in classes else [distance == 0, *(each & (distance > 0) for each in masks)]
    apart = [np.abs(np.abs(days[:, None] - days) - lag) <= tolerance for lag in time_lags]
    return np.array(
        [brute.one_row(estimator, time & mask, distance, values, values) for time in apart for mask in masks]
    )


@pytest.mark.parametrize("kind", ["table", "dask table", "stations", "raster", "chunked raster", "chunked stations"])
@pytest.mark.parametrize(
    ("tolerance", "options"),
    [(0, {"bins": 3, "maxlag": 3}), (1, {"lag": 2, "nlags": 2}), (0, {"bins": 2, "maxlag": 3, "estimator": "median"})],
)
def test_spacetime(kind, tolerance, options):
    times = pd.to_datetime("2020") + pd.to_timedelta([3, 0, 1, 7, 2], "D")
    cube = dataset({"time": times.as_unit("s"), "y": range(4), "x": range(5)})["a"]
    frame, stations = cube.to_dataframe().reset_index(), cube.stack(station=["y", "x"]).reset_index("station")
    data = {"table": frame, "dask table": dd.from_pandas(frame, npartitions=3), "stations": stations, "raster": cube}
    data |= {"chunked raster": cube.chunk(x=3, time=2), "chunked stations": stations.chunk(time=2)}
    lags = {"time_lags": pd.to_timedelta([0, 1, 4, 30], "D"), "time_tolerance": pd.Timedelta(days=tolerance)}
    with nothing_computed() if "chunked" in kind else dask.config.set():
        result = data[kind].vario.spacetime("a", time="time", **lags, **options)
    table = result if "table" in kind else result.to_dataframe()
    assert table.index.unique("time_lag").tolist() == lags["time_lags"].tolist()
    brute.assert_matches(table, space_time_twin(frame, [0, 1, 4, 30], tolerance, **options))
    assert len(result.vario.plot().lines) == 4


def test_time_lags_for_dates_need_a_unit():
    with pytest.raises(TypeError, match="to_timedelta"):
        scattered().assign(t=pd.Timestamp("2020")).vario.spacetime("v", time="t", time_lags=[0, 1])


def kriging_twin(frame, model, place, neighbors=None, mean=None, geographic=False):
    distance, vectors = brute.lag_vectors(np.vstack([frame[["x", "y"]], place]), geographic)
    used = np.append(np.argsort(distance[-1, :-1])[:neighbors], len(frame))
    gamma = model(distance * (distance > 1e-9), np.degrees(np.arctan2(*np.moveaxis(vectors, 2, 0))))[np.ix_(used, used)]
    values = frame.v.to_numpy()[used[:-1]]
    if mean is not None:
        weights = np.linalg.solve(model.sill - gamma[:-1, :-1], model.sill - gamma[-1, :-1])
        return mean + weights @ (values - mean), model.sill - weights @ (model.sill - gamma[-1, :-1])
    right = np.append(gamma[-1, :-1], 1)
    gamma[-1, :-1] = gamma[:-1, -1] = 1
    weights = np.linalg.solve(gamma, right)
    return weights[:-1] @ values, weights @ right


@pytest.mark.parametrize("neighbors", [None, 1, 9])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (SPHERICAL, {}),
        (SPHERICAL, {"mean": 4.0}),
        (xvario.Exponential(1e-8, 5, azimuth=30, ratio=0.3), {}),
        (xvario.Power(1e9, alpha=1.5), {}),
        (xvario.Exponential(1, 500), {"geographic": True}),
    ],
)
def test_kriging_and_cross_validation(model, options, neighbors):
    frame, places = scattered(40), scattered(6, 1)[["y", "x"]]
    result = frame.vario.krige("v", model, places, neighbors, **options)
    expected = [kriging_twin(frame, model, place, neighbors, **options) for place in places[["x", "y"]].to_numpy()]
    assert result.index.equals(places.index)
    np.testing.assert_allclose(result, expected, rtol=1e-7)
    result = frame.vario.cross_validate("v", model, neighbors, **options)
    others = [(frame[np.arange(40) != at], frame[["x", "y"]].to_numpy()[at]) for at in range(40)]
    expected = [kriging_twin(rest, model, place, neighbors, **options) for rest, place in others]
    assert result.index.equals(frame.index)
    np.testing.assert_allclose(result[["estimate", "variance"]], expected, rtol=1e-7)


def test_onto_a_grid_lazily():
    frame, grid = scattered(), xr.DataArray(np.zeros((4, 5)), {"y": np.arange(4.0), "x": np.arange(5.0)})
    places = grid.to_dataframe("unused").index.to_frame()
    expected = frame.vario.krige("v", SPHERICAL, places, 8).to_xarray()
    with nothing_computed():
        lazy = frame.vario.krige("v", SPHERICAL, grid.chunk(2), 8)
    assert lazy["estimate"].chunks == grid.chunk(2).chunks
    for result in (lazy, frame.vario.krige("v", SPHERICAL, grid.coords.to_dataset(), 8)):
        xr.testing.assert_allclose(result, expected)


def test_coincident_samples_are_averaged_and_gaps_skipped():
    frame = pd.DataFrame({"x": [0, 0, 4, 9, np.nan], "v": [1, 3, 7, np.nan, 1]})
    np.testing.assert_allclose(
        frame.vario.krige("v", SPHERICAL, frame).iloc[[0, 2, 4]], [[2, 0], [7, 0], [np.nan] * 2], atol=1e-12
    )
    for data in (frame, frame.to_xarray().set_coords("x")["v"]):
        result = data.vario.cross_validate("v", SPHERICAL)
        np.testing.assert_allclose(result["residual"], [-6, -4, 5, np.nan, np.nan])
        assert result.vario.plot().get_ylabel() == "observed v"


@pytest.mark.parametrize("neighbors", [None, 40])
def test_a_singular_system_names_its_cause(neighbors):
    with pytest.raises(ValueError, match=r"singular.*nugget"):
        scattered().vario.krige("v", xvario.Gaussian(1, 500), scattered(3, 1), neighbors)


def test_too_many_samples_name_the_keyword(monkeypatch):
    monkeypatch.setattr(setup, "MOST_FACTORISED", 50)
    with pytest.raises(ValueError, match="neighbors="):
        scattered().vario.krige("v", SPHERICAL, scattered(3, 1))
