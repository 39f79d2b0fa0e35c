"""Vectors with one array for each axis. The formulas serve both numpy and the traced kernels."""

import functools
from collections.abc import Sequence

import numpy as np

from xvario.aliases import Numbers

Position = Sequence[np.ndarray]


def squared_length(vector: Position) -> np.ndarray:
    return functools.reduce(np.add, [component * component for component in vector])


def difference(tail: Position, head: Position) -> list[np.ndarray]:
    return [end - start for start, end in zip(tail, head, strict=True)]


def frame(azimuth: Numbers, dip: Numbers) -> list[list[Numbers]]:
    """Three unit vectors (east, north, up): along a direction, level and to its left, and above it."""
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    level, up = np.cos(np.radians(dip)), np.sin(np.radians(dip))
    return [[east * level, north * level, up], [-north, east, 0 * up], [-east * up, -north * up, level]]
