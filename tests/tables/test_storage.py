"""Results that were saved, reshaped or typed by hand fit and plot as the originals do."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers.storage import TRIPS, through_csv

import xvario

pytestmark = [
    pytest.mark.filterwarnings("ignore::xvario.FitWarning"),
    pytest.mark.filterwarnings("ignore:numpy.ndarray size changed"),  # netCDF4's wheels say so on import
    pytest.mark.filterwarnings("ignore:::zarr"),  # that its third format has no standard for text yet
]


@pytest.fixture(scope="module")
def samples():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(0, 100, (400, 2)), columns=["x", "y"])
    frame["v"] = np.sin(frame.x / 9) + np.cos(frame.y / 15) + rng.normal(0, 0.3, 400)
    frame["w"] = frame.v + rng.normal(0, 0.5, 400)
    frame["site"] = pd.Categorical(rng.choice(["b", "a"], 400), ["b", "a"])
    frame["day"] = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(0, 2, 400), "D")
    frame.loc[frame.site == "a", "v"] *= 3
    return frame


RESULTS = {
    "directions": (lambda vario: vario.empirical("v", azimuth=[90, 0, 45]), {"anisotropy": "geometric"}),
    "groups": (lambda vario: vario.empirical("v", by=["day", "site"]), {}),
    "covariances": (lambda vario: vario.empirical("v", estimator="covariance", by="site"), {}),
    "sphere": (lambda vario: vario.empirical("v", geographic=True, coords=["x", "w"]), {"model": "auto"}),
    "cross": (lambda vario: vario.empirical(["w", "v"], cross=True), {}),
    # Far enough to see a sill: a straight line determines no range to compare.
    "map": (lambda vario: vario.map("v", 60, 6), {"anisotropy": "geometric"}),
    "cloud": (lambda vario: vario.cloud("v", maxlag=15, by="site"), {}),
}


def parameters(table, **options):
    fit = table.vario.fit(**{"model": "spherical", **options})
    return np.sort([np.ravel(fit[name]).astype(float) for name in ("nugget", "psill", "range")])


def drawn(table, model):
    """The heights of all points and curves, by panel."""
    panels = [ax for ax in np.ravel(table.vario.plot(model=model)) if ax.get_visible()]
    return sorted(sum(np.nansum(np.asarray(line.get_ydata(), float)) for line in ax.lines) for ax in panels)


@pytest.mark.parametrize("result", RESULTS)
def test_a_stored_result_fits_and_plots_the_same(samples, result, tmp_path):
    make, options = RESULTS[result]
    table = make(samples.vario)
    fit = table.vario.fit(**{"model": "spherical", **options})
    expected, picture = parameters(table, **options), drawn(table, fit)
    for name, trip in TRIPS.items():
        folder = tmp_path / name
        (folder / "fit").mkdir(parents=True)
        stored = trip(table, folder)
        np.testing.assert_allclose(parameters(stored, **options), expected, rtol=1e-4, atol=1e-7, err_msg=name)
        assert drawn(stored, fit) == pytest.approx(picture), name
        assert drawn(table, trip(fit, folder / "fit")) == pytest.approx(picture), name
        plt.close("all")


@pytest.mark.parametrize("classes", [{"bins": [0, 8, 18, 28, 38]}, {"lag": 5}, {"lag": 4, "lag_tolerance": 6}, {}])
def test_a_table_without_its_index_recovers_lags_and_directions(samples, classes):
    table = samples.vario.empirical("v", azimuth=[0, 90], **classes)
    np.testing.assert_allclose(parameters(through_csv(table, False), at="lag"), parameters(table, at="lag"), rtol=1e-5)


def test_groups_without_their_labels_are_not_pooled(samples):
    table = samples.vario.empirical("v", by="site").query("pairs > 60")
    with pytest.warns(UserWarning, match="2 results one after another"):
        np.testing.assert_allclose(parameters(through_csv(table, False)), parameters(table), rtol=1e-5)
    fits = through_csv(table.vario.fit(["spherical", "gaussian"]), False)
    with pytest.warns(UserWarning, match="2 results"), pytest.raises(ValueError, match="2 groups"):
        fits.vario.model()


def test_concatenated_tables_keep_apart_by_keys_or_by_an_assigned_label(samples):
    whole = samples.vario.empirical("v", by="site", maxlag=40)
    parts = {site: samples[samples.site == site].vario.empirical("v", maxlag=40) for site in "ba"}
    labelled = pd.concat([part.assign(year=2000 + at, own=part.pairs**0.5) for at, part in enumerate(parts.values())])
    for joined in (pd.concat(parts), labelled, labelled.reset_index(drop=True), labelled.reset_index().to_xarray()):
        np.testing.assert_allclose(parameters(joined), parameters(whole), rtol=1e-5)
    assert labelled.vario.fit("spherical").index.tolist() == [2000, 2001]
    assert len(pd.concat(parts.values()).vario.fit("spherical")) == 1


def test_selected_shuffled_and_reordered_rows_fit_the_same(samples):
    table = samples.vario.empirical("v", estimator="covariance", azimuth=[0, 90])
    expected = parameters(table.query("direction == 90"))
    flat = table.reset_index().query("direction == 90").assign(weight=lambda rows: rows.pairs)
    for each in (table.to_xarray().sel(direction=90), flat.sample(frac=1, random_state=0), flat.iloc[:, ::-1]):
        np.testing.assert_allclose(parameters(each), expected, rtol=1e-5)


@pytest.mark.parametrize("chunked", [False, True])
def test_each_group_of_covariances_has_its_own_variance_as_sill(chunked):
    values = np.random.default_rng(0).normal(size=(3, 30, 30)).cumsum(axis=2) * np.array([5, 1, 2])[:, None, None]
    cube = xr.DataArray(values, dims=("time", "y", "x"))
    table = (cube.chunk(time=2, x=20) if chunked else cube).vario.empirical(estimator="covariance")
    np.testing.assert_allclose(table.vario.fit("exponential")["sill"], values.var(axis=(1, 2)))


def test_four_dimensions_rule_out_the_spherical_model_after_a_file(samples):
    table = through_csv(samples.assign(u=samples.x[::-1].to_numpy()).vario.empirical("v", coords=["x", "y", "w", "u"]))
    assert set(table.vario.fit()["model"]) == {"exponential", "gaussian"}


def test_a_table_typed_by_hand():
    model, distance = xvario.Nugget(0.25) + xvario.Spherical(psill=1, range=35), [5, 10, 20, 30, 40, 50]
    typed = pd.DataFrame({"distance": distance, "gamma": model(distance), "pairs": [30, 80, 120, 150, 140, 90]})
    for table in (
        typed,
        typed[::-1],
        typed.set_index("distance"),
        typed.to_xarray(),
        typed.assign(note=list("abcdef")),
    ):
        np.testing.assert_allclose(parameters(table).ravel(), [0.25, 1, 35], rtol=1e-6)
    assert typed.vario.plot().lines[0].get_xdata().tolist() == distance
    with pytest.raises(ValueError, match="'distance', 'gamma' and 'pairs'"):
        typed.rename(columns={"distance": "dist", "pairs": "np"}).vario.fit()


def test_a_fit_of_other_groups_is_not_passed_over_in_silence(samples):
    table = samples.vario.empirical("v", by="site")
    with pytest.warns(UserWarning, match="No model is drawn"):
        table.vario.plot(model=table.vario.fit("spherical").rename(index=str.upper))
