"""Least-squares fits, against published figures and a many-start scipy search."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize

import xvario

pytestmark = pytest.mark.filterwarnings("ignore::xvario.FitWarning")

SHAPES = {
    "spherical": lambda t: np.where(t < 1, 1.5 * t - 0.5 * t**3, 1),
    "exponential": lambda t: 1 - np.exp(-3 * t),
    "gaussian": lambda t: 1 - np.exp(-3 * t**2),
}
H = np.arange(1.0, 16)


def table_of(gamma, h=H):
    return pd.DataFrame({"gamma": gamma, "pairs": 50 + 20 * np.arange(len(h)), "distance": h}, pd.Index(h, name="lag"))


def noisy(seed, name="spherical"):
    rng = np.random.default_rng(seed)
    return table_of((rng.uniform(0, 1) + SHAPES[name](H / rng.uniform(3, 14))) * rng.lognormal(0, 0.06, H.size))


def test_the_published_coal_ash_fit():
    table = xvario.datasets.coalash().vario.empirical(lag=1, nlags=9)
    fit = table.vario.fit("spherical", fix={"range": 10}, weights="pairs_squared", at="lag").iloc[0]
    assert (fit["nugget"], fit["psill"], fit["range"]) == pytest.approx((1.09554, 0.539571, 10), abs=1e-5)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("length", "level"), [(1, 1), (1e-6, 1e100), (1e9, 1e-100)])
def test_an_exact_curve_is_recovered_in_any_units(name, length, level):
    fit = table_of(level * (0.3 + 2 * SHAPES[name](H / 9)), H * length).vario.fit().iloc[0]
    assert fit["model"] == name
    assert (fit["nugget"] / level, fit["psill"] / level, fit["range"] / length) == pytest.approx((0.3, 2, 9), rel=1e-6)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("weights", ["pairs_over_h2", "pairs", "pairs_squared", "none", "mine"])
@pytest.mark.parametrize("bounds", [{}, {"nugget": (0.4, 0.6), "psill": (0, 0.9), "range": (2, 8)}])
def test_no_start_of_scipy_does_better(name, weights, bounds):
    table = noisy(len(name + weights)).assign(mine=H % 3)
    pairs = table["pairs"].to_numpy()
    w = {"pairs_over_h2": pairs / H**2, "pairs": pairs, "pairs_squared": pairs**2, "none": 1, "mine": H % 3}[weights]

    def residuals(p):
        return np.sqrt(w) * (table["gamma"].to_numpy() - p[0] - p[1] * SHAPES[name](H / p[2]))

    limits = np.transpose(list(bounds.values())) if bounds else (1e-12, np.inf)
    peer = min(optimize.least_squares(residuals, [0.5, 0.5, r], bounds=limits).cost for r in np.linspace(2, 8, 5))
    fit = table.vario.fit(name, weights=weights, bounds=bounds).iloc[0]
    found = fit[["nugget", "psill", "range"]].to_numpy(float)
    assert fit["sse"] == pytest.approx(np.sum(residuals(found) ** 2))
    assert fit["sse"] <= 2 * peer * (1 + 1e-8)
    assert all(low <= fit[key] <= high for key, (low, high) in bounds.items())


def test_standard_errors_equal_scipys():
    table = noisy(1, "exponential")
    fit = table.vario.fit("exponential", weights="pairs").iloc[0]
    names = ["nugget", "psill", "range"]
    curve = lambda h, n, p, r: n + p * SHAPES["exponential"](h / r)  # noqa: E731
    covariance = optimize.curve_fit(curve, H, table["gamma"], fit[names].to_numpy(float), table["pairs"] ** -0.5)[1]
    assert [fit[f"{name}_se"] for name in names] == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-4)


def test_cressies_weights_are_a_fixed_point():
    table = noisy(2)
    fit = table.vario.fit("spherical", weights="cressie")
    again = table.assign(w=table["pairs"] / fit.vario.model()(H) ** 2).vario.fit("spherical", weights="w")
    assert fit["converged"].item()
    tiny = table.assign(gamma=table["gamma"] * 1e-290).vario.fit("spherical", weights="cressie")
    assert tiny["sse"].item() == pytest.approx(fit["sse"].item(), rel=1e-5)
    columns = ["nugget", "psill", "range", "sse", "aic"]
    np.testing.assert_allclose(fit[columns], again[columns], rtol=1e-5)


@pytest.mark.parametrize(
    "fix",
    [{"nugget": 0}, {"sill": 1.5}, {"scale": 3}, {"psill": 1, "sill": 1.2}, {"nugget": 1, "psill": 1, "range": 4}],
)
def test_fixed_parameters_are_held(fix):
    fit = noisy(3).vario.fit("exponential", fix=fix).iloc[0]
    assert {name: fit[name] for name in fix} == pytest.approx(fix, rel=1e-14, abs=0)
    assert not {f"{name}_se" for name in fix} & set(fit.index)


@pytest.mark.parametrize("weights", ["pairs_over_h2", "cressie"])
def test_coincident_pairs_estimate_the_nugget(weights):
    h = np.arange(0.0, 12)
    fit = table_of(0.5 + SHAPES["spherical"](h / 8), h).vario.fit("spherical", weights=weights).iloc[0]
    assert (fit["nugget"], fit["range"]) == pytest.approx((0.5, 8))


@pytest.mark.parametrize(
    ("gamma", "options", "warning"),
    [
        (2 - H / 100, {}, "no spatial structure"),
        (0 * H, {}, "no spatial structure"),
        (H, {}, "beyond the last lag"),
        (SHAPES["spherical"](H / 9), {"bounds": {"range": (1, 5)}}, "range is at its bound"),
    ],
)
def test_doubtful_fits_are_flagged(gamma, options, warning):
    with pytest.warns(xvario.FitWarning, match=warning) as caught:
        fit = table_of(gamma).vario.fit("spherical", **options)
    assert [each.filename for each in caught] == [__file__]
    assert warning in fit["warning"].item()


def test_groups_are_fitted_alone_however_the_table_was_stored():
    table = pd.concat({"b": noisy(4), "a": noisy(5), "few": noisy(6).head(2)}, names=["site"])
    fit = table.vario.fit("spherical")
    assert fit.loc["a", "range"] == noisy(5).vario.fit("spherical")["range"].item()
    assert np.isnan(fit.loc["few", "range"])
    assert fit.loc["few", "warning"] == "too few filled classes"
    for stored in (table.reset_index(), pd.read_csv(io.StringIO(table.to_csv())), table.to_xarray()):
        again = stored.vario.fit("spherical")
        again = again.to_dataframe() if isinstance(again, xr.Dataset) else again
        np.testing.assert_allclose(again.loc[fit.index, "range"], fit["range"], rtol=1e-6)
    with pytest.raises(ValueError, match=r"3 groups.*'site'"):
        fit.vario.model()
    assert fit.loc[["a"]].vario.model().sill == pytest.approx(fit.loc["a", "sill"])


def test_samples_clouds_and_datasets():
    ash = xvario.datasets.coalash()
    fit = ash.vario.fit(value="coalash", maxlag=12)
    from_table = ash.vario.empirical(maxlag=12).vario.fit()
    assert fit.filter(regex="^(?!.*_se$|se_method)").equals(from_table.filter(regex="^(?!.*_se$|se_method)"))
    assert fit["aic"].is_monotonic_increasing
    assert ash.to_xarray().vario.fit(value="coalash", maxlag=12).vario.model() == fit.vario.model()
    cloud = ash.vario.cloud(maxlag=22)
    exact = cloud.groupby("distance")["gamma"].agg(gamma="mean", pairs="size").reset_index()
    expected = exact.vario.fit("spherical", weights="pairs")["range"].item()
    assert cloud.vario.fit("spherical")["range"].item() == pytest.approx(expected, rel=1e-5)
    assert cloud.to_xarray().vario.fit("spherical")["range"].item() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sperical"}, "model.*Did you mean 'spherical'"),
        ({"weights": "pair"}, "weights.*Did you mean 'pairs'"),
        ({"fix": {"rang": 1}}, "fix=.*Did you mean 'range'"),
        ({"fix": {"nugget": -1}}, "nugget.*zero or more"),
        ({"fix": {"nugget": 2, "sill": 1}}, "conflict"),
        ({"fix": {"range": 2, "scale": 1}}, "one parameter"),
        ({"fix": {"range": 2}, "bounds": {"range": (1, 3)}}, "both fix= and bounds="),
        ({"bounds": {"range": (3, 1)}}, "bounds=.*'range'"),
        ({"at": "h"}, "at="),
        ({"maxlag": 3}, "'maxlag'.*samples"),
    ],
)
def test_bad_input_names_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        noisy(0).vario.fit(**options)


def test_too_few_classes():
    with pytest.raises(ValueError, match=r"Too few filled classes.*bins="):
        noisy(0).head(2).vario.fit("spherical")
