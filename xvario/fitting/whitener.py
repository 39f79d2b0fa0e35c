"""Columns of data made uncorrelated under a covariance: exactly, or by Vecchia's approximation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial

from xvario.engines.jit.compiler import compiled
from xvario.engines.parallel import in_order
from xvario.lags.geometry import Geometry

NEIGHBOURS = 30
_PAIRS_AT_ONCE = 1 << 17
_MOST_REMEMBERED = 16  # parts

# The covariance of distinct samples, from their distance and the components of their lag vector.
Covariance = Callable[[np.ndarray, list[np.ndarray]], np.ndarray]


class Whitened(NamedTuple):
    """Each sample's columns less their prediction from earlier samples, over the deviation that is left."""

    deviations: np.ndarray
    columns: np.ndarray


class Whitener(ABC):
    """It works through its `size` samples in parts, and remembers the lags of the first parts between calls."""

    size: int

    def __init__(self, geometry: Geometry, positions: np.ndarray, columns: np.ndarray, directional: bool) -> None:
        self._geometry, self._positions, self._columns, self._directional = geometry, positions, columns, directional
        self._remembered: dict[int, tuple[np.ndarray, list[np.ndarray]]] = {}

    @abstractmethod
    def __call__(self, covariance: Covariance, variance: float) -> Whitened:
        """Raises LinAlgError if the covariance is singular."""

    @abstractmethod
    def _ends(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the tails and of the heads of the pairs that some samples need."""

    def _lags(self, part: slice) -> tuple[np.ndarray, list[np.ndarray]]:
        if part.start in self._remembered:
            return self._remembered[part.start]
        tails, heads = map(list, self._ends(part))
        h = self._geometry.distance(tails, heads)
        lags = h, self._geometry.separation(tails, heads, h) if self._directional else []
        if len(self._remembered) < _MOST_REMEMBERED:
            self._remembered[part.start] = lags
        return lags

    def _in_parts(self, work: Callable[[slice], None], pairs_each: int) -> None:
        step = max(1, _PAIRS_AT_ONCE // pairs_each)
        list(in_order(work, [slice(start, start + step) for start in range(0, self.size, step)]))


class ExactWhitener(Whitener):
    def __init__(self, geometry: Geometry, positions: np.ndarray, columns: np.ndarray, directional: bool) -> None:
        super().__init__(geometry, positions, columns, directional)
        self.size = len(columns)

    def __call__(self, covariance: Covariance, variance: float) -> Whitened:
        matrix = np.zeros((self.size, self.size))

        def fill(part: slice) -> None:
            matrix[part, : part.stop] = covariance(*self._lags(part))

        self._in_parts(fill, self.size)
        np.fill_diagonal(matrix, variance)
        factor = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
        return Whitened(
            factor.diagonal().copy(), linalg.solve_triangular(factor, self._columns, "T", check_finite=False)
        )

    def _ends(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        return self._positions[:, part, None], self._positions[:, None, : part.stop]


class NeighbourWhitener(Whitener):
    """It whitens the last sample of each of the `sets`, given only the others in that set."""

    def __init__(
        self, geometry: Geometry, positions: np.ndarray, columns: np.ndarray, directional: bool, sets: np.ndarray
    ) -> None:
        super().__init__(geometry, positions, columns, directional)
        self._sets, self.size = sets, len(sets)
        self._pairs = np.tril_indices(sets.shape[1], -1)

    def __call__(self, covariance: Covariance, variance: float) -> Whitened:
        sets, columns = self._sets, self._columns
        deviations, whitened = np.empty(self.size), np.empty((self.size, columns.shape[1]))

        def whiten(part: slice) -> None:
            packed = np.ascontiguousarray(covariance(*self._lags(part)))
            work = np.empty((sets.shape[1] + columns.shape[1], sets.shape[1]))
            _condition(packed, variance, sets[part], columns, work, deviations[part], whitened[part])

        self._in_parts(whiten, self._pairs[0].size)
        if not (deviations > 0).all():
            raise np.linalg.LinAlgError("not positive definite")
        return Whitened(deviations, whitened)

    def _ends(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        places = self._positions[:, self._sets[part]]
        return places.take(self._pairs[0], axis=2), places.take(self._pairs[1], axis=2)


def conditioning_sets(positions: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each chosen sample, its nearest earlier ones and last itself. Early samples are padded in front with -1."""
    sets = np.full((chosen.size, NEIGHBOURS + 1), -1, np.int32)
    sets[:, -1] = chosen
    for row in np.flatnonzero(chosen <= NEIGHBOURS):
        sets[row, NEIGHBOURS - chosen[row] : -1] = np.arange(chosen[row])
    start = NEIGHBOURS + 1
    while start < positions.shape[1]:
        stop = min(2 * start, positions.shape[1])
        tree, rows = spatial.KDTree(positions[:, :stop].T), np.flatnonzero((chosen >= start) & (chosen < stop))
        for first in range(0, rows.size, 10_000):
            pending, wanted = rows[first : first + 10_000], 3 * NEIGHBOURS
            while pending.size:
                found = tree.query(positions[:, chosen[pending]].T, min(wanted, stop))[1]
                earlier = found < chosen[pending, None]
                done = earlier.sum(axis=1) >= NEIGHBOURS
                nearest = np.argsort(~earlier[done], axis=1, kind="stable")[:, :NEIGHBOURS]
                sets[pending[done], :-1] = np.take_along_axis(found[done], nearest, axis=1)
                pending, wanted = pending[~done], 2 * wanted
        start = stop
    return sets


@compiled
def _condition(
    packed: np.ndarray,
    variance: float,
    sets: np.ndarray,
    columns: np.ndarray,
    work: np.ndarray,
    deviations: np.ndarray,
    whitened: np.ndarray,
) -> None:
    """A Cholesky factorisation for each set, with the columns carried along as further rows."""
    size = sets.shape[1]
    for at in range(len(sets)):
        first = 0
        while sets[at, first] < 0:
            first += 1
        for column in range(first, size):
            work[column, column] = variance
            for row in range(column + 1, size):
                work[row, column] = packed[at, row * (row - 1) // 2 + column]
            for extra in range(columns.shape[1]):
                work[size + extra, column] = columns[sets[at, column], extra]
            for row in range(np.uint64(column), np.uint64(len(work))):
                rest = work[row, column]
                for earlier in range(np.uint64(first), np.uint64(column)):
                    rest -= work[row, earlier] * work[np.uint64(column), earlier]
                work[row, column] = np.sqrt(rest) if row == np.uint64(column) else rest / work[column, column]
        deviations[at] = work[size - 1, size - 1]
        for extra in range(columns.shape[1]):
            whitened[at, extra] = work[size + extra, size - 1]
