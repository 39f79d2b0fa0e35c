"""Weighted least squares for a nugget plus one structure, for many groups at once."""

from dataclasses import dataclass, replace

import numpy as np

from xvario.fitting.curves import Curves
from xvario.fitting.limits import UNLIMITED, Limits
from xvario.fitting.search import line_search
from xvario.fitting.sills import SillLimits
from xvario.models.model import Structure

PARAMETERS = ["nugget", "psill", "range", "scale", "sill"]
_FARTHEST = 1e8  # the longest range tried, in last lags; by then any family is a power law
_NUMBERS_AT_ONCE = 1 << 18
_MOST_REWEIGHTINGS = 100


@dataclass(frozen=True)
class Problem:
    """One family, with the limits on its parameters."""

    family: type[Structure]
    sills: SillLimits
    ranges: tuple[float, float]

    @classmethod
    def of(cls, family: type[Structure], limits: Limits) -> "Problem":
        if "range" in limits and "scale" in limits:
            raise ValueError("'range' and 'scale' are one parameter. Name only one of them in fix= and bounds=.")
        low, high = np.transpose([limits.get(name, UNLIMITED) for name in ("nugget", "psill", "sill")])
        if low[:-1].sum() > high[-1] * (1 + 1e-12) or high[:-1].sum() < low[-1] * (1 - 1e-12):
            raise ValueError("fix= and bounds= conflict: nugget and psill cannot add up to the sill. Free one of them.")
        shortest, longest = limits.get("range", np.multiply(limits.get("scale", UNLIMITED), family.range_over_scale))
        return cls(family, SillLimits.between(low, high), (shortest, longest))

    @property
    def range_is_free(self) -> bool:
        return self.ranges[0] < self.ranges[1]

    @property
    def unknowns(self) -> int:
        return len(self.sills.free_spans) + self.range_is_free

    def shapes(self, h: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        """(sill, group, trial, class). The nugget counts at h = 0 too, where coincident pairs measure it."""
        shapes = np.ones((2, *ranges.shape, h.shape[1]))
        shapes[1] = self.family.shape(h[:, None] * (self.family.range_over_scale / ranges[..., None]))
        return shapes

    def gamma(self, h: np.ndarray, sills: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        return np.einsum("gs,sgk->gk", sills, self.shapes(h, ranges[:, None])[:, :, 0])


@dataclass(frozen=True)
class Solution:
    """For each group: the parameters, and the weights that they were found with."""

    sills: np.ndarray
    ranges: np.ndarray
    weights: np.ndarray
    converged: np.ndarray


def solve(problem: Problem, curves: Curves, reweighted: bool) -> Solution:
    """The best parameters. If `reweighted`, weights are divided by the model squared until they settle."""
    solution = _solve_once(problem, curves)
    if not reweighted:
        return solution
    solution.converged[:] = False
    moving = np.arange(len(curves.h))
    model = _weighting_model(problem, curves, solution)
    for round_number in range(_MOST_REWEIGHTINGS):
        part = curves[moving]
        part = replace(part, weights=part.weights / model[moving] ** 2)
        better = _solve_once(problem, part)
        solution.sills[moving], solution.ranges[moving] = better.sills, better.ranges
        solution.weights[moving] = (part.weights.T / _unit(part) / _unit(part)).T
        change = _weighting_model(problem, part, better) / model[moving]
        # Shorter steps end the rare iteration that swings between two fits.
        model[moving] *= change ** (1 if round_number < 15 else 0.3)
        solution.converged[moving] = np.abs(change - 1).max(axis=1) < 1e-6
        if not (moving := moving[~solution.converged[moving]]).size:
            break
    return solution


def _weighting_model(problem: Problem, curves: Curves, solution: Solution) -> np.ndarray:
    """The model in units of the data, no lower than at the first lag, so that no weight is infinite."""
    h = np.maximum(curves.h, curves.first_lag[:, None])
    return np.maximum(problem.gamma(h, solution.sills, solution.ranges) / _unit(curves)[:, None], 1e-12)


def _unit(curves: Curves) -> np.ndarray:
    """A power of two near the largest gamma, so that dividing by it is exact."""
    return np.ldexp(0.5, np.frexp(np.abs(curves.gamma).max(axis=1))[1])


def _solve_once(problem: Problem, curves: Curves) -> Solution:
    unit, last = _unit(curves), curves.last_lag[:, None]
    gamma = curves.gamma / unit[:, None]
    roots = np.sqrt(curves.weights / curves.weights.sum(axis=1, keepdims=True))

    def ranges_at(points: np.ndarray) -> np.ndarray:
        return np.clip(last * np.exp(points), *problem.ranges)

    def best_sills(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return problem.sills.solve(problem.shapes(curves.h, ranges_at(points)), gamma, roots, unit)

    def error(points: np.ndarray) -> np.ndarray:
        step = max(1, _NUMBERS_AT_ONCE // gamma.size)
        return np.hstack([best_sills(points[:, at : at + step])[1] for at in range(0, points.shape[1], step)])

    best = np.zeros(last.shape)
    if problem.range_is_free:
        grid = _grid(problem, curves)
        best = line_search(error, grid)[:, None]
        # Data that never level off are fitted ever better by longer ranges: stop where the gain does.
        errors = error(np.hstack([grid[:, -20:], best]))
        as_good = (errors <= errors[:, -1:] * (1 + 1e-7) + 1e-20) & (
            errors[:, -2:-1] <= errors[:, -1:] * (1 + 1e-7) + 1e-20
        )
        best = np.where(as_good & (best > np.log(1e3)), np.hstack([grid[:, -20:], best]), best).min(
            axis=1, keepdims=True
        )
    sills = best_sills(best)[0][:, 0] * unit[:, None]
    return Solution(sills, ranges_at(best)[:, 0], curves.weights.copy(), np.ones(len(sills), bool))


def _grid(problem: Problem, curves: Curves) -> np.ndarray:
    """Logarithms of ranges in last lags: close together among the lags, and far apart beyond."""
    last = curves.last_lag
    marks = np.array([curves.first_lag / 8, 4 * last, _FARTHEST * last]).clip(*problem.ranges)
    start, middle, end = np.log(marks / last)
    return np.hstack([np.linspace(start, middle, 120, endpoint=False).T, np.linspace(middle, end, 20).T])
