"""The Matérn shape, and its range, which has no closed form."""

import functools
import math
from typing import Any

import numpy as np
from scipy import special

_TABULATED = (0.05, 100.0)


def shape(t: np.ndarray, nu: Any) -> np.ndarray:
    t = np.minimum(t, 1e4)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        bessel = special.kve(nu, t)
        logarithm = (1 - nu) * math.log(2) - special.gammaln(nu) + nu * np.log(t) + np.log(bessel) - t
        # K overflows only near 0, where the first terms of the series are exact.
        near = np.where(nu > 2, t * t / (4 * (nu - 1)) * (1 - t * t / (8 * (nu - 2.0 + 0 * t))), 0)
        return np.where(np.isinf(bessel), near, np.clip(-np.expm1(logarithm), 0, 1))


def range_over_scale(nu: Any) -> Any:
    if np.min(nu) < _TABULATED[0]:
        return _solved(np.asarray(nu))
    return np.exp(_interpolant()(np.log(nu)))


def _solved(nu: np.ndarray) -> np.ndarray:
    low, high = np.full(nu.shape, -700.0), np.full(nu.shape, 5.0)
    for _ in range(64):
        middle = (low + high) / 2
        short = shape(np.exp(middle), nu) < -math.expm1(-3)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.exp(high)


@functools.cache
def _interpolant() -> np.polynomial.Chebyshev:
    """As exact as the solver, and quick enough to call at every step of a fit."""
    return np.polynomial.Chebyshev.interpolate(lambda x: np.log(_solved(np.exp(x))), 60, np.log(_TABULATED).tolist())
