"""Space-time variograms against a plain twin."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import brute
from helpers.grids import dataset
from helpers.laziness import nothing_computed
from helpers.simulation import scattered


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
