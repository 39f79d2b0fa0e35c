"""Kriging systems: over all samples, or over each place's nearest ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial

from xvario.engines.parallel import in_order, tracked
from xvario.kriging.border import Border
from xvario.kriging.places import Places
from xvario.models.model import Model

MOST_FACTORISED = 8000
MOST_NEIGHBOURS = 1000
_NUMBERS_AT_ONCE = 1 << 18
# An estimate is unstable if its weights magnify noise this much, and the data are this much rougher than the model.
_MOST_MAGNIFICATION, _MOST_ROUGHNESS = 3, 30
CURE = (
    "A smooth model such as the gaussian, or samples very close together, need a nugget: add one to the model, "
    "or let samples.vario.fit(value=...) choose a model."
)


class Kriged(NamedTuple):
    """For each target. The estimate and its variance are NaN where the samples do not determine the drift."""

    estimate: np.ndarray
    variance: np.ndarray
    is_unstable: np.ndarray


class Kriging:
    """With no `mean`, kriging is ordinary, or universal if the places have a drift.

    All kinds solve K w = k. For simple kriging K is the covariance. Otherwise it is -γ, with a border for
    the drift, which serves models without a sill too.
    """

    def __init__(self, places: Places, model: Model, mean: float | None, neighbours: int | None) -> None:
        if not (model.nugget or any(each.height for each in model.structures)):
            raise ValueError(
                "The model is 0 everywhere, as a constant's is, so the kriging system is singular. Give it a sill."
            )
        self._places, self._model, self._neighbours = places, model, neighbours
        self._is_simple = mean is not None
        self._terms = 0 if self._is_simple else places.drift.shape[1]
        self._drift = places.drift[:, : self._terms]
        self._mean = float(places.values.mean()) if mean is None else mean
        self._values = places.values - self._mean
        self._spread = places.deviation or 1.0
        # The system is scaled to numbers near 1, beside those of the border.
        self._unit = model.sill if self._is_simple else self._greatest_gamma()
        if neighbours is None:
            self._border = Border.of(self._drift, places.cutoff)
            self._factors = self._factorised()
            self._dual = linalg.lu_solve(self._factors, np.pad(self._values, (0, self._terms)))[: places.count]
            self._is_rough = self._too_rough(self._values, self._dual)
        else:
            self._tree = places.tree

    def predict(self, predictors: np.ndarray) -> Kriged:
        """At targets with these coordinates and covariates."""
        geometry = self._places.geometry
        positions = geometry.positions(predictors[: geometry.ndim])
        solve = self._from_all if self._neighbours is None else self._from_nearest

        def solve_part(part: np.ndarray) -> Kriged:
            return solve(positions[:, part], self._places.drift_at(predictors[:, part])[:, : self._terms])

        return self._in_parts(solve_part, positions)

    def left_out(self, chosen: np.ndarray) -> Kriged:
        """At the chosen places, each from the others. Without neighbours, one factorisation serves them all."""
        if self._neighbours is not None:
            positions, drift = self._places.positions[:, chosen], self._drift[chosen]
            return self._in_parts(lambda part: self._from_nearest(positions[:, part], drift[part], 1), positions)
        size = self._places.count
        inverse = linalg.lu_solve(self._factors, np.eye(size + self._terms, size, order="F"), overwrite_b=True)[:size]
        precision = np.where(self._border.determined_without_each(), inverse.diagonal(), np.nan)
        squared_weights = np.einsum("ij,ij->j", inverse, inverse) / precision**2 - 1
        is_unstable = self._is_rough & (squared_weights > _MOST_MAGNIFICATION**2)
        estimate = self._places.values - self._dual / precision
        return Kriged(estimate[chosen], self._unit / precision[chosen], is_unstable[chosen])

    def _in_parts(self, solve: Callable[[np.ndarray], Kriged], positions: np.ndarray) -> Kriged:
        work = self._places.count // 8 if self._neighbours is None else (self._neighbours + self._terms) ** 2
        step = max(1, _NUMBERS_AT_ONCE // max(work, 1))
        order = spatial.KDTree(positions.T).indices  # so that each part is compact
        parts = [order[start : start + step] for start in range(0, order.size, step)]
        found = np.empty((3, order.size))
        found[:, order] = np.hstack(list(tracked(in_order(solve, parts), len(parts), "kriging")))
        return Kriged(found[0], found[1], found[2] > 0)

    def _greatest_gamma(self) -> float:
        positions = self._places.positions
        corners = positions.min(axis=1, keepdims=True), positions.max(axis=1, keepdims=True)
        from_first = self._gamma(positions[:, :1], positions).max()
        return float(from_first or self._gamma(*corners)[0] or self._model.nugget or 1)

    def _gamma(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        geometry, ends = self._places.geometry, (list(tails), list(heads))
        h = geometry.distance(*ends)
        h[h <= self._places.rounding_error] = 0
        return self._model.at_lags(h, [] if self._model.is_isotropic else geometry.separation(*ends, h))

    def _kernel(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        return self._is_simple - self._gamma(tails, heads) / self._unit

    def _factorised(self) -> tuple[np.ndarray, np.ndarray]:
        size, positions = self._places.count, self._places.positions
        matrix, step = np.empty((size + self._terms,) * 2, order="F"), max(1, _NUMBERS_AT_ONCE // size)
        for start in range(0, size, step):
            part = slice(start, min(start + step, size))
            matrix[:size, part] = self._kernel(positions[:, :, None], positions[:, None, part])
        _fill_border(matrix, self._border)
        norm = linalg.lapack.dlange("1", matrix)
        factors, pivots, _ = linalg.lapack.dgetrf(matrix, overwrite_a=True)
        if not (condition := linalg.lapack.dgecon(factors, norm)[0]) > 1e-15:
            raise ValueError(
                f"The kriging system is singular: its reciprocal condition number is {condition:.1g}. {CURE}"
            )
        return factors, pivots

    def _from_all(self, positions: np.ndarray, drift: np.ndarray) -> Kriged:
        drift, is_determined = self._border.at(drift)
        right = np.hstack([self._kernel(positions[:, :, None], self._places.positions[:, None]), drift])
        # LAPACK's wrapper shifts the pivots in place, so threads cannot share them.
        weights = linalg.lu_solve((self._factors[0], self._factors[1].copy()), right.T, check_finite=False).T
        return self._finished(weights, right, self._values[None], is_determined, self._is_rough)

    def _from_nearest(self, positions: np.ndarray, drift: np.ndarray, skipped: int = 0) -> Kriged:
        assert self._neighbours is not None
        count = self._neighbours
        nearest = self._tree.query(positions.T, range(1 + skipped, 1 + skipped + count))[1]
        border, values = Border.of(self._drift[nearest], self._places.cutoff), self._values[nearest]
        drift, is_determined = border.at(drift)
        right = np.hstack([self._kernel(positions[:, :, None], self._places.positions[:, nearest]), drift])
        # A second right-hand side shows how far the matrix can blow up rounding error, and a third the roughness.
        sides = np.zeros((*right.shape, 3))
        sides[..., 0], sides[..., 1], sides[:, :count, 2] = right, np.cos(np.arange(right.shape[1]) ** 2), values
        try:
            solved = np.linalg.solve(self._matrices(nearest, border), sides)
        except np.linalg.LinAlgError:
            solved = np.full(sides.shape, np.inf)
        if not np.abs(solved[..., :2]).max() < 1e14:
            raise ValueError(
                f"The kriging system is singular: the model cannot tell some place's neighbours apart. {CURE}"
            )
        is_rough = self._too_rough(values, solved[:, :count, 2])
        return self._finished(solved[..., 0], right, values, is_determined, is_rough)

    def _matrices(self, nearest: np.ndarray, border: Border) -> np.ndarray:
        """The matrix of each row of neighbours."""
        count, positions = nearest.shape[1], self._places.positions
        shared, numbers = np.unique(nearest, return_inverse=True)
        if shared.size**2 < nearest.size * count:  # places close together share most of their neighbours
            table = self._kernel(positions[:, shared, None], positions[:, None, shared])
            numbers = np.pad(numbers.reshape(nearest.shape), [(0, 0), (0, self._terms)])
            matrices = table.take(len(table) * numbers[:, :, None] + numbers[:, None])
        else:
            near, matrices = positions[:, nearest], np.empty((len(nearest), *[count + self._terms] * 2))
            matrices[:, :count, :count] = self._kernel(near[..., None], near[:, :, None])
        _fill_border(matrices, border)
        return matrices

    def _too_rough(self, values: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Whether the mean z² of the values is far above 1, once the model is scaled to their variance."""
        return np.mean((values / self._spread) * (dual / self._spread), axis=-1) > _MOST_ROUGHNESS

    def _finished(
        self,
        weights: np.ndarray,
        right: np.ndarray,
        values: np.ndarray,
        is_determined: np.ndarray,
        is_rough: np.ndarray,
    ) -> Kriged:
        variance = np.where(is_determined, self._is_simple - (weights * right).sum(axis=1), np.nan)
        if (variance < -1e-6).any():
            raise ValueError(
                f"A kriging variance is negative, so the model is not valid or is singular at these places. {CURE}"
            )
        weights = weights[:, : values.shape[1]]
        estimate = np.where(is_determined, self._mean + (weights * values).sum(axis=1), np.nan)
        magnifies = np.einsum("ij,ij->i", weights, weights) > _MOST_MAGNIFICATION**2
        return Kriged(estimate, np.maximum(variance, 0) * self._unit, is_determined & is_rough & magnifies)


def _fill_border(matrices: np.ndarray, border: Border) -> None:
    samples, terms = border.columns.shape[-2:]
    matrices[..., :samples, samples:] = border.columns
    matrices[..., samples:, :samples] = border.columns.swapaxes(-1, -2)
    matrices[..., samples:, samples:] = np.eye(terms) * ~border.is_used[..., None]
