"""Rasters beside one FFT, R gstat and the point engine. Run: python benchmarks/rasters.py [section ...]"""

import tempfile
from typing import Any

import numpy as np
import xarray as xr
from harness import THREADS, added_memory, agree, alone, best_of, has_gstat, in_r, main, report
from scipy import fft

import xvario  # noqa: F401

FOUR_DIRECTIONS = {"maxlag": 256, "azimuth": [0, 45, 90, 135]}


def raster(*shape: int, gaps: float = 0.05) -> xr.DataArray:
    """A rough surface on unit cells."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=shape).cumsum(axis=-1) + rng.normal(size=shape).cumsum(axis=-2)
    values[rng.random(shape) < gaps] = np.nan
    return xr.DataArray(values, dims=("time", "y", "x")[-len(shape) :], name="v")


def time_raster(shape: list[int], gaps: float, options: dict[str, Any]) -> tuple[float, list[int]]:
    array = raster(*shape, gaps=gaps)
    seconds, result = best_of(lambda: array.vario.empirical(**options), 8)
    return seconds, result["pairs"].to_numpy().ravel().tolist()


def time_transform() -> float:
    padded = np.random.default_rng(0).normal(size=(2304, 2304))
    return best_of(lambda: fft.rfft2(padded, workers=THREADS), 15)[0]


def time_gstat(cressie: bool) -> tuple[float, list[float]]:
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        raster(256, 256, gaps=0).to_dataframe().to_csv(file.name)
        seconds, *pairs = in_r(
            f"d <- read.csv('{file.name}'); gridded(d) <- ~x+y; fullgrid(d) <- TRUE;"
            f"t <- system.time(g <- variogram(v~1, d, cutoff=64, width=4, cressie={str(cressie).upper()}));"
            "cat(t[3], g$np)"
        )
    return seconds, pairs


def time_globe(method: str) -> tuple[float, list[int]]:
    globe = xr.DataArray(raster(180, 360).data, {"lat": np.arange(89.5, -90, -1), "lon": np.arange(0.5, 360)})
    seconds, result = best_of(lambda: globe.vario.empirical(maxlag=5000, method=method), 20)
    return seconds, result["pairs"].to_numpy().tolist()


def measure_memory(options: dict[str, Any]) -> float:
    array = raster(2048, 2048)
    array[:300, :300].vario.empirical(**options)
    return added_memory(lambda: array.vario.empirical(**options)) / array.nbytes


def transforms() -> None:
    (ours, _), one = alone(time_raster, [2048, 2048], 0.05, FOUR_DIRECTIONS), alone(time_transform)
    report("2048², four directions to 256: transforms", ours / one, f"{ours:.3f} s against {one:.3f} s", most=10)


def peers() -> None:
    for estimator, least in (("matheron", 100), ("cressie", 10)) if has_gstat() else ():
        ours, pairs = alone(time_raster, [256, 256], 0, {"maxlag": 64, "bins": 16, "estimator": estimator})
        theirs, counted = time_gstat(estimator == "cressie")
        agree("gstat", pairs, counted)
        detail = f"{ours:.4f} s against {theirs:.2f} s"
        report(f"256² to 64, {estimator}: times as fast as gstat", theirs / ours, detail, least=least)


def globe() -> None:
    (ours, pairs), (points, counted) = alone(time_globe, "grid"), alone(time_globe, "pairs")
    agree("the point engine", pairs, counted)
    detail = f"{ours:.4f} s against {points:.3f} s"
    report("1° globe to 5,000 km: times as fast as the point engine", points / ours, detail, least=10)


def slices() -> None:
    # Both have as many cells. The reach is a third of the diagonal, or 32 cells in both.
    for name, options in (("the default reach", {}), ("32 cells", {"maxlag": 32})):
        many, one = (alone(time_raster, shape, 0.05, options)[0] for shape in ([365, 100, 100], [1910, 1911]))
        report(f"365 slices of 100² to {name}: cost a cell", many / one, f"{many:.3f} s against {one:.3f} s", most=2)


def memory() -> None:
    for name, options in (("to 256", FOUR_DIRECTIONS), ("default reach", {}), ("every pair", {"maxlag": 3000})):
        report(f"2048², {name}: peak memory in rasters, input included", 1 + alone(measure_memory, options), most=10)


if __name__ == "__main__":
    main(globals(), transforms, peers, globe, slices, memory)
