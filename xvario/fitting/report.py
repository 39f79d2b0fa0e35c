"""A solution as the columns of a fit: parameters, standard errors, criteria and warnings."""

import numpy as np

from xvario.fitting.curves import Curves
from xvario.fitting.least_squares import Problem, Solution


def report(problem: Problem, curves: Curves, solution: Solution) -> dict[str, np.ndarray]:
    nugget, psill = solution.sills.T
    columns = {
        "model": np.full(len(nugget), problem.family.name, object),
        "nugget": nugget,
        "psill": psill,
        "range": solution.ranges,
        "scale": solution.ranges / problem.family.range_over_scale,
        "sill": nugget + psill,
    }
    roots, classes = np.sqrt(solution.weights), curves.classes
    residuals = roots * (curves.gamma - problem.gamma(curves.h, solution.sills, solution.ranges))
    length = np.hypot.reduce(residuals, axis=1)
    freedom = np.where(classes > problem.unknowns, classes - problem.unknowns, np.nan)
    with np.errstate(divide="ignore", over="ignore"):
        # The likelihood of independent errors with variance σ²/weight. Its last term makes fits with
        # different weights comparable, as Cressie's weights differ between candidates.
        deviance = classes * (2 * np.log(length) - np.log(classes))
        deviance -= 2 * np.log(np.where(roots > 0, roots, 1)).sum(axis=1)
        sse = length**2
    return columns | {
        **_standard_errors(problem, curves, solution, length / np.sqrt(freedom)),
        "sse": sse,
        "residual_variance": sse / freedom,
        "aic": deviance + 2 * problem.unknowns,
        "converged": solution.converged,
        "warning": _warnings(problem, curves, solution),
    }


def _standard_errors(problem: Problem, curves: Curves, solution: Solution, sigma: np.ndarray) -> dict[str, np.ndarray]:
    """From the linearised model, as if the classes were independent; NaN where it is singular."""
    spans, step = problem.sills.free_spans, 1e-5
    shapes = problem.shapes(curves.h, solution.ranges[:, None] * np.exp([0, -step, step]))
    slopes = list(np.einsum("js,sgk->jgk", spans, shapes[:, :, 0]))
    if problem.range_is_free:
        slopes.append(solution.sills[:, 1:] * (shapes[1, :, 2] - shapes[1, :, 1]) / (2 * step))
    if not slopes:
        return {}
    jacobian = np.stack(slopes, axis=2) * np.sqrt(solution.weights)[..., None]
    lengths = np.hypot.reduce(jacobian, axis=1)
    lengths[lengths == 0] = np.inf
    _, singular, axes = np.linalg.svd(jacobian / lengths[:, None], full_matrices=False)
    factors = axes / np.where(singular > 1e-9, singular, np.nan)[..., None] / lengths[:, None] * sigma[:, None, None]
    errors = {}
    for name, along in zip(("nugget", "psill"), spans.T, strict=True):
        if along.any():
            errors[f"{name}_se"] = np.hypot.reduce(factors[..., : len(spans)] @ along, axis=1)
    if problem.range_is_free:
        errors["range_se"] = np.hypot.reduce(factors[..., -1], axis=1) * solution.ranges
        errors["scale_se"] = errors["range_se"] / problem.family.range_over_scale
    return {name: np.abs(error) for name, error in errors.items()}


def _warnings(problem: Problem, curves: Curves, solution: Solution) -> np.ndarray:
    limits, ranges = problem.sills, solution.ranges
    structured = solution.sills[:, 1] > 0
    estimated = structured & problem.range_is_free
    findings = {
        "no spatial structure": ~structured & (limits.high[1] > 0),
        "the range lies beyond the last lag": estimated & (ranges > curves.last_lag),
        "the range lies below the first lag": estimated & (ranges < curves.first_lag),
        "the range is at its bound": estimated & _at_bound(ranges, *problem.ranges),
        "the weights did not settle": ~solution.converged,
    }
    values = [*solution.sills.T, solution.sills.sum(axis=1)]
    for name, value, low, high in zip(("nugget", "psill", "sill"), values, limits.low, limits.high, strict=True):
        findings[f"the {name} is at its bound"] = _at_bound(value, low, high)
    texts = np.array(list(findings))
    return np.array(["; ".join(texts[found]) for found in np.transpose(list(findings.values()))], object)


def _at_bound(value: np.ndarray, low: float, high: float) -> np.ndarray:
    """Whether a free parameter sits on a limit other than 0."""
    return (low < high) & (((value <= low * (1 + 1e-7)) & (low > 0)) | (value >= high * (1 - 1e-7)))
