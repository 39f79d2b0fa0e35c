"""The cloud, drawing pairs, and the limit on pairs held in memory."""

import numpy as np
import pandas as pd
import pytest
from helpers import brute

import xvario


def scattered(size):
    values = np.random.default_rng(0).uniform(0, 10, (size, 3))
    return pd.DataFrame(values, columns=["x", "y", "v"], index=[f"s{row}" for row in range(size)])


@pytest.mark.parametrize("cone", [{}, {"azimuth": 200, "angle_tolerance": 30}])
def test_the_cloud_lists_each_pair_once(cone):
    frame = scattered(150)
    frame.iloc[3, 2] = frame.iloc[7, 0] = np.nan
    cloud = frame.vario.cloud("v", 4, **cone)
    kept = frame.dropna()
    distance, vectors = brute.lag_vectors(kept[["x", "y"]].to_numpy())
    forward = brute.in_directions(vectors, **cone)[0] if cone else vectors[..., 0] > 0
    tail, head = np.nonzero(forward & (distance <= 4) & (distance > 0))
    assert cloud["tail"].tolist() == kept.index[tail].tolist()
    assert cloud["head"].tolist() == kept.index[head].tolist()
    np.testing.assert_allclose(cloud["distance"], distance[tail, head])
    np.testing.assert_allclose(cloud["azimuth"], np.degrees(np.arctan2(*vectors[tail, head].T)) % 360)
    np.testing.assert_allclose(cloud["gamma"], (kept.v.to_numpy()[tail] - kept.v.to_numpy()[head]) ** 2 / 2)


def test_groups_and_directions_add_up_to_the_variogram():
    frame = scattered(100).assign(site=np.arange(100) % 2)
    options = {"maxlag": 5, "azimuth": [0, 30, 90], "by": "site"}
    for data in (frame, frame.to_xarray()):
        cloud = data.vario.cloud("v", **options)
        cloud = cloud if data is frame else cloud.to_dataframe()
        means = cloud.groupby(["site", "direction"])["gamma"].mean()
        np.testing.assert_allclose(means, frame.vario.empirical("v", bins=1, **options)["gamma"])


def test_a_draw_is_uniform_repeatable_and_without_repeats():
    frame = scattered(600)
    whole, drawn = frame.vario.cloud("v", 3), frame.vario.cloud("v", 3, sample=5000, seed=1)
    assert len(drawn) == len(drawn.drop_duplicates(["tail", "head"]).merge(whole)) == 5000
    assert abs(drawn["distance"].mean() - whole["distance"].mean()) < 4 * whole["distance"].std() / 5000**0.5
    with xvario.set_options(threads=1):
        assert drawn.equals(frame.vario.cloud("v", 3, sample=5000, seed=1))
    assert frame.vario.cloud("v", 3, sample=10**6).equals(whole)


def test_a_cloud_may_be_empty():
    assert scattered(5).vario.cloud("v", 1e-6, sample=3).empty


def test_too_many_pairs_are_refused_and_can_be_drawn():
    frame = scattered(30_000)
    with pytest.raises(ValueError, match=r"maxlag=.*sample="):
        frame.vario.cloud("v")
    with pytest.raises(ValueError, match=r"maxlag=.*sample="):
        frame.vario.empirical("v", estimator="genton")
    assert frame.vario.empirical("v", estimator="genton", sample=2000, seed=0)["pairs"].sum() == 2000
