"""Columns of data made uncorrelated under a covariance: exactly, or by Vecchia's approximation."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, spatial

from xvario.engines.jit.compiler import compiled
from xvario.engines.parallel import in_order

NEIGHBOURS = 30
_PAIRS_AT_ONCE = 1 << 17

# The covariance of distinct samples at (axis, ...) tails and heads.
Covariance = Callable[[np.ndarray, np.ndarray], np.ndarray]
# The log determinant, and the whitened (sample, column) array.
Whitened = tuple[float, np.ndarray]


def whiten_exactly(positions: np.ndarray, columns: np.ndarray, covariance: Covariance, variance: float) -> Whitened:
    size = len(columns)
    matrix, step = np.zeros((size, size)), max(1, _PAIRS_AT_ONCE // size)

    def fill(start: int) -> None:
        stop = start + step
        matrix[start:stop, :stop] = covariance(positions[:, start:stop, None], positions[:, None, :stop])

    list(in_order(fill, range(0, size, step)))
    np.fill_diagonal(matrix, variance)
    factor = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    return 2 * np.log(factor.diagonal()).sum(), linalg.solve_triangular(factor, columns, "T", check_finite=False)


def conditioning_sets(positions: np.ndarray) -> np.ndarray:
    """For each sample, its nearest earlier ones and last itself. Early samples are padded in front with -1."""
    size = positions.shape[1]
    sets = np.full((size, NEIGHBOURS + 1), -1, np.int32)
    sets[:, -1] = np.arange(size)
    start = min(NEIGHBOURS + 1, size)
    for sample in range(start):
        sets[sample, NEIGHBOURS - sample : -1] = np.arange(sample)
    while start < size:
        stop = min(2 * start, size)
        tree = spatial.KDTree(positions[:, :stop].T)
        for first in range(start, stop, 10_000):
            pending, asked = np.arange(first, min(first + 10_000, stop)), 3 * NEIGHBOURS
            while pending.size:
                found = tree.query(positions[:, pending].T, min(asked, stop))[1]
                earlier = found < pending[:, None]
                done = earlier.sum(axis=1) >= NEIGHBOURS
                nearest = np.argsort(~earlier[done], axis=1, kind="stable")[:, :NEIGHBOURS]
                sets[pending[done], :-1] = np.take_along_axis(found[done], nearest, axis=1)
                pending, asked = pending[~done], 2 * asked
        start = stop
    return sets


def whiten_by_neighbours(
    sets: np.ndarray, positions: np.ndarray, columns: np.ndarray, covariance: Covariance, variance: float
) -> Whitened:
    """Each set's last sample, less its prediction from the others, over the deviation that is left."""
    one, other = np.tril_indices(sets.shape[1], -1)
    deviations, whitened = np.empty(len(sets)), np.empty((len(sets), columns.shape[1]))
    step = _PAIRS_AT_ONCE // one.size

    def whiten(start: int) -> None:
        part = slice(start, start + step)
        places = positions[:, sets[part]]
        packed = np.ascontiguousarray(covariance(places.take(one, axis=2), places.take(other, axis=2)))
        work = np.empty((sets.shape[1] + columns.shape[1], sets.shape[1]))
        _condition(packed, variance, sets[part], columns, work, deviations[part], whitened[part])

    list(in_order(whiten, range(0, len(sets), step)))
    if not (deviations > 0).all():
        raise np.linalg.LinAlgError("not positive definite")
    return 2 * np.log(deviations).sum(), whitened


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
