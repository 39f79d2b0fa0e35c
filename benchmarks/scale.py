"""Time and memory of each engine at a usual size and at ten times that. Run: python benchmarks/scale.py"""

from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from harness import THREADS, added_memory, alone, best_of, main, report
from points import uniform
from rasters import FOUR_DIRECTIONS, raster
from scipy import fft

import xvario

Call = Callable[[], Any]


def points(size: int, neighbours: float | None = None, **options: Any) -> Call:
    frame = uniform(size)
    maxlag = neighbours and 1000 * (neighbours / np.pi / size) ** 0.5
    return lambda: frame.vario.empirical("v", maxlag=maxlag, **options)


def grid(cells: int) -> Call:
    array = raster(*[round(cells**0.5)] * 2)
    return lambda: array.vario.empirical(**FOUR_DIRECTIONS)


def whole_map(cells: int) -> Call:
    array = raster(*[round(cells**0.5)] * 2)
    return lambda: array.vario.map(maxlag=len(array) - 1)


def globe(cells: int) -> Call:
    rows = fft.next_fast_len(round((cells / 2) ** 0.5))  # as real grids have
    centres = (np.arange(2 * rows) + 0.5) * 180 / rows
    array = xr.DataArray(raster(rows, 2 * rows).data, {"lat": centres[:rows] - 90, "lon": centres})
    return lambda: array.vario.empirical(maxlag=5000)


def chunked_grid(cells: int) -> Call:
    values = da.random.default_rng(0).random([round(cells**0.5)] * 2, dtype="float32", chunks=2048)
    return lambda: xr.DataArray(values, dims=("y", "x")).vario.empirical(maxlag=64).compute()


def kriging(cells: int) -> Call:
    frame, axis = uniform(10_000), np.linspace(0, 1000, round(cells**0.5))
    model, at = xvario.Nugget(0.1) + xvario.Exponential(psill=1, range=150), xr.Dataset(coords={"y": axis, "x": axis})
    return lambda: frame.vario.krige("v", model, at, neighbors=32)


def fits(groups: int) -> Call:
    index = pd.MultiIndex.from_product([range(groups), np.arange(1.0, 16)], names=["group", "lag"])
    lag, noise = index.get_level_values("lag").to_numpy(), np.random.default_rng(0).normal(1, 0.02, len(index))
    gamma = (xvario.Nugget(0.2) + xvario.Spherical(psill=1, range=8))(lag) * noise
    return lambda: pd.DataFrame({"distance": lag, "gamma": gamma, "pairs": 100}, index).vario.fit("spherical")


# The usual size, and what makes the call for a size.
CASES: dict[str, tuple[int, Callable[[int], Call]]] = {
    "points, 300 neighbours": (1_000_000, lambda size: points(size, 300)),
    "points, default reach": (30_000, points),
    "points, medians, 300 neighbours": (200_000, lambda size: points(size, 300, estimator="dowd")),
    "points, binned, default reach": (2_000_000, lambda size: points(size, method="binned")),
    "raster cells, four directions to 256": (2048**2, grid),
    "raster cells, a map of every offset": (480_000, whole_map),
    "cells of a globe, to 5,000 km": (180 * 360, globe),
    "chunked raster cells, to 64": (6144**2, chunked_grid),
    "groups fitted": (1000, fits),
    "cells kriged, 32 neighbours": (100_000, kriging),
}


def measure(name: str, size: int) -> tuple[float, float]:
    usual, make = CASES[name]
    with dask.config.set(num_workers=THREADS):
        make(usual // 10)()  # compiles
        call = make(size)
        memory = added_memory(call)
        return best_of(call, 3 if size == usual else 1)[0], memory / 1e6


def tenfold() -> None:
    for name, (usual, _) in CASES.items():
        (seconds, memory), (longer, more) = (alone(measure, name, size) for size in (usual, 10 * usual))
        detail = f"{seconds:.2f} and {longer:.1f} s; {memory:,.0f} and {more:,.0f} MB"
        report(f"{usual:,} {name}: tenfold time", longer / seconds, detail)


if __name__ == "__main__":
    main(globals(), tenfold)
