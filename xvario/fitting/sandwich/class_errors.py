"""Standard errors of least squares that allow for the correlation between classes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xvario.fitting.curves import Curves
from xvario.fitting.least_squares import Solution
from xvario.fitting.sandwich.pair_layout import Classes, PairLayout
from xvario.fitting.template import Template

MOST_CLASSES = 1000
LINEARISED = "linearised"


@dataclass(frozen=True)
class ClassErrors:
    """`layout_of` gives the pairs of a group by its number. Each group's rows have the (direction, lag) `shape`."""

    layout_of: Callable[[int], PairLayout | None]
    shape: tuple[int, ...]
    efficiency: float  # of the estimator

    def spread(
        self, template: Template, curves: Curves, solution: Solution, group: int, influence: np.ndarray
    ) -> tuple[np.ndarray, str] | None:
        """S such that SᵀS is the covariance of sums of one group's classes, and the method; None if it is unknown."""
        filled = np.flatnonzero(curves.weights[group])
        if filled.size > MOST_CLASSES:
            return None
        if (layout := self.layout_of(int(curves.group[group, 0]))) is None:
            return None
        if not (influence.size and np.isfinite(influence).all()):  # no parameter is free, or one has no effect
            return np.full((len(influence),) * 2, np.nan), layout.method
        direction, lag = np.unravel_index(curves.rows[group, filled] % np.prod(self.shape), self.shape)
        classes = Classes(direction, lag, curves.h[group, filled], curves.pairs[group, filled])
        # In these units no square leaves the range of floats.
        unit, size = curves.unit[group], np.abs(influence).max() or 1.0
        values, sills = template.values(solution.x[group]), solution.sills[group] / unit

        def gamma(h: np.ndarray, vector: Sequence[np.ndarray]) -> np.ndarray:
            structures = zip(sills[1:], template.curves_at(h, vector, values), strict=True)
            return sum((sill * curve for sill, curve in structures), np.full(h.shape, sills[0]))

        # What a robust estimator loses against Matheron's is nearly independent from pair to pair.
        modelled = curves[group : group + 1, filled].modelled(template, solution.x[group, None], sills[None])[0]
        influence, lost = influence[:, filled] / size, (1 / self.efficiency - 1) * 2 * modelled**2 / classes.pairs
        variances, axes = np.linalg.eigh(layout.covariance(gamma, classes, influence) + influence * lost @ influence.T)
        return (axes * np.sqrt(variances.clip(0))).T * (unit * size), layout.method
