"""Every family, nested sums, anisotropy, covariances, coregionalization and likelihood."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers.structures import structure
from scipy import stats

import xvario
from xvario.fitting import maximum_likelihood
from xvario.fitting.whitener import NEIGHBOURS, conditioning_sets
from xvario.models.term import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore::xvario.FitWarning")
H = np.geomspace(0.3, 40, 30)
NUGGET = xvario.Nugget(0.3)


def table_of(model, column="gamma", **direction):
    values = model(H, **direction) if column == "gamma" else model.covariance(H)
    return pd.DataFrame({column: values, "pairs": 100, "distance": H, **direction}, pd.Index(H, name="lag"))


def directional(model, directions):
    tables = {f"{azimuth}/{dip}": table_of(model, azimuth=azimuth, dip=dip) for azimuth, dip in directions}
    return pd.concat(tables, names=["direction"])


def field(model, size, seed=0, variables=1):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 40, (2, size))
    covariance = model.covariance(
        np.hypot(x[:, None] - x, y[:, None] - y), np.degrees(np.arctan2(x[:, None] - x, y[:, None] - y))
    )
    values = np.linalg.cholesky(covariance) @ rng.normal(size=(size, variables))
    return pd.DataFrame({"x": x, "y": y, **dict(zip("abc", values.T, strict=False))})


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_is_recovered(name):
    model = NUGGET + structure(name)
    fit = table_of(model).vario.fit(name)
    assert fit["converged"].item()
    assert fit.vario.model().structures[0].parameters() == pytest.approx(model.structures[0].parameters(), rel=1e-4)


def test_a_nugget_alone_and_mixed_candidates():
    table = table_of(NUGGET + structure("power"))
    fit = table.vario.fit(["nugget", "linear", "spherical + linear", "power"], weights="none")
    assert fit["model"].tolist()[::3] == ["power", "nugget"]
    assert fit.loc[4, "nugget"] == pytest.approx(table["gamma"].mean())
    assert fit.loc[[4]].vario.model() == xvario.Nugget(fit.loc[4, "nugget"])


@pytest.mark.parametrize("options", [{}, {"bounds": {"range_2": (5, 50)}}, {"fix": {"scale_1": 2}}])
def test_nested_structures_are_numbered_by_range(options):
    model = NUGGET + xvario.Spherical(1, 2) + xvario.Gaussian(2, 9) + xvario.Spherical(0.5, 30)
    written = "spherical + gaussian + spherical" if options else "gaussian + spherical + spherical"
    fit = table_of(model).vario.fit(written, **options)
    assert (fit["model"].item(), fit["warning"].item()) == ("spherical + gaussian + spherical", "")
    assert fit[["range_1", "range_2", "range_3", "psill_2"]].iloc[0].tolist() == pytest.approx([2, 9, 30, 2], rel=1e-5)
    np.testing.assert_allclose(fit.vario.model()(H), model(H), rtol=1e-6)


def test_a_needless_structure_is_flagged():
    assert (
        "not resolve" in table_of(NUGGET + structure("spherical")).vario.fit("spherical + spherical")["warning"].item()
    )


@pytest.mark.parametrize("weights", ["pairs_over_h2", "cressie"])
@pytest.mark.parametrize("criterion", ["aic", "residual_variance", "sse"])
def test_the_best_model_for_each_direction(criterion, weights):
    tables = {0: table_of(NUGGET + structure("gaussian")), 90: table_of(NUGGET + structure("spherical"))}
    table = pd.concat(tables, names=["direction"])
    table["gamma"] *= np.random.default_rng(0).normal(1, 0.003, len(table))
    fit = table.vario.fit(criterion=criterion, weights=weights)
    assert fit.xs(1, level="rank")["model"].tolist() == ["gaussian", "spherical"]


def test_the_aic_does_not_depend_on_the_scale_of_the_weights():
    table = table_of(NUGGET + structure("cubic")).assign(small=1 / H, large=1e9 / H)
    np.testing.assert_allclose(*(table.vario.fit(weights=each)["aic"] for each in ("small", "large")))


def test_on_the_sphere():
    table = field(NUGGET + structure("exponential"), 150).vario.empirical(geographic=True)
    assert set(table.vario.fit()["model"]) == {"spherical", "exponential"}
    with pytest.warns(xvario.FitWarning, match="great-circle"):
        table.vario.fit(["exponential", "gaussian"])


@pytest.mark.parametrize(
    ("turn", "directions", "fix"),
    [
        ({"azimuth": 170, "ratio": 0.3}, [(0, 0), (60, 0), (120, 0)], {}),
        ({"azimuth": 0, "ratio": 2}, [(0, 0), (90, 0)], {"azimuth": 0}),
        ({"azimuth": 40, "ratio": 0.5, "ratio_vertical": 0.1}, [(0, 0), (60, 0), (120, 0), (0, 90)], {}),
        (
            {"azimuth": 130, "dip": -20, "ratio": 0.5, "ratio_vertical": 0.2},
            [(0, 0), (60, 0), (120, 0), (0, 90), (0, 45), (90, 45)],
            {},
        ),
    ],
)
def test_geometric_anisotropy(turn, directions, fix):
    table = directional(NUGGET + xvario.Exponential(1, 20, **turn), directions)
    for data in (table, table.to_xarray()):
        fit = data.vario.fit("exponential", anisotropy="geometric", fix=fix)
        assert {name: fit[name].item() for name in (*turn, "range")} == pytest.approx(turn | {"range": 20}, rel=1e-4)
    assert len(table.vario.plot(model=fit).lines) == 2 * len(directions)


@pytest.mark.parametrize("directions", [[(0, 0), (90, 0)], [(0, 0), (180, 0), (45, 0)], [(0, 0), (0, 45), (0, 90)]])
def test_too_few_directions(directions):
    with pytest.raises(ValueError, match="cannot determine the anisotropy"):
        directional(structure("spherical"), directions).vario.fit("spherical", anisotropy="geometric")


def test_anisotropy_from_a_map():
    model = NUGGET + xvario.Spherical(1, 30, azimuth=65, ratio=0.4)
    lags = xr.Dataset(coords={"lag_y": np.arange(-40.0, 41), "lag_x": np.arange(-40.0, 41)})
    h, azimuth = np.hypot(lags.lag_y, lags.lag_x), np.degrees(np.arctan2(lags.lag_x, lags.lag_y))
    table = lags.assign(gamma=model(h, azimuth), distance=h, pairs=(h > 0) * 10)
    for data in (table, table.chunk()):
        fit = data.vario.fit("spherical", anisotropy="geometric").compute()
        assert [fit[name].item() for name in ("azimuth", "ratio", "range")] == pytest.approx([65, 0.4, 30])


@pytest.mark.parametrize("axis", [20, 110])
def test_zonal_anisotropy(axis):
    zone = xvario.Spherical(0.8, 15, azimuth=axis, ratio=np.inf, ratio_vertical=np.inf)
    model = NUGGET + xvario.Spherical(1, 10, azimuth=20, ratio=0.5) + zone
    fit = directional(model, [(each, 0) for each in range(20, 200, 30)]).vario.fit("spherical", anisotropy="zonal")
    azimuths = np.arange(0, 180, 10)[:, None]
    np.testing.assert_allclose(fit.vario.model()(H, azimuths), model(H, azimuths), rtol=1e-5)


def test_covariances_and_correlograms():
    model = xvario.Nugget(0.25) + xvario.Exponential(0.75, 12)
    covariance = table_of(model, "covariance")
    unknown = covariance.vario.fit("exponential").iloc[0]
    assert (unknown["nugget"], unknown["psill"], unknown["range"]) == pytest.approx((0, 0.75, 12))
    assert "variance is unknown" in unknown["warning"]
    covariance.attrs["variance"] = 1.0
    for table in (covariance, table_of(model, "correlation")):
        np.testing.assert_allclose(table.vario.fit("exponential").vario.model()(H), model(H), rtol=1e-6)


def test_a_coregionalization_is_recovered_in_any_units():
    nuggets, psills, units = np.array([[0.2, 0.1], [0.1, 0.3]]), np.array([[1, -0.8], [-0.8, 2]]), [1e-4, 1e5]
    tables = {
        ("ab"[i], "ab"[j]): table_of(xvario.Spherical(1, 9)).eval(f"gamma = {nuggets[i, j]} + {psills[i, j]} * gamma")
        * [units[i] * units[j], 1, 1]
        for i, j in np.ndindex(2, 2)
    }
    table = pd.concat(tables, names=["tail", "head"])
    fit = table.vario.fit(["gaussian", "spherical"]).xs(1, level="rank")
    np.testing.assert_allclose(fit["range"], 9, rtol=1e-6)
    np.testing.assert_allclose(
        fit[["nugget", "psill"]].T / np.outer(units, units).ravel(), [nuggets.ravel(), psills.ravel()], rtol=1e-5
    )
    curve = table.vario.plot(model=fit)[0, 1].lines[1]
    assert curve.get_ydata()[-1] == pytest.approx(-0.7 * 10)


@pytest.mark.parametrize("weights", ["pairs", "cressie"])
def test_sill_matrices_are_valid_where_separate_fits_are_not(weights):
    frame = field(NUGGET + structure("exponential"), 200, variables=3)
    frame["b"] = (frame.a + 0.01 * frame.b).where(frame.x > 15)
    fit = frame.to_xarray().vario.fit("spherical + spherical", value=["a", "b", "c"], cross=True, weights=weights)
    assert fit["nugget"].dims == ("tail", "head")
    assert np.ptp(fit["range_2"].to_numpy()) == 0
    assert min(np.linalg.eigvalsh(fit[name]).min() / fit[name].max() for name in ("psill_1", "psill_2")) > -1e-12


@pytest.mark.parametrize("fix", [{}, {"nugget": 0.2}, {"nugget": 0.2, "psill": 1, "range": 9}])
def test_maximum_likelihood_is_the_peak_of_the_normal_density(fix):
    frame = field(NUGGET + structure("exponential"), 120).eval("a = a + 0.1 * x")
    design, h = (
        np.column_stack([np.ones(120), frame.x, frame.y]),
        np.hypot(*(each[:, None] - each for each in frame.to_numpy().T[:2])),
    )

    def density(nugget, psill, length):
        covariance = (xvario.Nugget(nugget) + xvario.Exponential(psill, length)).covariance(h)
        weighted = np.linalg.solve(covariance, design)
        return stats.multivariate_normal.logpdf(
            frame.a, design @ np.linalg.solve(design.T @ weighted, weighted.T @ frame.a), covariance
        )

    fit = frame.vario.fit("exponential", method="ml", degree=1, fix=fix).iloc[0]
    found = fit[["nugget", "psill", "range"]].to_numpy(float)
    assert (fit["log_likelihood"], fit["likelihood"]) == (pytest.approx(density(*found)), "exact")
    for step in np.vstack([np.eye(3), -np.eye(3)]).reshape(2, 3, 3)[:, len(fix) :].reshape(-1, 3):
        assert density(*found * (1 + 0.01 * step)) < fit["log_likelihood"]
    moved = frame.assign(x=frame.x * 1e4 + 5e6, y=frame.y * 1e4, a=frame.a * 1e-5)
    scaled = {name: each * (1e4 if name == "range" else 1e-10) for name, each in fix.items()}
    again = moved.vario.fit("exponential", method="ml", degree=1, fix=scaled).iloc[0]
    assert (again["psill"] * 1e10, again["range"] / 1e4) == pytest.approx(found[1:], rel=1e-3)


def test_reml_of_pure_noise_is_the_unbiased_variance():
    frame = field(xvario.Nugget(2), 40)
    fit = frame.vario.fit("nugget", method="reml").iloc[0]
    assert (fit["nugget"], fit["nugget_se"]) == pytest.approx(
        (frame.a.var(), frame.a.var() * (2 / 39) ** 0.5), rel=1e-4
    )


def test_vecchias_approximation_is_close_to_the_exact_likelihood(monkeypatch):
    frame = field(NUGGET + structure("exponential"), 700)
    exact = frame.vario.fit("exponential", method="reml").iloc[0]
    monkeypatch.setattr(maximum_likelihood, "MOST_EXACT", 600)
    near = frame[::-1].vario.fit("exponential", method="reml").iloc[0]
    assert (exact["likelihood"], near["likelihood"]) == ("exact", "vecchia")
    assert all(abs(near[name] - exact[name]) < 0.2 * exact[f"{name}_se"] for name in ("nugget", "psill", "range"))
    assert near["log_likelihood"] == pytest.approx(exact["log_likelihood"], abs=1)


def test_conditioning_sets_hold_the_nearest_earlier_samples():
    points = np.random.default_rng(0).normal(size=(2, 300))
    for sample, found in enumerate(conditioning_sets(points, np.arange(300))):
        nearest = np.argsort(np.hypot(*(points[:, :sample] - points[:, [sample]])))[:NEIGHBOURS]
        assert set(found) - {-1} == {*nearest, sample}


def test_likelihood_by_group_and_with_anisotropy():
    frame = field(xvario.Nugget(0.05) + xvario.Exponential(1, 25, azimuth=60, ratio=0.2), 250).assign(site="many")
    frame.loc[:2, "site"] = "few"
    fit = frame.vario.fit("exponential", value="a", method="ml", by="site", anisotropy="geometric")
    assert fit.loc["few", "warning"] == "too few samples"
    assert abs(fit.loc["many", "azimuth"] - 60) < 3 * fit.loc["many", "azimuth_se"] < 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "bounded_linear"}, "dimension 1.*2-D"),
        ({"model": "stable", "fix": {"alpha": 3}}, "'alpha'.*2"),
        ({"model": "spherical + spherical", "fix": {"range_1": 9, "range_2": 3}}, "rising range"),
        ({"anisotropy": "geometric"}, "azimuth="),
        ({"model": "linear", "method": "ml"}, "sill"),
        ({"method": "ml", "maxlag": 3}, "'maxlag'"),
        ({"model": "linear", "estimator": "covariance"}, "sill"),
    ],
)
def test_bad_input_names_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        xvario.datasets.coalash().vario.fit(**options)


def test_coincident_samples_without_a_nugget_are_singular():
    frame = field(NUGGET + structure("exponential"), 30)
    with pytest.raises(ValueError, match=r"singular.*coincident"):
        pd.concat([frame, frame.eval("a = a + 1")]).vario.fit("exponential", method="ml", fix={"nugget": 0})
