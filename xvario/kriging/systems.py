"""Kriging systems: over all samples, or over each place's nearest ones."""

from typing import Any

import numpy as np
from scipy import linalg, spatial

from xvario.engines.parallel import in_order, tracked
from xvario.geometry import Geometry
from xvario.models.model import Model

MOST_FACTORISED = 8000
MOST_NEIGHBOURS = 1000
_NUMBERS_AT_ONCE = 1 << 18
_SINGULAR = (
    "The kriging system is singular: {}. A smooth model such as the gaussian, or samples very close together, "
    "need a small nugget; add one to the model."
)


class Kriging:
    """Samples at distinct (axis, sample) positions. With no `mean`, kriging is ordinary.

    Both kinds solve K w = k. For simple kriging K is the covariance. For ordinary kriging it is -γ, with
    a border for the constraint, which serves models without a sill too.
    """

    def __init__(
        self,
        geometry: Geometry,
        positions: np.ndarray,
        values: np.ndarray,
        model: Model,
        mean: float | None,
        neighbours: int | None,
        slack: float,
    ) -> None:
        self._geometry, self._positions, self._model, self._slack = geometry, positions, model, slack
        self._border, self._neighbours = int(mean is None), neighbours
        self._mean = float(values.mean()) if mean is None else mean
        self._values = values - self._mean
        corners = positions.min(axis=1, keepdims=True), positions.max(axis=1, keepdims=True)
        # The system is scaled to numbers near 1, beside the border's ones.
        self._unit = (
            model.sill
            if np.isfinite(model.sill) and mean is not None
            else float(self._gamma(positions[:, :1], positions).max() or self._gamma(*corners)[0] or model.nugget or 1)
        )
        if not (model.nugget or any(each.height for each in model.structures)):
            raise ValueError(
                "The model is 0 everywhere, as a constant's is, so the kriging system is singular. Give it a sill."
            )
        if neighbours is None:
            self._factors = self._factorised()
        else:
            self._tree = spatial.KDTree(positions.T)

    def predict(self, places: np.ndarray) -> np.ndarray:
        """(2, place): the estimates and their variances."""
        solve = self._from_all if self._neighbours is None else self._from_nearest
        work = self._values.size // 8 if self._neighbours is None else self._neighbours**2
        return self._in_parts(solve, places, work)

    def left_out(self) -> np.ndarray:
        """As `predict` at each sample, from the others."""
        if self._neighbours is not None:
            return self._in_parts(lambda places: self._from_nearest(places, 1), self._positions, self._neighbours**2)
        size = self._values.size
        inverse = linalg.lu_solve(self._factors, np.eye(size + self._border, order="F"), overwrite_b=True)[:size, :size]
        return np.array(
            [self._mean + self._values - inverse @ self._values / inverse.diagonal(), self._unit / inverse.diagonal()]
        )

    def _in_parts(self, solve: Any, places: np.ndarray, work: int) -> np.ndarray:
        step = max(1, _NUMBERS_AT_ONCE // max(work, 1))
        order = spatial.KDTree(places.T).indices  # so that each part is compact
        parts = [places[:, order[start : start + step]] for start in range(0, order.size, step)]
        found = np.empty((2, order.size))
        found[:, order] = np.hstack(list(tracked(in_order(solve, parts), len(parts), "kriging")))
        return found

    def _gamma(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        ends = list(tails), list(heads)
        h = self._geometry.distance(*ends)
        h[h <= self._slack] = 0
        return self._model.at_lags(h, [] if self._model.is_isotropic else self._geometry.separation(*ends, h))

    def _kernel(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        return (1 - self._border) - self._gamma(tails, heads) / self._unit

    def _factorised(self) -> Any:
        size, places = self._values.size, self._positions
        matrix, step = np.ones((size + self._border,) * 2, order="F"), max(1, _NUMBERS_AT_ONCE // size)
        matrix[size:, size:] = 0
        for start in range(0, size, step):
            matrix[:size, :size][:, start : start + step] = self._kernel(
                places[:, :, None], places[:, None, start : start + step]
            )
        norm = linalg.lapack.dlange("1", matrix)
        factors, pivots, _ = linalg.lapack.dgetrf(matrix, overwrite_a=True)
        if not (condition := linalg.lapack.dgecon(factors, norm)[0]) > 1e-15:
            raise ValueError(_SINGULAR.format(f"its reciprocal condition number is {condition:.1g}"))
        return factors, pivots

    def _from_all(self, places: np.ndarray) -> np.ndarray:
        right = np.ones((places.shape[1], self._values.size + self._border))
        right[:, : self._values.size] = self._kernel(places[:, :, None], self._positions[:, None])
        # LAPACK's wrapper shifts the pivots in place, so threads cannot share them.
        weights = linalg.lu_solve((self._factors[0], self._factors[1].copy()), right.T, check_finite=False).T
        return self._finished(weights, right, self._values[None])

    def _from_nearest(self, places: np.ndarray, skipped: int = 0) -> np.ndarray:
        assert self._neighbours is not None
        count = self._neighbours
        nearest = self._tree.query(places.T, range(1 + skipped, 1 + skipped + count))[1]
        size = count + self._border
        right = np.ones((len(nearest), size))
        right[:, :count] = self._kernel(places[:, :, None], self._positions[:, nearest])
        # A second right-hand side shows how far the matrix can blow up rounding error.
        probe = np.broadcast_to(np.cos(np.arange(size) ** 2), right.shape)
        try:
            solved = np.linalg.solve(self._matrices(nearest), np.stack([right, probe], axis=2))
        except np.linalg.LinAlgError:
            solved = np.array(np.inf)
        if not np.abs(solved).max() < 1e14:
            raise ValueError(_SINGULAR.format("the model cannot tell some place's neighbours apart"))
        return self._finished(solved[..., 0], right, self._values[nearest])

    def _matrices(self, nearest: np.ndarray) -> np.ndarray:
        """The matrix of each row of neighbours."""
        count = nearest.shape[1]
        shared, numbers = np.unique(nearest, return_inverse=True)
        if shared.size**2 < nearest.size * count:  # places close together share most of their neighbours
            table = np.pad(
                self._kernel(self._positions[:, shared, None], self._positions[:, None, shared]),
                (0, 1),
                constant_values=1,
            )
            numbers = np.pad(numbers.reshape(nearest.shape), [(0, 0), (0, self._border)], constant_values=shared.size)
            matrices = table.take(len(table) * numbers[:, :, None] + numbers[:, None])
        else:
            near, matrices = self._positions[:, nearest], np.ones((len(nearest), *[count + self._border] * 2))
            matrices[:, :count, :count] = self._kernel(near[..., None], near[:, :, None])
        matrices[:, count:, count:] = 0
        return matrices

    def _finished(self, weights: np.ndarray, right: np.ndarray, values: np.ndarray) -> np.ndarray:
        variance = (1 - self._border - (weights * right).sum(axis=1)) * self._unit
        if variance.min() < -1e-6 * self._unit:
            raise ValueError(
                "A kriging variance is negative, so the model is not valid at these places. Choose another."
            )
        return np.array([self._mean + (weights[:, : values.shape[1]] * values).sum(axis=1), np.maximum(variance, 0)])
