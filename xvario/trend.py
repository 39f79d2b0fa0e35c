"""Polynomial trends in the coordinates, with covariates."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from xvario import checks
from xvario.engines.moments import moments
from xvario.geometry import Geometry, Sphere, unwrapped
from xvario.inputs.samples import Request, read_samples

MOST_TERMS = 1000
_NUMBERS_AT_ONCE = 1 << 20


def detrend(asked: Request, degree: Any, covariates: Any) -> Any:
    """A copy of the object with each value replaced by its least-squares residuals, group by group."""
    degree = checks.count("degree", degree, least=0)
    names = asked.source.checked("covariates", covariates)
    if both := [name for name in names if name in asked.values]:
        raise ValueError(f"{both[0]!r} is in both value= and covariates=. Remove it from one of them.")
    geometry = asked.space.geometry
    terms = math.comb(geometry.ndim + degree, degree) + len(names)
    if terms > MOST_TERMS:
        raise ValueError(f"degree={degree} makes {terms:,} terms; the limit is {MOST_TERMS:,}. Give a lower degree=.")
    samples = read_samples(asked, tuple(names))
    predictors = np.vstack([samples.coordinates, *(samples.rows.numbers(name)[samples.kept] for name in names)])
    complete = ~np.isnan(predictors).any(axis=0)
    rows, everyone = samples.row_numbers(), np.arange(complete.size)
    results: dict[Hashable, np.ndarray] = {}
    for name, values in samples.values.items():
        results[name] = np.full(rows.size + samples.dropped, np.nan)
        for number, group in enumerate(samples.groups()):
            used = everyone[group][complete[group] & ~np.isnan(values[group])]
            if used.size == 0 and samples.rows.group is not None:
                continue
            residuals = _residuals(geometry, predictors[:, used], values[used], degree) if used.size else None
            if residuals is None:
                where = samples.rows.labels.where(number)
                raise ValueError(
                    f"{name!r} has {used.size} usable samples{where}, too few to leave residuals from a trend of "
                    f"{terms} terms. Give a lower degree= or fewer covariates=."
                )
            results[name][rows[used]] = residuals
    return samples.rows.replaced(results)


def _residuals(geometry: Geometry, predictors: np.ndarray, values: np.ndarray, degree: int) -> np.ndarray | None:
    """What the trend leaves, or None if it would pass through every sample."""
    if isinstance(geometry, Sphere):
        predictors[0] = unwrapped(predictors[0])
    # Legendre polynomials on [-1, 1] span the same trends as powers of UTM coordinates, and keep their digits.
    low, high = predictors.min(axis=1, keepdims=True), predictors.max(axis=1, keepdims=True)
    scaled = (predictors - (low + high) / 2) / np.where(high > low, (high - low) / 2, 1)
    # Below this share of the largest singular value, a term is only the rounding error of the others.
    noise = np.max(np.maximum(np.abs(low), np.abs(high)) / np.where(high > low, high - low, np.inf), initial=1)
    cutoff = min(1e-6, 64 * np.finfo(float).eps * noise * (1 + degree))
    unit = moments(values).safe_unit
    values = values / unit - values[0] / unit

    def design(part: slice) -> np.ndarray:
        return _design(scaled[: geometry.ndim, part], scaled[geometry.ndim :, part], degree)

    terms = design(slice(1)).shape[1]
    step = max(_NUMBERS_AT_ONCE // terms, 4 * terms)
    parts = [slice(start, start + step) for start in range(0, values.size, step)]
    triangle: Any = np.empty((0, terms + 1))
    for part in parts:  # a running QR factorisation, so that the whole design is never held
        triangle = np.linalg.qr(np.vstack([triangle, np.column_stack([design(part), values[part]])]), mode="r")
    coefficients, _, rank, _ = np.linalg.lstsq(triangle[:, :-1], triangle[:, -1], rcond=cutoff)
    if rank >= values.size:
        return None
    return np.concatenate([values[part] - design(part) @ coefficients for part in parts]) * unit


def _design(coordinates: np.ndarray, covariates: np.ndarray, degree: int) -> np.ndarray:
    """A column for every product of total degree up to `degree`, and one for each covariate."""
    bases = [np.polynomial.legendre.legvander(axis, degree).T for axis in coordinates]
    columns = []
    for factors in itertools.combinations_with_replacement(range(len(bases) + 1), degree):
        columns.append(math.prod(basis[factors.count(axis)] for axis, basis in enumerate(bases)))
    return np.column_stack([*columns, *covariates])
