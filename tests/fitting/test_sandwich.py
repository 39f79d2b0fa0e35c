"""The errors of least squares on samples, against the covariance of the classes written out in full."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import brute
from helpers.simulation import gaussian_field

import xvario

pytestmark = pytest.mark.filterwarnings("ignore::xvario.FitWarning")
NAMES = ["nugget", "psill", "range"]
ERRORS = [f"{name}_se" for name in NAMES]
MODEL = xvario.Nugget(0.3) + xvario.Exponential(1, 0.25)


def errors_by_hand(frame, fit, edges, azimuth=None, pool=None):
    distance, vectors = brute.lag_vectors(frame[["x", "y"]].to_numpy())
    together = True if pool is None else frame[pool].to_numpy()[:, None] == frame[pool].to_numpy()
    allowed = together & (distance > 0)
    if azimuth is not None:
        allowed &= np.abs(vectors @ [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]) >= distance * np.cos(
            np.pi / 8
        )
    links = [1.0 * (allowed & (distance > low) & (distance <= high)) for low, high in pairwise(edges)]
    h, pairs = np.array([(distance[each > 0].mean(), each.sum() / 2) for each in links]).T
    covariance = fit.vario.model().covariance(distance) * together
    products = [(np.diag(each.sum(axis=1)) - each) / each.sum() @ covariance for each in links]
    of_classes = np.array([[2 * np.trace(one @ other) for one in products] for other in products])
    _, psill, length = fit[NAMES].iloc[0]
    left = np.exp(-3 * h / length)
    slopes = np.column_stack([np.ones(h.size), 1 - left, -psill * left * 3 * h / length**2])
    influence = np.linalg.solve(slopes.T * pairs @ slopes, slopes.T * pairs)
    return np.sqrt(np.diag(influence @ of_classes @ influence.T))


@pytest.mark.parametrize(("seed", "keywords"), [(0, {}), (1, {}), (0, {"azimuth": 30}), (3, {"within": "day"})])
def test_the_sandwich_equals_the_covariance_of_the_classes(seed, keywords):
    frame, edges = gaussian_field(MODEL, 150, seed).assign(day=np.arange(150) % 2), np.linspace(0, 0.5, 9)
    fit = frame.vario.fit("exponential", value="v", bins=edges, weights="pairs", **keywords)
    assert fit["se_method"].item() == "sandwich"
    np.testing.assert_allclose(
        fit[ERRORS].iloc[0],
        errors_by_hand(frame, fit, edges, keywords.get("azimuth"), keywords.get("within")),
        rtol=1e-4,
    )


@pytest.mark.parametrize(("clusters", "keywords"), [(0, {}), (0, {"azimuth": 0}), (0, {"maxlag": 0.25}), (40, {})])
def test_the_errors_of_many_samples_are_near_the_exact_ones(clusters, keywords, monkeypatch):
    rng = np.random.default_rng(0)
    places = rng.random((1600, 2))
    places = places[np.arange(1600) % clusters] + rng.normal(0, 0.015, (1600, 2)) if clusters else places
    values = np.linalg.cholesky(MODEL.covariance(brute.lag_vectors(places)[0])) @ rng.normal(size=1600)
    frame = pd.DataFrame(places, columns=["x", "y"]).assign(v=values)
    fit = frame.vario.fit("exponential", **keywords)
    for module in ("from_samples", "sandwich.pair_layout", "sandwich.many_pairs"):
        monkeypatch.setattr(f"xvario.fitting.{module}.MOST_EXACT", 1600)
    exact = frame.vario.fit("exponential", **keywords)
    assert (fit["se_method"].item(), exact["se_method"].item()) == ("stationary_sandwich", "sandwich")
    np.testing.assert_allclose(fit[ERRORS], exact[ERRORS], rtol=0.3)


@pytest.mark.parametrize("gap", [0, 8])
def test_a_raster_s_errors_are_near_those_of_its_cells_as_points(gap):
    cells = np.indices((30, 30)).reshape(2, -1).T / 30
    values = np.linalg.cholesky(MODEL.covariance(brute.lag_vectors(cells)[0])) @ np.random.default_rng(0).normal(
        size=900
    )
    raster = xr.DataArray(values.reshape(30, 30), {"y": np.arange(30) / 30, "x": np.arange(30) / 30})
    raster[:gap] = np.nan
    fit, exact = (each.vario.fit("exponential", maxlag=0.3) for each in (raster, raster.to_dataframe("v")))
    np.testing.assert_allclose([fit[name].item() for name in ERRORS], exact[ERRORS].iloc[0], rtol=0.4)


def test_a_robust_estimator_has_larger_errors():
    frame, keywords = gaussian_field(MODEL, 150), {"fix": {"psill": 1, "range": 0.25}, "bins": [0, 0.02]}
    plain, robust = (
        frame.vario.fit("exponential", estimator=each, **keywords).iloc[0] for each in ("matheron", "dowd")
    )
    shares = [fit["nugget_se"] / (fit["nugget"] + 0.15) for fit in (plain, robust)]
    assert shares[1] / shares[0] == pytest.approx(0.37**-0.5, rel=0.2)


def test_each_fit_says_how_its_errors_were_made():
    frame = gaussian_field().assign(w=lambda frame: frame.v + frame.x)
    fits = {
        "linearised": [
            frame.vario.empirical("v").vario.fit("spherical"),
            frame.vario.fit("spherical", value="v", estimator="madogram"),
            frame.vario.fit("spherical", value=["v", "w"], cross=True),
        ],
        "likelihood": [frame.vario.fit("spherical", value="v", method="ml")],
    }
    assert {name: {each["se_method"].iloc[0] for each in found} for name, found in fits.items()} == {
        name: {name} for name in fits
    }
