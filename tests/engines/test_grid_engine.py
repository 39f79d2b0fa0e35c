"""Rasters against the same cells given as points, and against the plain twin."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import brute
from helpers.grids import GRIDS, assert_same, dataset

import xvario
from xvario.engines.grid import direct, grid_engine, spectral

DIRECTIONS = {"azimuth": [0, 45, 90, 135, 200], "angle_tolerance": 45}


@pytest.fixture(params=["transforms", "direct"])
def path(request, monkeypatch):
    """Force either way of summing, in many small tasks."""
    monkeypatch.setattr(grid_engine, "PAIRS_PER_TRANSFORMED_CELL", 0 if request.param == "transforms" else 10**9)
    monkeypatch.setattr(spectral, "_NUMBERS_PER_TASK", 900)
    monkeypatch.setattr(direct, "CELLS_PER_BOX", 50)


def check(data, call, *arguments, **options):
    grid, points = (getattr(data.vario, call)(*arguments, method=each, **options) for each in ("grid", "pairs"))
    assert_same(grid, points)


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize("cone", [{}, DIRECTIONS])
@pytest.mark.parametrize("estimator", ["matheron", "covariance", "median"])
@pytest.mark.parametrize("kind", GRIDS)
def test_every_kind_of_grid(kind, estimator, cone):
    coords, reach = GRIDS[kind]
    check(dataset(coords), "empirical", ["a", "b"], cross=True, bins=5, maxlag=reach, estimator=estimator, **cone)


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize("cone", [{}, DIRECTIONS])
@pytest.mark.parametrize("estimator", brute.ESTIMATORS)
def test_every_estimator(estimator, cone):
    data = dataset(GRIDS["square"][0])
    check(data, "empirical", ["a", "b"], cross=True, bins=6, maxlag=6, estimator=estimator, **cone)


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize("estimator", ["matheron", "covariance", "median"])
@pytest.mark.parametrize(("kind", "step"), [("1-D", 0.2), ("oblong", (10, 30)), ("3-D", 1), ("odd globe", 2000)])
def test_map(kind, step, estimator):
    coords, reach = GRIDS[kind]
    check(dataset(coords), "map", ["a", "b"], reach, step, cross=True, estimator=estimator)


def test_a_map_defaults_to_the_rasters_cells():
    result = dataset(GRIDS["oblong"][0]).vario.map("a", 60)
    assert result["gamma"].dims == ("lag_y", "lag_x")
    assert result["lag_y"].to_numpy().tolist() == [-60, -30, 0, 30, 60]
    assert result["lag_x"].size == 13
    layer = dataset(GRIDS["oblong"][0]).expand_dims(z=[0.5]).vario.map("a", 60)
    assert_same(layer.squeeze("lag_z", drop=True), result)


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize("estimator", ["matheron", "general_relative", "dowd"])
@pytest.mark.parametrize("kind", ["square", "odd globe"])
@pytest.mark.parametrize("keys", [{}, {"within": "time"}, {"within": ["time", "band"]}, {"by": "season"}])
def test_other_dimensions(kind, keys, estimator):
    coords, reach = GRIDS[kind]
    cube = dataset({"time": [3, 1, 2], **coords, "band": [1, 2]}).assign_coords(season=("time", ["wet", "dry", "wet"]))
    cube["a"] = cube["a"] * 1000.0 ** cube["time"]
    check(cube, "empirical", "a", maxlag=reach, bins=4, estimator=estimator, **keys)


def test_rasters_take_the_grid_engine_and_others_fall_back(monkeypatch):
    calls, sums = [], grid_engine.GridEngine.sums
    monkeypatch.setattr(grid_engine.GridEngine, "sums", lambda *arguments: calls.append(1) or sums(*arguments))
    for coords, _ in GRIDS.values():
        dataset(coords).vario.empirical("a")
    assert len(calls) == len(GRIDS)
    uneven = dataset({"y": [0, 1, 3], "x": [0, 1, 2]})
    curved = uneven.drop_vars(["x", "y"]).assign_coords(
        lon=uneven.a.fillna(0).variable, lat=uneven.b.fillna(0).variable
    )
    for data, coords in ((uneven, ["x", "y"]), (curved, ["lon", "lat"])):
        assert_same(data.vario.empirical("a"), data.to_dataframe().vario.empirical("a", coords=coords).to_xarray())
    assert len(calls) == len(GRIDS)
    with pytest.raises(ValueError, match="not evenly spaced"):
        dataset({"y": [0, 1, np.pi], "x": [0, 1, 2]}).vario.empirical("a", method="grid")


@pytest.mark.usefixtures("path")
def test_small_differences_under_a_huge_variance_keep_their_digits():
    values = np.random.default_rng(0).normal(size=(30, 40))
    values[:, 15:25], values[:, 25:] = np.nan, values[:, 25:] + 1e9
    check(xr.DataArray(values, dims=("y", "x")), "empirical", bins=10, maxlag=20)


@pytest.mark.usefixtures("path")
def test_no_variation_gives_exactly_zero():
    gaps = dataset(GRIDS["square"][0])["a"] * 0
    assert (gaps + 0.1).vario.empirical(bins=4)["gamma"].to_numpy().tolist() == [0] * 4
    stripes = (gaps + np.sin(gaps.x)).vario.empirical(bins=4, azimuth=0, angle_tolerance=0)
    assert stripes["gamma"].to_numpy().tolist() == [[0] * 4]


@pytest.mark.parametrize("dtype", ["float32", "widened"])
@pytest.mark.parametrize(("first", "step"), [(1000.05, 0.1), (-17.3, 1 / 120), (5_200_003.3, 30)])
def test_float32_jitter_is_undone_on_every_path(first, step, dtype):
    exact = dataset({"y": first + step * np.arange(20), "x": 100 * step + step * np.arange(23)})["a"]
    rounded = {name: exact[name].astype("float32").astype(dtype.replace("widened", "f8")) for name in "xy"}
    options = {"bins": 5, "maxlag": 5 * step, "azimuth": [0, 90], "angle_tolerance": 45}
    for method in ("grid", "pairs"):
        assert_same(
            exact.assign_coords(rounded).vario.empirical(method=method, **options), exact.vario.empirical(**options)
        )


def test_scattered_float32_coordinates_are_left_as_they_are():
    frame = pd.DataFrame(np.random.default_rng(0).random((50, 3), "float32"), columns=["x", "y", "v"])
    brute.assert_matches(
        frame.vario.empirical(bins=3, maxlag=1),
        brute.empirical(frame[["x", "y"]].to_numpy(float), frame.v.to_numpy(float), bins=3, maxlag=1),
    )


def test_integer_nodata_and_no_coordinates():
    values = np.random.default_rng(0).integers(0, 256, (2, 9, 8), dtype="uint8") | 192
    expected = xr.DataArray(np.where(values == 255, np.nan, values), {"band": [0, 1], "y": range(9), "x": range(8)})
    for dims in (("band", "y", "x"), ("band", "row", "column")):
        bare = xr.DataArray(values, dims=dims, attrs={"_FillValue": 255})
        assert_same(bare.vario.empirical(azimuth=0).assign_coords(band=[0, 1]), expected.vario.empirical(azimuth=0))


@pytest.mark.parametrize(("crs", "units"), [(4326, "km"), (32632, "metre")])
def test_a_geotiffs_reference_system_decides_the_distance(crs, units, tmp_path):
    import rioxarray

    grid = dataset({"y": np.arange(50, 40.0, -1), "x": np.arange(8.0)})["a"]
    grid.rio.write_crs(crs).rio.to_raster(tmp_path / "a.tif")
    with rioxarray.open_rasterio(tmp_path / "a.tif") as opened:
        result = opened.vario.empirical()
    assert result.attrs["distance_units"] == units
    assert_same(result.squeeze(drop=True), grid.vario.empirical(geographic=crs == 4326))


def test_projected_axes_win_over_the_longitudes_that_annotate_them():
    grid = dataset({"y": np.arange(4.0), "x": np.arange(5.0)})
    grid = grid.assign_coords(lon=grid.x + grid.y, lat=grid.x - grid.y)
    with pytest.raises(ValueError, match="ambiguous"):
        grid.vario.empirical("a")
    grid.x.attrs["units"] = grid.y.attrs["units"] = "m"
    assert grid.vario.empirical("a").attrs["coords"] == "x, y"


def test_any_number_of_threads_gives_the_same_bits(path):
    results = []
    for threads in (1, 3):
        with xvario.set_options(threads=threads):
            results.append(dataset({"y": range(40), "x": range(50)}).vario.empirical("a"))
    xr.testing.assert_identical(*results)


def test_gentons_limit_holds_on_a_raster():
    with pytest.raises(ValueError, match=r"maxlag=.*sample="):
        xr.DataArray(np.zeros((200, 200))).vario.empirical(estimator="genton")


@pytest.mark.parametrize("estimator", ["matheron", "pseudo", "covariance", "correlogram", "general_relative", "median"])
def test_along_equals_the_pairs_at_each_step(estimator):
    data, vectors = dataset(GRIDS["oblong"][0]), [(0, 1), (1, 0), (-2, -1), (1, 1)]
    frame = data.to_dataframe().reset_index()
    distance, lags = brute.lag_vectors(frame[["x", "y"]].to_numpy())
    masks = [(lags == np.multiply(each, [10 * k, 30 * k])).all(axis=2) for each in vectors for k in range(1, 11)]
    expected = np.array([brute.one_row(estimator, m, distance, frame.b.to_numpy(), frame.a.to_numpy()) for m in masks])
    options = {"vector": vectors, "nlags": 10, "estimator": estimator, "cross": True}
    for table in (
        data.vario.along(["a", "b"], **options).to_dataframe(),
        frame[::-1].vario.along(["a", "b"], **options),
    ):
        brute.assert_matches(table.loc["b", "a"], expected)
        assert table["azimuth"].unique() == pytest.approx([0, 90, 213.690068, 18.434949])


def test_along_wraps_round_the_globe():
    globe = dataset({"lat": [0.0, 60], "lon": np.arange(0, 360, 10.0)})["a"].fillna(1)
    result = globe.vario.along(vector=(1, 0), nlags=1).squeeze()
    assert result["pairs"] == 72
    assert result["gamma"] == pytest.approx(float(((globe - globe.roll(lon=1)) ** 2).mean() / 2))
    assert result["lag_max"] == pytest.approx(1111.95, abs=0.01)
    assert result["distance"] == pytest.approx((result["lag_min"] + result["lag_max"]).item() / 2)


def test_along_the_coal_ash_lattice_matches_gstat():
    table = xvario.datasets.coalash().vario.along(vector=(0, 1), nlags=3)
    assert table["pairs"].tolist() == [186, 171, 155]
    np.testing.assert_allclose(table["gamma"], [1.19975349462366, 1.26528771929825, 1.34752774193548])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"vector": (0, 0)}, "vector="),
        ({}, {"vector": (0.5, 1)}, "whole cells"),
        ({}, {"vector": (0, 0, 1)}, "the grid has 2"),
        ({}, {"nlags": 10**12}, "nlags="),
        ({"x": lambda ash: ash.x**0.5}, {}, "'x' is not evenly spaced"),
        ({"x": 1}, {}, "share a cell"),
    ],
)
def test_along_names_what_is_wrong(change, options, message):
    with pytest.raises(ValueError, match=message):
        xvario.datasets.coalash().assign(**change).vario.along(**{"vector": (1, 0), "nlags": 3, **options})
