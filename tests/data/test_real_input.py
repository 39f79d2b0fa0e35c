"""Input as it really comes gives the clean result, or a message that names the cause."""

import io
import warnings

import dask
import dask.dataframe as dd
import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rioxarray  # noqa: F401
import xarray as xr

import xvario


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 80, (150, 2)) * 1.0, columns=["x", "y"])
    return frame.assign(v=(np.sin(frame.x / 9) + np.cos(frame.y / 9) + rng.normal(0, 0.3, 150)).round(3))


def assert_same(table, expected, factor=1):
    np.testing.assert_array_equal(table["pairs"], expected["pairs"])
    for name, times in (("gamma", factor), ("distance", 1)):
        np.testing.assert_allclose(table[name], expected[name] * times, rtol=1e-9)


CLEAN = {
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "decimals": lambda frame: frame.astype("float64[pyarrow]").astype(pd.ArrowDtype(pa.decimal128(9, 3))),
    "categories": lambda frame: frame.astype("category"),
    "objects": lambda frame: frame.astype(object),
    "sparse": lambda frame: frame.astype(pd.SparseDtype(float)),
    "an index": lambda frame: frame.set_index("x"),
    "a MultiIndex": lambda frame: frame.set_index(["y", "x"]),
    "levels that are columns too": lambda frame: frame.set_index(["y", "x"], drop=False),
    "repeated labels": lambda frame: frame.set_axis([7] * len(frame)),
    "repeated unused names": lambda frame: frame.assign(a="p", b="q").rename(columns={"b": "a"}),
    "stray spaces": lambda frame: frame.rename(columns=" {} ".format),
    "a byte-order mark": lambda frame: pd.read_csv(
        io.BytesIO(frame.to_csv(index=False).encode("utf-8-sig")), encoding="latin-1"
    ),
    "empty rows": lambda frame: frame.reindex(range(-3, len(frame) + 3)),
    "an unused date": lambda frame: frame.assign(date=pd.Timestamp("2020")),
}


@pytest.mark.parametrize("name", CLEAN)
def test_the_clean_result(frame, name):
    assert_same(CLEAN[name](frame).vario.empirical(), frame.vario.empirical())


REFUSED = {
    "stored as text.*pd.to_numeric\\(column\\)": lambda frame: frame.astype({"v": str}),
    "'v'.*decimal=','": lambda frame: frame.assign(v=frame.v.astype(str).str.replace(".", ",")),
    "'<0.5', in 1 of": lambda frame: frame.assign(v=["<0.5", *frame.v[1:].astype(str)]),
    "candidates are 'v', 'id'": lambda frame: frame.astype({"v": str}).assign(id=frame.index),
    "wrong separator": lambda frame: pd.read_csv(io.StringIO(frame.to_csv(sep=";", index=False))),
    "2 columns are named 'v'": lambda frame: pd.concat([frame, frame.v], axis=1),
    "2 columns are named 'x'": lambda frame: pd.concat([frame, frame.x], axis=1),
    "rename_axis": lambda frame: frame.set_index(["x", "y"]).rename_axis([None, None]),
    "coords=\\['X_UTM', 'Y_UTM'\\]": lambda frame: frame.rename(columns={"x": "X_UTM", "y": "Y_UTM"}).assign(
        day=pd.Timestamp("2020")
    ),
    "no coordinates.*coords='day'": lambda frame: frame.rename(columns={"x": "a", "y": "b"}).assign(
        day=pd.Timestamp("2020")
    ),
    "'lat'.*geographic=False.*metres": lambda frame: (frame + 5e5).rename(columns={"x": "lon", "y": "lat"}),
    "'[xy]'.*float64 range": lambda frame: frame * [1e-170, 1e-170, 1],
    "gamma.*float64 range": lambda frame: frame * [1, 1, 1e-170],
    "gamma.*Rescale": lambda frame: frame * [1, 1, 1e170],
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_message_that_names_the_cause(frame, message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSED[message](frame).vario.empirical()


def test_a_name_with_stray_spaces_is_offered(frame):
    with pytest.raises(ValueError, match=r"Did you mean ' v'.*str\.strip"):
        frame.rename(columns={"v": " v"}).vario.empirical("v")


def test_a_coordinate_that_is_passed_over_is_named(frame):
    with pytest.warns(UserWarning, match="taken to be 'y', without 'X_UTM'"):
        frame.rename(columns={"x": "X_UTM"}).vario.empirical("v")
    holes = frame.assign(x=frame.index // 10, y=0.0, Elevation=frame.index % 10)
    with pytest.warns(UserWarning, match="without 'Elevation'"):
        holes.vario.empirical("v")
    with warnings.catch_warnings(action="error"):
        holes.vario.empirical("v", coords=["x", "y"])
        holes.assign(Elevation=holes.x**2).vario.empirical("v")  # stations that were visited again
        frame.assign(y_error=0.1, n=3)[["x", "y", "y_error", "n"]].vario.empirical("y")


HOURS = np.sort(np.random.default_rng(0).choice(400, 150, replace=False))
DATES = pd.Timestamp("2021-03-20") + pd.to_timedelta(HOURS, "h")


@pytest.mark.parametrize(
    "times",
    [
        DATES,
        DATES.as_unit("s"),
        DATES.tz_localize("UTC").tz_convert("Europe/Rome"),
        DATES.to_period("h"),
        DATES - DATES[0],
        pd.CategoricalIndex(DATES),
        DATES.astype(object),
        pd.Index(DATES.as_unit("us"), dtype="timestamp[us][pyarrow]"),
    ],
    ids=lambda times: str(times.dtype),
)
def test_a_series_in_time_is_measured_in_days(frame, times):
    expected = pd.DataFrame({"x": HOURS / 24, "v": frame.v}).vario.empirical(bins=8, maxlag=2)
    for series in (frame[["v"]].set_axis(times), frame[["v"]].assign(when=times)):
        table = series.vario.empirical(bins=8, maxlag=pd.Timedelta(hours=48))
        assert_same(table, expected)
        assert table.attrs["distance_units"] == "days"


def test_a_series_in_xarray_and_in_chunks(frame):
    expected = pd.DataFrame({"x": HOURS / 24, "v": frame.v}).vario.empirical(lag=0.25, nlags=6)
    series = xr.DataArray(frame.v.to_numpy(), {"time": DATES}, name="v")
    table = dd.from_pandas(series.to_dataframe().reset_index(), npartitions=3)
    for each in (series, series.chunk(40), table, series.convert_calendar("noleap"), series.rio.write_crs(4326)):
        assert_same(each.vario.empirical(lag="6h", nlags=6), expected)
    assert_same(series.vario.empirical(bins=pd.to_timedelta([0, *range(3, 40, 6)], "h")), expected)
    assert series.vario.krige(None, xvario.Linear(1), series[:3])["estimate"].data == pytest.approx(frame.v[:3])
    with pytest.raises(ValueError, match="under a millisecond"):
        series.assign_coords(time=pd.date_range("2020", periods=150, freq="us")).vario.empirical()


def test_points_on_a_line_or_at_one_place(frame):
    line = frame.assign(x=0.6 * frame.x + 5e5, y=0.8 * frame.x + 5e6)
    assert_same(line.vario.empirical(lag=2), frame[["x", "v"]].vario.empirical(lag=2))
    assert not line.vario.empirical(azimuth=127)["pairs"].iloc[1:].any()
    place = frame.assign(x=3.0, y=4.0)
    assert place.vario.empirical(maxlag=1)["gamma"].iloc[0] == pytest.approx(frame.v.var())
    with pytest.raises(ValueError, match="one place"):
        place.vario.fit("exponential", method="reml")


def test_a_constant(frame):
    constant = frame.assign(v=0.1)
    assert (constant.vario.empirical()["gamma"] == 0).all()
    with pytest.warns(xvario.FitWarning, match="no spatial structure"):
        fit = constant.vario.fit("spherical")
    with pytest.raises(ValueError, match="0 everywhere"):
        constant.vario.cross_validate("v", fit)
    with pytest.raises(ValueError, match="constant"):
        constant.vario.fit("spherical", method="ml")


@pytest.mark.filterwarnings("ignore::xvario.FitWarning")
@pytest.mark.parametrize("factor", [1e150, 1e-150])
def test_values_near_the_ends_of_float64(frame, factor):
    scaled, expected = frame.assign(v=frame.v * factor), frame.vario.empirical()
    for each in (scaled, dd.from_pandas(scaled, npartitions=2), scaled.to_xarray().chunk(80)):
        assert_same(each.vario.empirical("v"), expected, factor**2)
    fits = [each.vario.fit(criterion="sse") for each in (scaled, frame)]
    assert fits[0]["model"].tolist() == fits[1]["model"].tolist()
    assert fits[0]["sill"].iloc[0] == pytest.approx(fits[1]["sill"].iloc[0] * factor**2, rel=1e-6, abs=0)


@pytest.mark.parametrize("marker", [-9999, -999.25, -32768, 99999, 1e20, np.finfo("float32").min])
def test_an_undeclared_marker_is_warned_of(frame, marker):
    marked = frame.assign(v=frame.v.mask(frame.index % 50 == 0, marker).astype("float32"))
    raster = xr.DataArray(marked.v.to_numpy().reshape(10, 15), dims=("y", "x"), name="v")
    for each in (marked, dd.from_pandas(marked, npartitions=2), raster, raster.chunk(8)):
        with pytest.warns(UserWarning, match="'v' holds .*marks missing data"):
            dask.compute(each.vario.empirical())
    with warnings.catch_warnings(action="error"):
        assert raster.assign_attrs(nodata=marker).vario.empirical().attrs["samples"] == 147


def test_a_marker_is_told_from_an_ordinary_value(frame):
    with pytest.warns(UserWarning, match="'x' holds -9999"):
        frame.assign(x=frame.x.mask(frame.index == 0, -9999)).vario.empirical()
    with pytest.warns(UserWarning, match="-9999"):
        frame.assign(v=[-9999, *np.linspace(-400, 4000, 149)]).vario.empirical()
    with warnings.catch_warnings(action="error"):
        frame.assign(v=np.linspace(-9999, 9999, 150)).vario.empirical()


def test_degrees_under_a_geographic_crs_give_great_circles(frame):
    expected = frame.vario.empirical(geographic=True)
    points = gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(frame.x, frame.y), crs=4326)
    noted = frame.copy()
    noted.attrs["crs"] = "EPSG:4326"
    stations = frame.to_xarray()
    in_degrees = stations.assign({name: stations[name].assign_attrs(units="degrees") for name in "xy"})
    for each in (points, noted, stations.rio.write_crs(4326), stations.assign_attrs(crs="+proj=longlat"), in_degrees):
        assert_same(each.vario.empirical("v", coords=["x", "y"]), expected)
    # Columns that a reprojection left behind are not the geometry's degrees.
    local = points.set_crs(32633, allow_override=True).to_crs(4326)
    assert_same(local.vario.empirical("v", coords=["x", "y"]), frame.vario.empirical())


def test_longitudes_that_are_declared_as_lengths():
    raster = xr.DataArray(np.arange(20.0).reshape(4, 5), {"lat": np.arange(4.0), "lon": np.arange(5.0)})
    in_metres = raster.assign_coords({name: raster[name].assign_attrs(units="m").variable for name in raster.dims})
    for each, cause in ((in_metres, "units are 'm'"), (raster.rio.write_crs(32633), "CRS is projected")):
        with pytest.raises(ValueError, match=f"{cause}.*geographic=False"):
            each.vario.empirical()
        assert each.vario.empirical(geographic=False, bins=[0, 1])["pairs"].item() == 31
