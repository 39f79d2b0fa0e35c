"""No few pairs, no one direction and no undetermined ratio decides a fit."""

import numpy as np
import pandas as pd
import pytest
from helpers.simulation import H, gaussian_field, rmse, table_of

import xvario

pytestmark = pytest.mark.filterwarnings("ignore::xvario.FitWarning")
MODEL = xvario.Nugget(0.1) + xvario.Spherical(1, 9)
NAMES = ["nugget", "psill", "range"]


def directional(model, directions, noise=0.0, seed=0):
    """`directions` holds (azimuth, dip, lag spacing)."""
    rng, tables = np.random.default_rng(seed), {}
    for number, (azimuth, dip, step) in enumerate(directions):
        gamma = model(step * H, azimuth, dip) * rng.normal(1, noise, H.size)
        tables[number] = table_of(gamma, step * H, azimuth=azimuth, dip=dip)
    return pd.concat(tables, names=["direction"])


@pytest.mark.parametrize(("h", "pairs"), [([1e-4], [1]), ([0.05], [1]), ([1e-4, 0.01], [1, 2]), ([0.0, 1e-3], [1, 1])])
def test_a_few_very_close_pairs_do_not_decide_the_fit(h, pairs):
    table = pd.concat([table_of(1.5, np.array(h), pairs), table_of(MODEL(H), pairs=500)])
    fit, named = (table.vario.fit("spherical", weights=each).iloc[0] for each in (None, "pairs_over_h2"))
    assert (fit["psill"], fit["range"]) == pytest.approx((1, 9), rel=0.1)
    assert (fit["tempered"], named["tempered"]) == (True, False)
    assert named["psill"] < 0.7


@pytest.mark.parametrize("keywords", [{}, {"lag": 0.04}, {"coords": "x"}, {"coords": "x", "lag": 0.02}])
def test_ordinary_tables_keep_the_plain_weights(keywords):
    table = gaussian_field(size=300).vario.empirical("v", **keywords)
    fit, named = (table.vario.fit("spherical", weights=each) for each in (None, "pairs_over_h2"))
    assert fit.equals(named)


@pytest.mark.parametrize("thickness", [0.005, 0.0005])
@pytest.mark.parametrize("seed", range(3))
def test_thin_layers_are_found_and_the_level_directions_have_a_say(thickness, seed):
    model = xvario.Nugget(0.1) + xvario.Spherical(1, 1000, azimuth=20, ratio=0.5, ratio_vertical=thickness)
    table = directional(model, [(0, 0, 100), (60, 0, 100), (120, 0, 100), (0, 90, 100 * thickness)], 0.03, seed)
    fit = table.vario.fit("spherical", anisotropy="geometric").iloc[0]
    found = fit["range"] * np.array([1, fit["ratio"], fit["ratio_vertical"]])
    assert found == pytest.approx([1000, 500, 1000 * thickness], rel=0.15)
    assert fit["tempered"]
    assert "toward isotropy" not in fit["warning"]


def needle_table():
    """No ellipse has these ranges, so the best one is drawn out without end."""
    rng, ranges = np.random.default_rng(0), {0: 12, 60: 12, 120: 4.5}
    tables = {
        azimuth: table_of((0.1 + xvario.Spherical(1, length)(H)) * rng.normal(1, 0.1, H.size), azimuth=azimuth, dip=0)
        for azimuth, length in ranges.items()
    }
    return pd.concat(tables, names=["direction"])


@pytest.mark.parametrize("weights", [None, "pairs", "cressie"])
def test_an_undetermined_ratio_is_drawn_toward_isotropy_unless_it_is_bounded(weights):
    table, keywords = needle_table(), {"anisotropy": "geometric", "weights": weights}
    fit = table.vario.fit("spherical", **keywords).iloc[0]
    assert 0.15 < fit["ratio"] < 0.6
    assert fit["azimuth"] == pytest.approx(30, abs=8)
    assert "toward isotropy" in fit["warning"]
    assert table.vario.fit("spherical", bounds={"ratio": (1e-4, 1)}, **keywords)["ratio"].item() < 0.01


def test_a_coregionalization_is_no_needle_either():
    shares = {("a", "a"): 1, ("a", "b"): 0.5, ("b", "a"): 0.5, ("b", "b"): 1}
    table = pd.concat(
        {ends: needle_table().eval(f"gamma = gamma * {share}") for ends, share in shares.items()},
        names=["tail", "head"],
    )
    fit = table.vario.fit("spherical", anisotropy="geometric").iloc[0]
    assert fit["ratio"] > 0.15
    assert "toward isotropy" in fit["warning"]


@pytest.mark.parametrize("keywords", [{"azimuth": [0, 60, 120]}, {"method": "reml"}])
def test_asking_isotropic_fields_for_anisotropy_does_little_harm(keywords):
    for seed in range(4):
        frame = gaussian_field(size=70, seed=seed)
        fit = frame.vario.fit("spherical", anisotropy="geometric", **keywords)
        assert fit["ratio"].item() > 0.2
        assert rmse(frame, fit) < 1.12 * rmse(frame, frame.vario.fit("spherical"))
