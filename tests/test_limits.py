"""Absurd sizes are refused before anything is read or allocated."""

import tracemalloc

import dask.dataframe as dd
import numpy as np
import pytest
import xarray as xr
from helpers.laziness import nothing_computed

import xvario
from xvario import limits

ASH = xvario.datasets.coalash()
BEFORE_READING = [
    ("empirical", {"bins": 10**9}, "bins="),
    ("empirical", {"bins": 10**30}, "bins="),
    ("empirical", {"bins": range(10**20)}, "bins="),
    ("empirical", {"lag": 1, "nlags": 10**12}, "nlags="),
    ("empirical", {"azimuth": range(10**10)}, "azimuth="),
    ("map", {"maxlag": 1e6, "step": 1e-3}, "step="),
    ("map", {"maxlag": 1e300, "step": 1e-300}, "step="),
    ("along", {"vector": (1, 0), "nlags": 10**10}, "nlags="),
    ("along", {"vector": [(1, step) for step in range(500)], "nlags": 10**5}, "nlags="),
    ("envelope", {"permutations": 10**10}, "permutations="),
    ("detrend", {"degree": 10**6}, "degree="),
]
ONCE_THE_EXTENT_IS_KNOWN = [
    ("empirical", {"lag": 1e-320}, "lag="),
    ("empirical", {"lag": 1, "nlags": 10**5, "lag_tolerance": 1e5}, "lag_tolerance="),
    ("empirical", {"bins": 10**5, "azimuth": np.arange(180)}, "bins="),
    ("map", {"step": 1e-6}, "step="),
    ("map", {"maxlag": 2000, "step": 1, "by": "x", "coords": ["x", "y"]}, "rows"),
    ("envelope", {"permutations": 10**5, "bins": 10**4}, "permutations="),
    ("spacetime", {"time": "y", "time_lags": range(10**12)}, "time_lags="),
]


@pytest.mark.parametrize(("call", "options", "message"), BEFORE_READING)
def test_chunks_are_not_read_for_an_absurd_request(call, options, message):
    with nothing_computed(), pytest.raises(ValueError, match=message):
        getattr(dd.from_pandas(ASH, npartitions=2).vario, call)("coalash", **options)


@pytest.mark.parametrize(("call", "options", "message"), BEFORE_READING + ONCE_THE_EXTENT_IS_KNOWN)
def test_little_is_allocated_for_an_absurd_request(call, options, message):
    ASH.vario.empirical()  # compiles
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            getattr(ASH.vario, call)("coalash", **options)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_histogram_refuses_absurd_bins():
    with pytest.raises(ValueError, match="bins="):
        ASH.vario.plot.histogram("coalash", bins=10**10)


def test_a_long_sum_over_a_raster_warns_at_its_start(monkeypatch):
    raster = xr.DataArray(np.zeros((60, 60)), dims=("y", "x"))
    monkeypatch.setattr(limits, "PAIRS_PER_SECOND", 1)
    for each in (raster, raster.chunk(30)):
        with pytest.warns(UserWarning, match="minutes.*matheron"):
            each.vario.empirical(estimator="cressie")
    raster.vario.empirical()  # transforms take no longer for more pairs
