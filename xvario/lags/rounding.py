"""How near a limit a separation must be to count as on it."""

from collections.abc import Sequence

import numpy as np

from xvario.lags.geometry import Geometry
from xvario.lags.sphere import EARTH_RADIUS, Sphere

ROUNDING = 32 * float(np.finfo(float).eps)


def rounding_error_of(geometry: Geometry, coordinates: Sequence[np.ndarray]) -> float:
    """The rounding error that a separation between these coordinates may carry."""
    if isinstance(geometry, Sphere):
        return ROUNDING * 2 * np.pi * EARTH_RADIUS
    return ROUNDING * max(_usual_magnitude(axis) for axis in coordinates)


def _usual_magnitude(axis: np.ndarray) -> float:
    """The largest magnitude, leaving out far outliers, which would blur the edges for all the rest."""
    magnitudes = np.abs(axis)
    while True:
        largest = float(magnitudes.max())
        far = magnitudes > largest / 1024
        if largest == 0 or np.count_nonzero(far) > max(1, 0.01 * axis.size) or far.all():
            return largest
        magnitudes = magnitudes[~far]
        if not magnitudes.any():
            return largest
