"""Kriging and cross-validation against a plain twin."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import brute
from helpers.laziness import nothing_computed
from helpers.simulation import scattered

import xvario
from xvario.kriging import setup

SPHERICAL = xvario.Nugget(0.1) + xvario.Spherical(1, 6)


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
