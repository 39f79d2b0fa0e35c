"""The main translations that docs/migration.md gives hold in the other libraries."""

import functools

import gstools
import numpy as np
import pandas as pd
import pytest
import skgstat
import xarray as xr
from helpers.peers import in_gstat
from numpy.testing import assert_allclose, assert_array_equal

import xvario

CLASSES = {"bins": 4, "maxlag": 40}
EDGES = np.linspace(0, 40, 5)


@pytest.fixture(scope="module")
def samples():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 80, (2, 150))
    v = np.sin(x / 5) + np.cos(y / 4) + rng.normal(0, 0.4, x.size)
    return pd.DataFrame({"x": x, "y": y, "v": v, "w": v + rng.normal(size=x.size)})


def cressie_factor(pairs):
    """From xvario's Cressie estimator to that of GSTools and scikit-gstat."""
    return (0.457 + 0.494 / pairs) / (0.457 + 0.494 / pairs + 0.045 / pairs**2)


def test_gstat(samples, tmp_path):
    vario, model = samples.vario, xvario.Nugget(0.1) + xvario.Spherical(1, 20)
    default_cutoff = 0.33333 * np.hypot(*np.ptp(samples[["x", "y"]].to_numpy(), axis=0))
    empirical = functools.partial(vario.empirical, maxlag=default_cutoff)
    tables = {
        "v~1, d": empirical("v"),
        "v~1, d, cutoff=40, width=10": vario.empirical("v", **CLASSES),
        "v~1, d, boundaries=c(0, 5, 30)": vario.empirical("v", bins=[0, 5, 30]),
        "v~1, d, alpha=c(30, 120)": empirical("v", azimuth=[30, 120], angle_tolerance=45),
        "v~1, d, cressie=TRUE": empirical("v", estimator="cressie"),
        "v~x+y, d": vario.detrend("v").vario.empirical("v", maxlag=default_cutoff),
        "v~w, d": vario.detrend("v", degree=0, covariates="w").vario.empirical("v", maxlag=default_cutoff),
        "gstat(gstat(NULL, 'v', v~1, d), 'w', w~1, d), cross='ONLY'": empirical(["v", "w"], cross=True)
        .xs(("v", "w"))
        .eval("pairs = 2 * pairs"),
    }
    samples.to_csv(tmp_path / "d.csv")
    theirs = in_gstat(
        f"d <- read.csv('{(tmp_path / 'd.csv').as_posix()}'); coordinates(d) <- ~x+y",
        *(f"g <- variogram({call}); cat(g$np, g$gamma, '')" for call in tables),
        f"cat(krige.cv(v~1, d, {model.to_gstat()}, nmax=9, debug.level=0, verbose=FALSE)$zscore)",
    )
    ours = [table[["pairs", "gamma"]].to_numpy().T.ravel() for table in tables.values()]
    assert_allclose(np.concatenate([*ours, vario.cross_validate("v", model, neighbors=9)["zscore"]]), theirs, rtol=1e-9)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({}, {}),
        ({"estimator": "cressie"}, {"estimator": "cressie"}),
        ({"angles": np.radians(20), "bandwidth": 5}, {"azimuth": 70, "bandwidth": 5}),
        ({"direction": [[1, 0]], "angles_tol": np.radians(10)}, {"azimuth": 90, "angle_tolerance": 10}),
    ],
)
def test_gstools_points(samples, theirs, ours):
    _, gamma, pairs = gstools.vario_estimate((samples.x, samples.y), samples.v, EDGES, return_counts=True, **theirs)
    table = samples.vario.empirical("v", bins=EDGES, **ours)
    assert_array_equal(table["pairs"], pairs)
    assert_allclose(table["gamma"] * (cressie_factor(pairs) if "estimator" in ours else 1), gamma, rtol=1e-12)


def test_gstools_on_the_sphere(samples):
    _, gamma = gstools.vario_estimate((samples.y, samples.x), samples.v, 100 * EDGES, latlon=True, geo_scale=6371.0088)
    assert_allclose(samples.vario.empirical("v", bins=100 * EDGES, geographic=True)["gamma"], gamma, rtol=1e-12)


def test_gstools_on_a_grid_and_at_a_class_edge():
    field = np.random.default_rng(0).normal(size=(9, 7))
    array = xr.DataArray(field, dims=("x", "y"))
    assert_allclose(array.vario.along(vector=(1, 0), nlags=8)["gamma"][0], gstools.vario_estimate_axis(field, "x")[1:])
    axes, edges = (np.arange(9.0), np.arange(7.0)), np.arange(1.0, 5)
    _, gamma = gstools.vario_estimate(axes, field, edges, mesh_type="structured")
    assert not np.allclose(array.vario.empirical(bins=edges)["gamma"], gamma)
    assert_allclose(array.vario.empirical(bins=edges * (1 - 1e-9))["gamma"], gamma)


@pytest.mark.parametrize("estimator", ["matheron", "cressie", "dowd"])
def test_scikit_gstat_estimators(samples, estimator):
    theirs = skgstat.Variogram(samples[["x", "y"]].to_numpy(), samples.v.to_numpy(), estimator, fit_method=None)
    table = samples.vario.empirical("v", bins=np.append(0, theirs.bins) * (1 - 1e-9), estimator=estimator)
    assert_array_equal(table["pairs"], theirs.bin_count)
    factor = cressie_factor(table["pairs"]) if estimator == "cressie" else 1
    assert_allclose(table["gamma"] * factor, theirs.experimental, rtol=1e-12)


def test_scikit_gstat_directions(samples):
    cone = {"azimuth": 20, "tolerance": 40, "bandwidth": 12, "n_lags": 4, "maxlag": 40}
    try:
        theirs = skgstat.DirectionalVariogram(samples[["x", "y"]].to_numpy(), samples.v.to_numpy(), **cone)
    except ValueError as error:
        if "array element with a sequence" not in str(error):
            raise
        pytest.skip("scikit-gstat's DirectionalVariogram does not run with this numpy")
    table = samples.vario.empirical("v", azimuth=110, angle_tolerance=20, bandwidth=6, **CLASSES)
    assert_allclose(table["gamma"], theirs.experimental, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "shape", "model"),
    [
        ("spherical", (), xvario.Spherical(2, range=30)),
        ("exponential", (), xvario.Exponential(2, range=30)),
        ("cubic", (), xvario.Cubic(2, range=30)),
        ("stable", (1.5,), xvario.Stable(2, range=30, alpha=1.5)),
        ("gaussian", (), xvario.Gaussian(2, scale=30 / 2)),
        ("matern", (1.5,), xvario.Matern(2, scale=30 / (4 * 1.5**0.5), nu=1.5)),
    ],
)
def test_scikit_gstat_models(name, shape, model):
    assert_allclose(model(EDGES[1:]), getattr(skgstat.models, name)(EDGES[1:], 30, 2, *shape), rtol=1e-12)
