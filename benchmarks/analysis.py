"""Kriging, space-time and the jackknife beside their references. Run: python benchmarks/analysis.py [section ...]"""

import tempfile

import numpy as np
import pandas as pd
import xarray as xr
from harness import agree, alone, best_of, has_gstat, in_r, main, report

import xvario

MODEL = xvario.Nugget(0.1) + xvario.Exponential(psill=1, range=150)
AXIS = np.arange(1.0, 1000, 2)


def samples() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 1000, (2, 10_000))
    return pd.DataFrame({"x": x, "y": y, "v": 5 + np.sin(x / 50) * np.cos(y / 70) + rng.normal(0, 0.3, x.size)})


def time_xvario() -> tuple[float, float]:
    frame, grid = samples(), xr.Dataset(coords={"y": AXIS, "x": AXIS})
    seconds, result = best_of(lambda: frame.vario.krige("v", MODEL, grid, neighbors=32), 2)
    return seconds, float(result["estimate"].std())


def time_pykrige() -> tuple[float, float]:
    from pykrige import OrdinaryKriging

    def call() -> np.ndarray:
        system = OrdinaryKriging(*samples().to_numpy().T, **MODEL.to_pykrige())
        return system.execute("grid", AXIS, AXIS, backend="C", n_closest_points=32)[0]

    seconds, estimate = best_of(call, 1)
    return seconds, float(estimate.std())


def time_gstat() -> list[float]:
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        samples().to_csv(file.name)
        return in_r(
            f"d <- read.csv('{file.name}'); coordinates(d) <- ~x+y; a <- seq(1, 999, 2); g <- expand.grid(x=a, y=a);"
            f"gridded(g) <- ~x+y; t <- system.time(k <- krige(v~1, d, g, {MODEL.to_gstat()}, nmax=32, debug.level=0));"
            "cat(t[3], sqrt(mean((k$var1.pred - mean(k$var1.pred))^2)))"
        )


def kriging() -> None:
    ours, spread = alone(time_xvario)
    peers = {"PyKrige's C backend": (alone(time_pykrige), 3)} | ({"gstat": (time_gstat(), 1)} if has_gstat() else {})
    for peer, ((seconds, theirs), least) in peers.items():
        np.testing.assert_allclose(theirs, spread, rtol=1e-7)
        report(
            f"kriging: times as fast as {peer}", seconds / ours, f"{ours:.1f} s against {seconds:.1f} s", least=least
        )


def spacetime() -> None:
    if not has_gstat():
        return
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=12)
    frame = pd.DataFrame({"day": days}).merge(samples()[["x", "y"]][:30], how="cross")
    frame["v"] = np.where(rng.random(len(frame)) < 0.1, np.nan, rng.normal(size=len(frame)))
    lags = {"time_lags": pd.to_timedelta([0, 1, 2], "D"), "bins": 4, "maxlag": 600}
    ours = frame.vario.spacetime("v", time="day", **lags).query("pairs > 0")
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name)
        theirs = in_r(
            f"d <- read.csv('{file.name}'); s <- spacetime::STFDF(SpatialPoints(d[1:30, c('x', 'y')]),"
            "as.Date(unique(d$day)), d['v']); g <- variogramST(v~1, s, tlags=0:2, cutoff=600, width=150,"
            "progress=FALSE); g <- g[!is.na(g$np) & g$np > 0, ]; cat('\\n', g$np, g$gamma)"
        )
    agree("variogramST", ours["pairs"], theirs[: len(theirs) // 2])
    report(
        "space-time: largest relative difference from variogramST",
        np.abs(ours["gamma"] / theirs[len(ours) :] - 1).max(),
        most=1e-10,
    )


def jackknife_ratios(length: float) -> list[float]:
    """The root mean square jackknife error over the true spread of each class, on 400 fields of 500 points."""
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 500))
    covariance = (xvario.Nugget(0.2) + xvario.Exponential(0.8, length)).covariance(
        np.hypot(x[:, None] - x, y[:, None] - y)
    )
    fields = xr.DataArray(
        rng.normal(size=(400, 500)) @ np.linalg.cholesky(covariance).T,
        {"x": ("at", x), "y": ("at", y)},
        ("field", "at"),
    )
    table = fields.vario.empirical(stderr=True, bins=10)
    return (np.sqrt((table["gamma_se"] ** 2).mean("field")) / table["gamma"].std("field")).to_numpy().tolist()


def jackknife() -> None:
    for length in (0.05, 0.2, 0.5, 1.0):
        ratios = alone(jackknife_ratios, length)
        report(
            f"range {length} of the side: jackknife over true error, median",
            np.median(ratios),
            f"first class {ratios[0]:.2f}, last {ratios[-1]:.2f}",
        )


if __name__ == "__main__":
    main(globals(), kriging, spacetime, jackknife)
