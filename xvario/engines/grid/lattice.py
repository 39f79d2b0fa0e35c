"""Where the cells of a raster lie."""

from dataclasses import dataclass, replace

import numpy as np

from xvario.lags.geometry import Geometry
from xvario.lags.sphere import EARTH_RADIUS, Sphere


@dataclass(frozen=True)
class Lattice:
    """A block of cells over the axes (z, y, x). An axis that the data lack has one cell.

    On the sphere x is longitude, and y is latitude, whose spacing may be uneven.
    """

    geometry: Geometry
    shape: tuple[int, ...]
    steps: tuple[float, ...]  # signed: a descending axis has a negative step
    start: tuple[int, ...] = (0, 0, 0)  # of the block within the whole raster
    latitudes: np.ndarray | None = None  # of the whole raster's rows
    period: int = 0  # the columns of the whole raster, if they go right round the globe

    @property
    def on_sphere(self) -> bool:
        return isinstance(self.geometry, Sphere)

    def part(self, slices: tuple[slice, ...]) -> "Lattice":
        ranges = [range(size)[each] for size, each in zip(self.shape, slices, strict=True)]
        start = tuple(first + each.start for first, each in zip(self.start, ranges, strict=True))
        return replace(self, shape=tuple(map(len, ranges)), start=start)

    def rows(self) -> np.ndarray:
        """The latitudes of this block's rows."""
        assert self.latitudes is not None
        return self.latitudes[self.start[1] :][: self.shape[1]]

    def in_cells(self, vectors: np.ndarray) -> np.ndarray:
        """Steps east, north and up as steps along the array's (z, y, x)."""
        padded = np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))
        return padded[:, ::-1] * np.sign(self.steps).astype(np.int64)

    def lags_of(self, vectors: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The shortest and longest length of steps east, north and up, and their components.

        On the sphere lengths vary from row to row, and components are those at the middle latitude.
        """
        components = list((vectors * np.abs(self.steps[::-1][: vectors.shape[1]])).T)
        if not self.on_sphere:
            return np.tile(np.hypot.reduce(np.abs(components)), (2, 1)), components
        rows, cells = self.rows(), np.abs(vectors[:, 1])
        lengths = np.full((2, len(vectors)), np.nan)
        for at in np.flatnonzero(cells < rows.size):
            ends = [(0, rows[: rows.size - cells[at]]), (components[0][at], rows[cells[at] :])]
            distance = self.geometry.distance(
                *(list(self.geometry.positions(np.array(np.broadcast_arrays(*end)))) for end in ends)
            )
            lengths[:, at] = distance.min(), distance.max()
        km = np.radians(EARTH_RADIUS)
        return lengths, [components[0] * km * np.cos(np.radians(rows.mean())), components[1] * km]


def widest_longitude(reach: float, latitude: float) -> float:
    """The most degrees of longitude between places within reach, one of which is at this latitude or below."""
    angle, ring = reach / EARTH_RADIUS, np.cos(np.radians(latitude))
    if angle >= np.pi / 2 or np.sin(angle) >= ring * (1 - 1e-9):
        return 180.0
    return float(np.degrees(np.arcsin(np.sin(angle) / ring)) * (1 + 1e-9))


def turned(degrees: np.ndarray) -> np.ndarray:
    """Differences of longitude, the short way round."""
    return np.abs((degrees + 180) % 360 - 180)
