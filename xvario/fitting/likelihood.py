"""Maximum likelihood and restricted maximum likelihood, on the samples themselves."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import spatial

from xvario.engines.polynomial import Extent, reduced
from xvario.fitting.candidates import Choices, with_failures
from xvario.fitting.report import Table, described
from xvario.fitting.search import scattered
from xvario.fitting.template import Template
from xvario.fitting.whitening import Whitened, conditioning_sets, whiten_by_neighbours, whiten_exactly
from xvario.geometry import Geometry, Sphere
from xvario.inputs.samples import Request, read_samples
from xvario.trend import checked_trend

MOST_EXACT = 3000
_MOST_SEARCHED = 500  # more samples than this are first searched through so many of their conditioning sets
_SINGULAR = 1e10


@dataclass(frozen=True)
class _Data:
    """One group. `columns` are an orthonormal basis of the mean, then the residuals in units of `deviation`."""

    geometry: Geometry
    restricted: bool
    deviation: float
    size: int
    lags: tuple[np.ndarray, np.ndarray]
    whiten: Callable[..., Whitened]

    def deviance(self, template: Template, x: np.ndarray, sills: np.ndarray, rescale: bool) -> tuple[float, float]:
        """-2 log L, and the factor for the sills at which it is least, if they may be rescaled."""
        values = template.values(x)

        def covariance(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
            ends = list(tails), list(heads)
            h = self.geometry.distance(*ends)
            direction = (
                [each / np.maximum(h, 1e-300) for each in self.geometry.separation(*ends, h)] if template.axes else []
            )
            curves = template.curves(h, direction, values)
            return sum((sill * (1 - curve) for sill, curve in zip(sills[1:], curves, strict=True)), np.zeros(h.shape))

        try:
            determinant, whitened = self.whiten(covariance, float(sills.sum()))
        except np.linalg.LinAlgError:
            return _SINGULAR, 1.0
        diagonal = np.abs(reduced(whitened).diagonal())
        count, square = len(whitened) - self.restricted * (diagonal.size - 1), diagonal[-1] ** 2
        factor = square / count if rescale else 1.0
        determinant += 2 * np.log(diagonal[:-1]).sum() * self.restricted
        return determinant + count * (np.log(2 * np.pi * factor) + 2 * np.log(self.deviation)) + square / factor, factor


def fit_samples(asked: Request, choices: Choices, method: str, degree: Any, covariates: Any) -> Any:
    """The table of fitted parameters, for each group and value."""
    geometry = asked.space.geometry
    degree, extra = checked_trend(asked, degree, covariates)
    if asked.is_chunked(extra):
        raise ValueError(f"method={method!r} needs the samples in memory. Call .compute(), or use method='wls'.")
    if choices.criterion != "aic":
        raise ValueError(f"method={method!r} has no weighted error to rank by. Leave out criterion=.")
    if choices.anisotropy and (geometry.ndim not in (2, 3) or isinstance(geometry, Sphere)):
        raise ValueError(f"anisotropy= with method={method!r} needs two or three flat coordinates. Project the data.")
    templates = choices.templates(geometry.ndim, isinstance(geometry, Sphere), geometry.ndim * bool(choices.anisotropy))
    if not all(each.is_bounded for each in templates):
        raise ValueError(
            f"method={method!r} needs a covariance, so a model with a sill. Take out a trend with degree=."
        )
    samples = read_samples(asked, extra)
    predictors = np.vstack([samples.coordinates, *(samples.values[name] for name in extra)])
    fits: list[list[Table]] = [[] for _ in templates]
    reasons: list[list[str]] = [[] for _ in templates]
    for group, name in itertools.product(samples.groups(), asked.values):
        rows = np.vstack([predictors[:, group], samples.values[name][group]])
        prepared = _prepared(geometry, rows[:, ~np.isnan(rows).any(axis=0)], degree, method == "reml")
        for template, tables, why in zip(templates, fits, reasons, strict=True):
            found = prepared if isinstance(prepared, str) else _fitted(template, *prepared)
            why.append(found if isinstance(found, str) else "")
            tables += [] if isinstance(found, str) else [found]
    if not all(fits):
        raise ValueError(f"Cannot fit by {method}: {reasons[fits.index([])][0]}. Check value=, degree= and fix=.")
    levels = {"variable": asked.values} if asked.listed else {}
    shape, united = (samples.rows.labels.count, *map(len, levels.values())), []
    for template, tables, why in zip(templates, fits, reasons, strict=True):
        solved = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
        united.append(
            {name: each.reshape(shape) for name, each in with_failures(template, solved, np.array(why, object)).items()}
        )
    attrs = asked.attrs() | {"method": method, "samples_dropped": samples.dropped}
    return choices.ranked(united, samples.rows.labels, levels, attrs)


def _prepared(geometry: Geometry, rows: np.ndarray, degree: int, restricted: bool) -> tuple[_Data, _Data, int] | str:
    """A quick likelihood to search with, the full one, and the terms of the mean; or why there are none."""
    size = rows.shape[1]
    if size < 5:
        return "too few samples"
    # Vecchia's approximation is best in a random order; sorting first makes it the same for any row order.
    rows = rows[:, np.lexsort(rows)[np.random.default_rng(0).permutation(size)]]
    extent = Extent.of(geometry, rows[:-1], rows[-1])
    system = np.vstack(list(extent.systems(rows[:-1], rows[-1], degree)))
    basis, singular, _ = np.linalg.svd(system[:, :-1], full_matrices=False)
    basis = basis[:, singular > singular[0] * extent.cutoff(degree)]
    residuals = system[:, -1] - basis @ (basis.T @ system[:, -1])
    diagonal = geometry.diagonal(list(rows[: geometry.ndim]))
    if diagonal == 0 or extent.values.deviation == 0:
        return "all samples lie at one place" if diagonal == 0 else "the value is constant"
    if not 1e-153 < extent.values.deviation < 1e153:
        return "the variance is beyond the float64 range, so the value needs rescaling"
    if size < basis.shape[1] + 4 or residuals.std() <= 1e-12 * system[:, -1].std():
        return "the mean leaves too little variation to fit"
    columns = np.column_stack([basis, residuals / residuals.std()])
    positions = geometry.positions(rows[: geometry.ndim])
    places = np.unique(positions.T, axis=0)
    spacing = np.quantile(spatial.KDTree(places).query(places[:2000], 2)[0][:, 1], 0.1)
    exact = functools.partial(whiten_exactly, positions, columns)
    deviation = float(residuals.std() * extent.values.safe_unit)
    full = _Data(geometry, restricted, deviation, size, (np.array([spacing]), np.array([diagonal])), exact)
    if size <= _MOST_SEARCHED:
        return full, full, basis.shape[1]
    sets = conditioning_sets(positions)
    # Early sets span long distances and late ones short distances, so the choice leans to the early.
    few = sets[np.unique((np.linspace(0, 1, 2 * _MOST_SEARCHED) ** 2 * (size - 1)).astype(int))]
    quick = replace(full, size=len(few), whiten=functools.partial(whiten_by_neighbours, few, positions, columns))
    if size > MOST_EXACT:
        full = replace(full, whiten=functools.partial(whiten_by_neighbours, sets, positions, columns))
    return quick, full, basis.shape[1]


def _fitted(template: Template, quick: _Data, full: _Data, terms: int) -> Table | str:
    from scipy.optimize import LinearConstraint, OptimizeResult, minimize

    variance, free, count = full.deviation**2, len(template.free), len(template.sill_names)
    low, high = template.sills.low / variance, template.sills.high / variance
    # If the limits do not depend on scale, the sills are searched as shares and their sum is solved for.
    rescale = not low.any() and bool(np.isin(high, (0, np.inf)).all())
    total = (1.0, 1.0) if rescale else (low[-1], high[-1])
    box = template.box(*full.lags)[:, 0]
    most = np.minimum(box[3], np.where([each.kind == "range" for each in template.free], box[2] + np.log(25), np.inf))
    bounds = np.array([[*box[0], *low[:-1]], [*most, *high[:-1]]]).T
    summed = [LinearConstraint([[0] * free + [1] * count], *total)] if total != (0, np.inf) else []

    def objective(data: _Data) -> Callable[[np.ndarray], float]:
        offset = 2 * np.log(data.deviation)  # so that the search is the same in any units
        return lambda vector: data.deviance(template, vector[:free], vector[free:], rescale)[0] / data.size - offset

    def descended(data: _Data, start: np.ndarray) -> Any:
        if (bounds[:, 0] == bounds[:, 1]).all():
            return OptimizeResult(x=start, fun=objective(data)(start), success=True)
        options = {"ftol": 1e-3 / data.size if data.size > _MOST_SEARCHED else 1e-12, "eps": 1e-7, "maxiter": 200}
        return minimize(objective(data), start, method="SLSQP", bounds=bounds, constraints=summed, options=options)

    points = scattered(60 * max(free, 1), free + count)
    shares = (0.02 + points[:, free:]) * np.array([0.5, *[1] * (count - 1)]) * (high[:-1] > 0)
    starts = np.hstack([box[1] + points[:, :free] * (box[2] - box[1]), shares / shares.sum(axis=1, keepdims=True)])
    starts = starts.clip(*bounds.T)
    starts = starts[np.argsort([objective(quick)(each) for each in starts])[: 4 if quick is full else 2]]
    best = min((descended(quick, each) for each in starts), key=lambda each: each.fun)
    best = best if quick is full else descended(full, best.x)
    x, sills = best.x[:free], np.where(best.x[free:] < 1e-12, 0, best.x[free:]).clip(low[:-1], high[:-1])
    deviance, factor = full.deviance(template, x, sills, rescale)
    if deviance == _SINGULAR:
        return "the covariance matrix is singular, as it is for coincident samples or a smooth model with no nugget"

    factors = _error_factors(template, full, x, sills * factor)
    factors[:, : len(template.sills.free_spans)] *= variance
    scores = {"sse": np.nan, "residual_variance": np.nan, "log_likelihood": -deviance / 2}
    scores["aic"] = deviance + 2 * (template.unknowns + terms)
    columns = {name: np.array([score]) for name, score in scores.items()}
    columns["likelihood"] = np.array(["exact" if full.size <= MOST_EXACT else "vecchia"], object)
    sills = (sills * factor * variance).clip(template.sills.low[:-1], template.sills.high[:-1])
    on_sphere = isinstance(full.geometry, Sphere)
    return described(
        template, x[None], sills[None], factors[None], full.lags, np.array([best.success]), columns, on_sphere
    )


def _error_factors(template: Template, data: _Data, x: np.ndarray, sills: np.ndarray) -> np.ndarray:
    """F such that FᵀF is the inverse of the observed information; NaN where the likelihood has no peak."""
    spans = template.sills.free_spans
    steps = 1e-3 * np.array([*np.maximum(np.abs(spans) @ sills, 1e-3), *np.ones(x.size)])
    moves = np.diag(steps)

    def at(move: np.ndarray) -> float:
        return data.deviance(template, x + move[len(spans) :], sills + move[: len(spans)] @ spans, False)[0] / 2

    middle = at(0 * steps)

    def curvature(move: np.ndarray) -> float:
        return at(move) + at(-move) - 2 * middle

    information = np.diag([curvature(move) for move in moves]).reshape(steps.size, steps.size)
    for one, other in itertools.combinations(range(steps.size), 2):
        mixed = curvature(moves[one] + moves[other]) - information[one, one] - information[other, other]
        information[one, other] = information[other, one] = mixed / 2
    values, vectors = np.linalg.eigh(information)
    return vectors.T / np.sqrt(np.where((values > 0) & (values < _SINGULAR / 100), values, np.nan))[:, None] * steps
