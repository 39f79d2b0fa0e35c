"""The linear model of coregionalization: shared structures, each with a positive semi-definite sill matrix.

Each matrix is searched as L Lᵀ, which cannot be otherwise. Variables are first scaled to a like size,
so that their units do not decide which of them is fitted well.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xvario.fitting.candidates import with_failures
from xvario.fitting.curves import Curves
from xvario.fitting.least_squares import solve
from xvario.fitting.report import Table, criteria, described, error_factors, slopes
from xvario.fitting.template import Template
from xvario.results import Result

_MOST_REWEIGHTINGS = 30


def fit_cross(
    result: Result,
    templates: list[Template],
    curves: Curves,
    reasons: list[np.ndarray],
    reweighted: bool,
    criterion: str,
) -> tuple[list[Table], dict[str, Any], list[np.ndarray]]:
    """Each candidate's (group, tail, head) columns, the levels, and the scores to rank by."""
    if result.measure != "gamma" or result.attrs.get("estimator", "matheron") != "matheron":
        raise ValueError("A coregionalization is fitted to cross-variograms. Make the table with estimator='matheron'.")
    codes, names = pd.factorize(pd.concat([result.rows["tail"], result.rows["head"]]))
    ends = np.sort(codes.reshape(2, -1), axis=0)[:, curves.rows]
    listed = codes.reshape(2, -1)[:, curves.rows]
    if len(np.unique(np.sort(codes.reshape(2, -1), axis=0), axis=1).T) < len(names) * (len(names) + 1) // 2:
        raise ValueError("A coregionalization needs every direct and cross variogram. Fit the whole cross table.")
    # A cross-variogram is listed twice, as (a, b) and (b, a).
    if (listed[0] < listed[1]).any():
        curves = replace(curves, weights=curves.weights * (listed[0] <= listed[1]))
    on_sphere, fits, scores = bool(result.attrs.get("geographic")), [], []
    for template, why in zip(templates, reasons, strict=True):
        _check(template)
        solved = []
        for group in range(len(why)):
            filled = np.flatnonzero(curves.weights[group])
            counts = np.bincount((ends[0] * len(names) + ends[1])[group, filled], minlength=len(names) ** 2)
            if not why[group] and counts.reshape(len(names), -1)[np.triu_indices(len(names))].min() < template.unknowns:
                why[group] = "too few filled classes for some pair of variables"
            if not why[group]:
                first, second = ends[:, group, filled]
                system = _System(template, curves[group : group + 1, filled], first, second, len(names))
                solved.append(system.report(reweighted, on_sphere))
        if not solved:
            raise ValueError("Some pair of variables has too few filled classes. Give more bins= or a larger maxlag=.")
        table = {
            name: np.array([each[name] for each in solved]).reshape(-1, len(names), len(names)) for name in solved[0]
        }
        fits.append(with_failures(template, table, why))
        joint = {name: fits[-1].pop(f"joint {name}") for name in ("sse", "residual_variance")}
        scores.append((joint | {"aic": fits[-1]["aic"]})[criterion])
    return fits, {"tail": list(names), "head": list(names)}, scores


def _check(template: Template) -> None:
    for name in (*template.sill_names, "sill"):
        if template.limits.get(name, (0, 0)) != (0, 0):
            raise ValueError(f"In a coregionalization {name!r} is a matrix, so fix= can only set it to 0. Free it.")


class _System:
    """One group's direct and cross variograms as one curve; `first` and `second` are each class's variables."""

    def __init__(self, template: Template, curves: Curves, first: np.ndarray, second: np.ndarray, count: int) -> None:
        self.template, self.first, self.second, self.count = template, first, second, count
        direct = [(first == each) & (second == each) for each in range(count)]
        levels = np.array([np.average(curves.observed[0, each], weights=curves.weights[0, each]) for each in direct])
        self.sizes = np.sqrt(np.where(levels > 0, levels, 1))
        self.curves = replace(curves, observed=curves.observed / (self.sizes[first] * self.sizes[second]))
        self.direct, self.active = direct, np.flatnonzero(template.sills.high[:-1] > 0)
        self.lower = np.tril_indices(count)

    def design(self, x: np.ndarray, curves: Curves | None = None) -> np.ndarray:
        return (curves or self.curves).design(self.template, self.template.values(x[None, None]))[self.active, 0, 0]

    def modelled(self, x: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        return (matrices[:, self.first, self.second] * self.design(x)).sum(axis=0)

    def factored(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, entries = np.split(vector, [len(self.template.free)])
        factors = np.zeros((self.active.size, self.count, self.count))
        factors[:, *self.lower] = entries.reshape(self.active.size, -1)
        return x, factors

    def unpacked(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, factors = self.factored(vector)
        return x, factors @ factors.swapaxes(1, 2)

    def start(self, x: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """Each entry fitted alone, and the matrices then made positive definite."""
        design, matrices = self.design(x).T * roots[:, None], np.zeros((self.active.size, self.count, self.count))
        for row, column in zip(*self.lower, strict=True):
            used = (self.first == column) & (self.second == row)
            matrices[:, row, column] = np.linalg.lstsq(design[used], (self.curves.observed[0] * roots)[used], 1e-6)[0]
        values, vectors = np.linalg.eigh(matrices)
        floor = 1e-3 / np.maximum(np.abs(self.design(x)).max(axis=1), 1e-100)
        values = np.maximum(values, np.maximum(floor, 1e-9 * values.max(axis=1))[:, None])
        factors = np.linalg.cholesky(vectors * values[:, None] @ vectors.swapaxes(1, 2))
        return np.concatenate([x, factors[:, *self.lower].ravel()])

    def descended(self, vector: np.ndarray, weights: np.ndarray) -> Any:
        from scipy.optimize import least_squares

        roots, box = np.sqrt(weights / weights.sum()), self.template.box(self.curves.first_lag, self.curves.last_lag)
        limits = [
            np.pad(box[end, 0], (0, vector.size - box.shape[2]), constant_values=far)
            for end, far in ((0, -np.inf), (3, np.inf))
        ]
        limits[1] = np.maximum(limits[1], limits[0] + 1e-9)

        def residuals(vector: np.ndarray) -> np.ndarray:
            return roots * (self.curves.observed[0] - self.modelled(*self.unpacked(vector)))

        def jacobian(vector: np.ndarray) -> np.ndarray:
            (x, factors), (row, column) = self.factored(vector), (each[:, None] for each in self.lower)
            ends = (self.first, self.second), (self.second, self.first)
            by_entry = sum((one == row) * factors[:, other, column] for one, other in ends) * self.design(x)[:, None]
            by_x = slopes(lambda at: self.modelled(at, factors @ factors.swapaxes(1, 2)), x)
            return -(np.vstack([*by_x, *by_entry]) * roots).T

        tolerances = {"ftol": 1e-9, "xtol": 1e-11, "gtol": 1e-13, "max_nfev": 300}
        return least_squares(residuals, vector.clip(*limits), jacobian, limits, **tolerances)

    def solved(self, reweighted: bool) -> tuple[Any, np.ndarray]:
        weights = self.curves.weights[0]
        choices = [*self.direct, np.any(self.direct, axis=0)]
        starts = [solve(self.template, self.curves[:, np.flatnonzero(each)], False).x[0] for each in choices]
        best = min(
            (self.descended(self.start(x, np.sqrt(weights)), weights) for x in starts), key=lambda each: each.cost
        )
        for _ in range(_MOST_REWEIGHTINGS * reweighted):
            x, matrices = self.unpacked(best.x)
            design = self.design(x, self.curves.off_zero())
            one, other = (
                np.maximum((matrices[:, each, each] * design).sum(axis=0), 1e-12) for each in (self.first, self.second)
            )
            before, weights = weights, self.curves.weights[0] / (one * other)
            best = self.descended(best.x, weights)
            best.success &= np.allclose(before, weights, rtol=1e-3, atol=0)
            if best.success:
                break
        return best, weights

    def report(self, reweighted: bool, on_sphere: bool) -> Table:
        """A row for each (tail, head). The AIC is that of the whole model."""
        best, weights = self.solved(reweighted)
        x, matrices = self.unpacked(best.x)
        roots, spans, entries = np.sqrt(weights), self.active.size, self.lower[0].size
        residuals = roots * (self.curves.observed[0] - self.modelled(x, matrices))
        joint = criteria(np.array([np.linalg.norm(residuals)]), roots[None], best.x.size)

        entry_of = np.zeros((self.count, self.count), int)
        entry_of[self.lower] = entry_of.T[self.lower] = np.arange(entries)
        belongs = entry_of[self.first, self.second] == np.arange(entries)[:, None]
        columns = [
            *(belongs[:, None] * self.design(x)).reshape(-1, roots.size),
            *slopes(lambda at: self.modelled(at, matrices), x),
        ]
        factors = error_factors((np.array(columns) * roots).T[None])[0] * np.sqrt(joint["residual_variance"])
        entry, unit = entry_of.ravel(), np.outer(self.sizes, self.sizes).ravel()
        own = factors[:, : entries * spans].reshape(-1, entries, spans).swapaxes(0, 1)[entry] * unit[:, None, None]
        factors = np.concatenate([own, np.tile(factors[:, entries * spans :], (entry.size, 1, 1))], axis=2)

        sills = np.zeros((entry.size, len(self.template.sill_names)))
        sills[:, self.active] = matrices.reshape(spans, -1).T * unit[:, None]
        length = np.sqrt(belongs @ residuals**2)[entry] * (1 if reweighted else unit)
        scores = criteria(length, (belongs * roots)[entry], spans) | {"aic": joint["aic"].repeat(entry.size)}
        scores |= {f"joint {name}": joint[name].repeat(entry.size) for name in ("sse", "residual_variance")}
        lags = self.curves.first_lag.repeat(entry.size), self.curves.last_lag.repeat(entry.size)
        converged = np.full(entry.size, bool(best.success))
        return described(self.template, np.tile(x, (entry.size, 1)), sills, factors, lags, converged, scores, on_sphere)
