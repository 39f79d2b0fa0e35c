"""Where the cells of a raster lie, found from its coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from xvario.data.sources.spacing import even_step
from xvario.data.space import Space, check_coordinates
from xvario.engines.grid.lattice import Lattice
from xvario.lags.rounding import ROUNDING
from xvario.lags.sphere import Sphere


class NotARaster(ValueError):
    """The data cannot be laid out as a raster; the message says why."""


@dataclass(frozen=True)
class Grid:
    lattice: Lattice
    axes: list[np.ndarray]  # the coordinates along each axis: east, north, up

    @classmethod
    def of(cls, space: Space, axes: list[np.ndarray]) -> "Grid":
        return cls(_lattice(space, axes), axes)

    @property
    def cells(self) -> int:
        return math.prod(self.lattice.shape)

    @property
    def is_one_layer(self) -> bool:
        """Whether a 3-D raster has one z level, as a GSLIB file of 260 × 300 × 1 has."""
        return len(self.axes) == 3 and self.axes[2].size == 1

    @property
    def steps(self) -> np.ndarray:
        """The size of a cell along each axis, in the units of its coordinates."""
        return np.abs(self.lattice.steps[::-1][: len(self.axes)])

    @property
    def cell_size(self) -> float:
        """The least distance between neighbouring cells, on the sphere at the middle latitude; 0 for a single cell."""
        one_cell = np.eye(len(self.axes), dtype=int)[[axis.size > 1 for axis in self.axes]]
        _, components = self.lattice.lags_of(one_cell)
        return float(min(np.hypot.reduce(np.abs(components), axis=0), default=0))


def _lattice(space: Space, axes: list[np.ndarray]) -> Lattice:
    if len(axes) > 3:
        raise NotARaster(f"a grid has at most three axes, not {len(axes)}")
    if not all(axis.size and np.isfinite(axis).all() for axis in axes):
        raise NotARaster("some coordinates are missing")
    check_coordinates(space, axes)
    on_sphere = isinstance(space.geometry, Sphere)
    if on_sphere:  # longitudes may jump by a turn where they cross the antimeridian
        axes = [axes[0] - 360 * np.rint(np.diff(axes[0], prepend=axes[0][0]) / 360).cumsum(), axes[1]]
    steps = [even_step(axis) for axis in axes]
    if on_sphere and steps[1] is None and abs(np.sign(np.diff(axes[1])).sum()) == axes[1].size - 1:
        steps[1] = float(np.diff(axes[1]).mean())
    if None in steps:
        raise NotARaster(f"{space.names[steps.index(None)]!r} is not evenly spaced")
    # A lattice always runs over (z, y, x), with one cell along an axis that the data lack.
    absent = 3 - len(axes)
    shape = (1,) * absent + tuple(axis.size for axis in reversed(axes))
    signed = (1.0,) * absent + tuple(np.array(steps[::-1], float).tolist())
    if not on_sphere:
        return Lattice(space.geometry, shape, signed)
    is_global = abs(abs(signed[2]) * shape[2] - 360) <= 360 * ROUNDING
    return Lattice(space.geometry, shape, signed, latitudes=axes[1], period=shape[2] if is_global else 0)
