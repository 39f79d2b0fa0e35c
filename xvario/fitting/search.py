"""Searches for the least error, for many groups at once: globally along one parameter, and downhill in several."""

from collections.abc import Callable

import numpy as np

_STARTS = 3
# The points on each side of the best one, in each round; every round narrows the bracket by that factor.
_ZOOMS_FOR_ALL_STARTS, _ZOOMS = (8, 8), (16,) * 5
_MOST_STEPS = 300
_THINNING = {12: 4, 40: 1}  # the starts that are kept from these steps on
# Each step tries several dampings and lengths, since large residuals make the plain step too long or short.
_DAMPINGS, _LENGTHS = np.array([0.01, 0.1, 0.1, 0.1, 1, 20]), np.array([1, 0.5, 1, 2.5, 1, 1])


def line_search(error: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> np.ndarray:
    """The best point for each group. `error` maps (group, trial) points to errors; `grid` rises.

    The grid's best few local minima are each zoomed in on. This needs no slope, and so does not mind
    the kinks and flat stretches that models with a finite range have.
    """
    group = np.arange(len(grid))[:, None]
    errors = error(grid)
    padded = np.pad(errors, ((0, 0), (1, 1)), constant_values=np.inf)
    is_minimum = (errors < padded[:, :-2]) & (errors <= padded[:, 2:])
    at = np.argsort(np.where(is_minimum, errors, np.inf), axis=1, kind="stable")[:, :_STARTS]
    left, middle, right = (grid[group, (at + step).clip(0, grid.shape[1] - 1)][..., None] for step in (-1, 0, 1))
    for round_number, side in enumerate((*_ZOOMS_FOR_ALL_STARTS, *_ZOOMS), 1):
        zoom = np.arange(side + 1) / side
        points = np.concatenate([left + (middle - left) * zoom[:-1], middle + (right - middle) * zoom], axis=2)
        errors = error(points.reshape(len(grid), -1)).reshape(points.shape)
        if round_number == len(_ZOOMS_FOR_ALL_STARTS):
            start = errors.min(axis=2).argmin(axis=1)[:, None]
            points, errors = points[group, start], errors[group, start]
        at = (errors.argmin(axis=2)[..., None] + [-1, 0, 1]).clip(0, 2 * side)
        left, middle, right = np.moveaxis(np.take_along_axis(points, at, axis=2), 2, 0)[..., None]
    return middle[:, 0, 0]


def scattered(count: int, dimensions: int) -> np.ndarray:
    """Points spread evenly through the unit cube: multiples of the powers of a generalised golden ratio."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(count)[:, None] * root ** -np.arange(1.0, dimensions + 1)) % 1


def descend(
    residuals: Callable[[np.ndarray], np.ndarray], starts: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from every (group, start, parameter) point together, within (group, parameter) limits.

    Returns each group's best point, and whether it has stopped improving.
    """
    groups, _, size = starts.shape
    low, high, group = low[:, None], high[:, None], np.arange(groups)[:, None]

    def at(points: np.ndarray) -> np.ndarray:
        return residuals(points.reshape(groups, -1, size)).reshape(*points.shape[:-1], -1)

    x = starts.clip(low, high)
    left, damping, stalled = at(x), np.full(x.shape[:2], 1e-2), np.zeros(x.shape[:2], int)
    for step_number in range(_MOST_STEPS):
        error = np.square(left).sum(axis=2)
        if step_number in _THINNING:
            kept = np.argsort(error, axis=1)[:, : _THINNING[step_number]]
            x, left, damping, stalled, error = (each[group, kept] for each in (x, left, damping, stalled, error))
        nudge = np.where(x + 1e-6 > high, -1e-6, 1e-6)
        jacobian = (at(x[:, :, None] + nudge[..., None] * np.eye(size)) - left[:, :, None]) / nudge[..., None]
        gradient = np.einsum("gsjk,gsk->gsj", jacobian, left)
        movable = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        jacobian *= movable[..., None]
        curvature, axes = np.linalg.eigh(jacobian @ jacobian.swapaxes(2, 3))
        added = (damping * np.maximum(curvature[..., -1], 1e-300))[..., None] * _DAMPINGS
        along = np.einsum("gsj,gsji->gsi", gradient * movable, axes)[:, :, None]
        steps = np.einsum("gsti,gsji->gstj", along / (curvature.clip(0)[:, :, None] + added[..., None] + 1e-300), axes)
        steps *= _LENGTHS[:, None] / np.maximum(np.abs(steps).max(axis=3, keepdims=True), 1)
        trials = (x[:, :, None] - steps).clip(low[:, None], high[:, None])
        found = at(trials)
        errors = np.square(found).sum(axis=3)
        best, better = errors.argmin(axis=2), errors.min(axis=2) < error
        chosen = group, np.arange(x.shape[1]), best
        x, left = np.where(better[..., None], trials[chosen], x), np.where(better[..., None], found[chosen], left)
        damping = np.clip(damping * np.where(better, _DAMPINGS[best], 1e3), 1e-14, 1e6)
        stalled = np.where(errors.min(axis=2) < error * (1 - 1e-10) - 1e-26, 0, stalled + 1)
        if (stalled >= 3).all():
            break
    best = np.square(left).sum(axis=2).argmin(axis=1)
    return x[group[:, 0], best], stalled[group[:, 0], best] >= 3
