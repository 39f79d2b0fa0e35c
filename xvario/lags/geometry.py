"""Where the samples lie: in flat space or on the sphere."""

import numpy as np

from xvario.lags.flat import Flat
from xvario.lags.sphere import Sphere

Geometry = Flat | Sphere


def outline(geometry: Geometry, coordinates: np.ndarray) -> np.ndarray:
    """A few (axis, place) coordinates with the same bounding box. The outlines of parts make one of the whole."""
    if not coordinates.size:
        return coordinates
    corners = np.column_stack([coordinates.min(axis=1), coordinates.max(axis=1)])
    if isinstance(geometry, Flat):
        return corners
    # The ends of each degree of longitude keep every gap that could be the widest.
    degree = (coordinates[0] % 360).astype(np.int64)
    west, east = np.full(361, np.inf), np.full(361, -np.inf)
    np.minimum.at(west, degree, coordinates[0])
    np.maximum.at(east, degree, coordinates[0])
    longitudes = np.concatenate([west[west < np.inf], east[west < np.inf]])
    return np.stack([longitudes, np.resize(corners[1], longitudes.size)])
