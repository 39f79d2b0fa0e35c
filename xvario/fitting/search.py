"""A global search along one parameter, for many groups at once."""

from collections.abc import Callable

import numpy as np

_STARTS = 3
_ZOOM = np.linspace(0, 1, 5)
_ROUNDS_FOR_ALL_STARTS = 2
_ROUNDS = 14  # each narrows the bracket to a quarter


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
    for round_number in range(_ROUNDS):
        points = np.concatenate([left + (middle - left) * _ZOOM[:-1], middle + (right - middle) * _ZOOM], axis=2)
        errors = error(points.reshape(len(grid), -1)).reshape(points.shape)
        if round_number == _ROUNDS_FOR_ALL_STARTS:
            start = errors.min(axis=2).argmin(axis=1)[:, None]
            points, errors = points[group, start], errors[group, start]
        at = errors.argmin(axis=2)
        start = np.arange(at.shape[1])
        left, middle, right = (points[group, start, (at + step).clip(0, 8)][..., None] for step in (-1, 0, 1))
    return middle[:, 0, 0]
