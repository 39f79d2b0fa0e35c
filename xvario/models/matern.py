"""The Matérn shape, and its range, which has no closed form."""

import functools
import math

import numpy as np
from scipy import special

from xvario.aliases import Numbers

_TABULATED = (0.05, 100.0)


def shape(t: np.ndarray, nu: Numbers) -> np.ndarray:
    t, nu = np.broadcast_arrays(np.minimum(t, 1e4), nu)
    near, gamma = t * t < 0.01 * np.maximum(nu, 1), np.empty(t.shape)
    far, order = t[~near], nu[~near]
    logarithm = (1 - order) * math.log(2) - special.gammaln(order) + order * np.log(far) - far
    gamma[~near] = -np.expm1(logarithm + np.log(special.kve(order, far)))
    if near.any():
        # The series has poles at whole orders, which cancel between the two sides.
        t, nu = t[near], nu[near]
        aside = np.where((np.abs(nu - np.rint(nu)) < 1e-6) & (nu > 0.5), 4e-6, 0)
        gamma[near] = (_series(t, nu - aside) + _series(t, nu + aside)) / 2
    return gamma


def _series(t: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """The shape near 0, where 1 less the correlation would lose its digits."""
    u, has_power = t * t / 4, nu < 7.5
    order = np.where(has_power, nu, 0.5)
    even, odd = (
        -np.ones(t.shape),
        has_power * special.gamma(1 - order) / special.gamma(1 + order) * (t / 2) ** (2 * order),
    )
    total = odd
    for k in range(1, 8):
        even, odd = even * u / (k * (k - nu)), odd * u / (k * (k + nu))
        total = total + even + odd
    return total


def range_over_scale(nu: Numbers) -> Numbers:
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
