"""Points summed into fine cells, and every pair of cells then combined as a raster's are."""

from dataclasses import dataclass

import numpy as np

from xvario.engines.grid.expansion import COUNT, DISTANCE, Expansion
from xvario.engines.grid.lattice import Lattice
from xvario.engines.grid.spectral import factor_values, spectral_sums
from xvario.engines.grid.window import Window
from xvario.engines.jit.code import Code, Memory
from xvario.engines.jit.compiler import traced
from xvario.engines.jit.value import INT, Value
from xvario.engines.points.rules import Rules
from xvario.lags.binning import Binning
from xvario.lags.geometry import Geometry
from xvario.lags.sphere import EARTH_RADIUS, Sphere, unwrapped

_POINTS_AT_ONCE = 1 << 16
_POINTS_AHEAD = 16


@dataclass(frozen=True)
class Cells:
    """A lattice that covers the samples."""

    lattice: Lattice
    corner: np.ndarray  # the least coordinate along each axis

    @classmethod
    def covering(cls, geometry: Geometry, outline: np.ndarray, width: float, most: float) -> "Cells":
        """Square cells of this width, or the narrowest of which there are at most so many."""
        if isinstance(geometry, Sphere):
            outline, width = np.stack([unwrapped(outline[0]), outline[1]]), np.degrees(width / EARTH_RADIUS)
        corner, extent = outline.min(axis=1), np.ptp(outline, axis=1)
        while np.prod(sizes := np.floor(extent / width) + 1) > max(most, 1):
            width *= 1.01
        shape = (*[1] * (3 - sizes.size), *map(int, sizes[::-1]))
        latitudes = (
            np.minimum(corner[1] + width * (np.arange(shape[1]) + 0.5), 90) if isinstance(geometry, Sphere) else None
        )
        return cls(Lattice(geometry, shape, (float(width),) * 3, latitudes=latitudes), corner)

    @property
    def width(self) -> float:
        """The longest side of a cell, in units of distance."""
        step = self.lattice.steps[0]
        return float(np.radians(step) * EARTH_RADIUS) if self.lattice.on_sphere else step

    @property
    def diagonal(self) -> float:
        return self.width * self.lattice.geometry.ndim**0.5

    def of(self, coordinates: np.ndarray) -> np.ndarray:
        """The flat index of each point's cell."""
        starts = range(_POINTS_AT_ONCE, coordinates.shape[1], _POINTS_AT_ONCE)
        return np.concatenate([self._of_few(part) for part in np.split(coordinates, starts, axis=1)])

    def _of_few(self, coordinates: np.ndarray) -> np.ndarray:
        index = np.zeros(coordinates.shape[1], np.int32)
        for axis in reversed(range(len(coordinates))):
            offset, size = coordinates[axis] - self.corner[axis], self.lattice.shape[2 - axis]
            if axis == 0 and self.lattice.on_sphere:
                offset = (offset + 1e-9) % 360
            offset /= self.lattice.steps[0]
            index *= size
            index += np.minimum(offset.astype(np.int32), size - 1)
        return index


def add_points(
    totals: np.ndarray,
    own: np.ndarray,
    slices: np.ndarray,
    cells: np.ndarray,
    centred: np.ndarray,
    expansion: Expansion,
) -> None:
    """Add each point's factors to (slice, cell, factor) `totals`, and their products to its slice of `own`."""
    for start in range(0, cells.size, _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        values = np.ascontiguousarray(centred[None, :, None, part])
        factors = factor_values(values, expansion, values.shape[3])[0, :, 0]
        traced(_scatter, len(factors))(slices[part], cells[part], factors, totals, own)
    rows, columns = np.triu_indices(own.shape[1], 1)
    own[:, rows, columns] = own[:, columns, rows]


def binned_sums(
    cells: Cells, binning: Binning, expansion: Expansion, totals: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """The (1, slot, column) sums of one group, whose slices are pooled."""
    lattice, sums = cells.lattice, np.zeros((1, binning.size, len(expansion.columns)))
    window = Window(lattice, None, binning)
    if window.lines.size and window.shifts.size:
        factors = np.moveaxis(totals, 2, 0).reshape(1, totals.shape[2], len(totals), *lattice.shape)
        sums = spectral_sums(window, expansion, None, factors, None)[0]
    # Pairs within one cell: all products of its sums, less each point with itself. They count as coincident.
    products = (np.einsum("scf,scg->fg", totals, totals) - own.sum(axis=0)) / 2
    outputs = np.bincount(expansion.outputs, expansion.weights[0] * products[expansion.tails, expansion.heads])
    output, kind, _ = expansion.columns.T
    row = np.where(kind == COUNT, np.rint(2 * outputs[output]) / 2, outputs[output])
    row[kind == DISTANCE] *= cells.diagonal / 3  # exact for a line, and within 15% for a square or cube
    place = lattice.geometry.positions(np.zeros((lattice.geometry.ndim, 1)))
    sums[0, Rules(lattice.geometry, binning).classify(list(place), list(place[:, None]))[1].ravel()] += row
    return sums


def _scatter(
    code: Code, width: int, slices: Memory, cells: Memory, factors: Memory, totals: Memory, own: Memory
) -> None:
    size = cells.shape[0]

    def place(point: Value) -> Value:
        return (slices[point].cast(INT) * totals.shape[1] + cells[point].cast(INT)) * width

    with code.loop(0, size) as point:
        # Nearly every cell misses the cache. Its factors may straddle two lines.
        later = place(np.minimum(point + _POINTS_AHEAD, size - 1))
        totals.prefetch(later)
        totals.prefetch(later + width - 1)
        cell, products = place(point), slices[point].cast(INT) * width**2
        values = [factors.row(factor)[point] for factor in range(width)]
        for one, value in enumerate(values):
            totals[cell + one] += value
            for other in range(one + 1):
                own[products + one * width + other] += value * values[other]
