"""The point engine against its plain twin, and the invariances that it must have."""

import numpy as np
import pandas as pd
import pytest
from helpers import brute

import xvario
from xvario.engines.points import pair_search, tree

DIRECTIONS = {"azimuth": [0, 45, 100, 135, 270], "angle_tolerance": 30}


def scene(kind, size, seed=0):
    """Points, the keywords that describe their space, and a reach."""
    rng = np.random.default_rng(seed)
    if kind == "sphere":
        points = np.column_stack([rng.uniform(-180, 360, size), np.degrees(np.arcsin(rng.uniform(-1, 1, size)))])
        points[:6] = [[0, 90], [77, 90], [180, 10], [-180, 10], [0, -10], [10, -90]]
        return points, {"geographic": True}, 21_000
    if kind == "lattice":
        return rng.integers(0, 12, (size, 2)).astype(float), {}, 8
    if kind == "clusters":
        points = rng.uniform(0, 10, (5, 2))[rng.integers(0, 5, size)] + rng.normal(0, 0.2, (size, 2))
        points[0] = 1e12
        return points, {}, 7
    return rng.uniform(0, 10, (size, int(kind[0]))), {}, 7


def frame_of(points, seed=1):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(points).add_prefix("c")
    for name in "ab":
        frame[name] = np.where(rng.random(len(frame)) < 0.1, np.nan, rng.lognormal(1, 0.7, len(frame)))
    return frame, list(frame.columns[:-2])


def check(points, cross=False, **options):
    frame, coords = frame_of(points)
    a, b = frame["a"].to_numpy(), frame["b"].to_numpy()
    if cross:
        table = frame.vario.empirical(["a", "b"], coords=coords, cross=True, **options)
        brute.assert_matches(table.loc["b", "a"], brute.empirical(points, b, a, **options))
        brute.assert_matches(table.loc["a", "b"], brute.empirical(points, a, b, **options))
    else:
        brute.assert_matches(
            frame.vario.empirical("a", coords=coords, **options), brute.empirical(points, a, **options)
        )


@pytest.mark.parametrize("estimator", brute.ESTIMATORS)
@pytest.mark.parametrize("kind", ["1-D", "2-D", "3-D", "5-D", "sphere", "lattice", "clusters"])
def test_every_estimator_in_every_geometry(kind, estimator):
    points, space, reach = scene(kind, 70 if estimator == "genton" else 300)
    check(points, estimator=estimator, bins=8, maxlag=reach, **space)


@pytest.mark.parametrize("estimator", brute.ESTIMATORS)
@pytest.mark.parametrize(("cross", "cone"), [(False, DIRECTIONS), (True, DIRECTIONS), (True, {})])
def test_directions_and_cross_with_ties_and_coincident_points(estimator, cross, cone):
    points, _, reach = scene("lattice", 70 if estimator == "genton" else 200)
    check(points, cross, estimator=estimator, bins=8, maxlag=reach, **cone)


@pytest.mark.parametrize("estimator", ["matheron", "covariance"])
@pytest.mark.parametrize(
    ("kind", "cone"),
    [
        ("1-D", {"azimuth": [90, 270]}),
        ("2-D", {"azimuth": [-20, 30], "bandwidth": 1.5, "angle_tolerance": 60}),
        ("lattice", {"azimuth": [0, 45, 90], "angle_tolerance": 0}),
        ("lattice", {"azimuth": [0, 90], "angle_tolerance": 45, "bandwidth": 2}),
        ("lattice", {"azimuth": [0, 135], "angle_tolerance": 90}),
        ("clusters", DIRECTIONS),
        ("3-D", {"azimuth": [0, 0, 70], "dip": [90, -30, 10], "bandwidth": 2}),
        ("5-D", {"azimuth": 40, "dip": 20, "angle_tolerance": 50}),
        ("sphere", {**DIRECTIONS, "bandwidth": 3000}),
    ],
)
def test_cones(kind, cone, estimator):
    points, space, reach = scene(kind, 500)
    check(points, estimator=estimator, bins=4, maxlag=reach, **space, **cone)


@pytest.mark.parametrize("estimator", ["matheron", "dowd"])
@pytest.mark.parametrize("kind", ["2-D", "lattice"])
@pytest.mark.parametrize(
    "classes",
    [
        {"lag": 1, "nlags": 7},
        {"lag": 2, "nlags": 4, "lag_tolerance": 2},
        {"lag": 1, "nlags": 7, "lag_tolerance": 0.25},
        {"lag": 1, "nlags": 5, "lag_tolerance": 2.6},
        {"bins": [1, 2, 5, 5.5, 9]},
        {"bins": [2, 3, 4, 5, 6]},
        {"bins": [0, 30]},
        {"bins": np.geomspace(0.5, 8, 90)},
        {"bins": 200, "maxlag": 10},
    ],
)
def test_classes(classes, kind, estimator):
    check(scene(kind, 200)[0], estimator=estimator, **classes)


@pytest.mark.parametrize("cone", [{}, {"azimuth": [0, 45, 90, 135]}])
@pytest.mark.parametrize("bins", [1, 3, 12])
def test_tiles_that_span_few_classes_and_many_tasks(bins, cone, monkeypatch):
    monkeypatch.setattr(pair_search, "TILES_PER_TASK", 50)
    monkeypatch.setattr(tree, "_POINTS_PER_TASK", 100)
    check(scene("2-D", 1100)[0], bins=bins, maxlag=9, **cone)


@pytest.mark.parametrize("estimator", ["matheron", "median", "covariance"])
@pytest.mark.parametrize(("kind", "step"), [("1-D", 1), ("lattice", 2), ("3-D", 2.5), ("sphere", 5000)])
def test_map(kind, step, estimator):
    points, space, _ = scene(kind, 120)
    frame, coords = frame_of(points)
    options = {"step": step, "estimator": estimator, **space}
    table = frame.vario.map(["a", "b"], 2 * step, coords=coords, cross=True, **options)
    a, b = frame["a"].to_numpy(), frame["b"].to_numpy()
    brute.assert_matches(table.loc["a", "b"], brute.variogram_map(points, a, b, half=2, **options))
    table = frame.vario.map("a", 2 * step, coords=coords, **options)
    brute.assert_matches(table, brute.variogram_map(points, a, half=2, **options))


@pytest.mark.parametrize("estimator", ["matheron", "median"])
def test_within(estimator):
    points = scene("2-D", 400)[0]
    frame, coords = frame_of(points)
    frame["hole"] = np.random.default_rng(2).geometric(0.2, 400)
    options = {"bins": 5, "maxlag": 6, "estimator": estimator}
    expected = brute.empirical(points, frame["a"].to_numpy(), within=frame["hole"].to_numpy(), **options)
    brute.assert_matches(frame.vario.empirical("a", coords=coords, within="hole", **options), expected)


@pytest.mark.parametrize("estimator", ["median", "dowd", "genton", "pairwise_relative"])
@pytest.mark.parametrize("pool", [[-1, 0, 1], [0, 1e-30, 1, 2e30], [5]])
def test_tied_and_far_flung_values(estimator, pool):
    points = scene("2-D", 60)[0]
    values = np.random.default_rng(3).choice(np.array(pool, float), 60)
    options = {"bins": 6, "maxlag": 6, "estimator": estimator}
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "v": values}).vario.empirical(**options)
    brute.assert_matches(table, brute.empirical(points, values, **options))


@pytest.mark.parametrize("estimator", brute.ESTIMATORS)
def test_row_order_translation_and_units_change_nothing(estimator):
    frame, coords = frame_of(scene("lattice", 150)[0])
    options = {"coords": coords, "estimator": estimator, "azimuth": [0, 45], "angle_tolerance": 45, "bins": 5}
    before = frame.vario.empirical("a", maxlag=5, bandwidth=3, **options)
    moved = frame.assign(c0=frame.c0 * 0.1 + 640_000, c1=frame.c1 * 0.1 + 5_200_000, a=frame.a * 1e120)
    after = moved.sample(frac=1, random_state=0).vario.empirical("a", maxlag=0.5, bandwidth=0.3, **options)
    power = {"madogram": 1, "rodogram": 0.5, "correlogram": 0}.get(estimator, 0 if "relative" in estimator else 2)
    np.testing.assert_array_equal(after["pairs"], before["pairs"])
    np.testing.assert_allclose(after.iloc[:, 0] / 1e120**power, before.iloc[:, 0], rtol=1e-9)
    np.testing.assert_allclose(after["distance"] * 10, before["distance"], rtol=1e-7)


def test_a_separation_clearly_past_an_edge_is_past_it():
    frame = pd.DataFrame({"x": 5e6 + np.array([0, 1 + 1e-6]), "v": [0, 1]})
    assert frame.vario.empirical(bins=[0, 1, 2])["pairs"].tolist() == [0, 1]


def test_covariance_keeps_its_digits_far_from_zero():
    frame, coords = frame_of(scene("2-D", 200)[0])
    near, far = (each.vario.empirical("a", coords=coords, estimator="covariance") for each in (frame, frame + 1e7))
    np.testing.assert_allclose(far["covariance"], near["covariance"], atol=1e-7)


@pytest.mark.parametrize("estimator", ["matheron", "median"])
def test_any_number_of_threads_gives_the_same_bits(estimator, monkeypatch):
    monkeypatch.setattr(pair_search, "TILES_PER_TASK", 200)
    frame, coords = frame_of(scene("2-D", 3000)[0])
    tables = []
    for threads in (1, 2, 5):
        with xvario.set_options(threads=threads):
            tables.append(frame.vario.empirical("a", coords=coords, estimator=estimator))
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_great_circles_are_exact_from_metres_to_the_antipode():
    for degrees in [1e-5, 1, 60, 89.9, 90.1, 179, 179.99999, 180]:
        frame = pd.DataFrame({"lon": [0, degrees], "lat": 0, "v": [0, 1]})
        distance = frame.vario.empirical(bins=[0, np.pi * brute.RADIUS])["distance"].item()
        assert distance == pytest.approx(np.radians(degrees) * brute.RADIUS, rel=1e-14)
