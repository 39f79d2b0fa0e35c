"""Samples and tables with a known truth."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import xvario

ROUGH = xvario.Nugget(0.2) + xvario.Exponential(1, 0.4)
H = np.arange(1.0, 16)


def gaussian_field(model=ROUGH, size=120, seed=0):
    rng = np.random.default_rng(seed)
    places = rng.random((size, 2))
    values = np.linalg.cholesky(model.covariance(cdist(places, places))) @ rng.normal(size=size)
    return pd.DataFrame(places, columns=["x", "y"]).assign(v=values)


def table_of(gamma, h=H, pairs=200, **columns):
    return pd.DataFrame({"gamma": gamma, "pairs": pairs, "distance": h, **columns}, pd.Index(h, name="lag"))


def terrain(size=200, seed=0):
    """A smooth hill, read to the nearest metre."""
    x, y = np.random.default_rng(seed).random((2, size))
    hill = 100 * np.exp(-8 * ((x - 0.4) ** 2 + (y - 0.5) ** 2)) + 3 * np.sin(17 * x) * np.cos(13 * y)
    return pd.DataFrame({"x": x, "y": y, "v": hill.round()})


def rmse(frame, fit):
    return np.sqrt((frame.vario.cross_validate("v", fit)["residual"] ** 2).mean())


def scattered(size=80, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0, 10, (size, 2)), columns=["x", "y"], index=np.arange(size)[::-1] // 2)
    return frame.assign(v=np.sin(frame.x / 2) + rng.normal(5, 0.3, size))


def with_covariates(size=60, seed=0):
    rng = np.random.default_rng(seed + 100)
    frame = gaussian_field(size=size, seed=seed).assign(
        c=rng.normal(size=size), soil=rng.choice(["clay", "sand", "peat"], size)
    )
    return frame.assign(v=frame.v + 2 * frame.x + frame.c + 3 * (frame.soil == "peat"))
