"""Least-squares polynomial trends, in steps whose results merge, so that the samples may come in parts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.engines.moments import Moments, moments
from xvario.geometry import Geometry, Sphere, outline, unwrapped

_NUMBERS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Extent:
    """The reach of some samples' predictors, which are the coordinates and then the covariates."""

    geometry: Geometry
    outline: np.ndarray
    low: np.ndarray
    high: np.ndarray
    values: Moments

    @classmethod
    def of(cls, geometry: Geometry, predictors: np.ndarray, values: np.ndarray) -> "Extent":
        places = outline(geometry, predictors[: geometry.ndim])
        return cls(geometry, places, predictors.min(axis=1), predictors.max(axis=1), moments(values))

    def __add__(self, other: "Extent") -> "Extent":
        places = outline(self.geometry, np.hstack([self.outline, other.outline]))
        limits = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return Extent(self.geometry, places, *limits, self.values + other.values)

    def design(self, predictors: np.ndarray, degree: int) -> np.ndarray:
        """A column for every product of total degree up to `degree`, and one for each covariate.

        Legendre polynomials on [-1, 1] span the same trends as powers of UTM coordinates, and keep their digits.
        """
        offsets, widths = predictors - self.low[:, None], self.high - self.low
        if isinstance(self.geometry, Sphere):
            longitudes = unwrapped(self.outline[0])
            offsets[0], widths[0] = (predictors[0] - longitudes.min() + 1e-9) % 360, np.ptp(longitudes)
        scaled = offsets * (2 / np.where(widths > 0, widths, np.inf))[:, None] - 1
        bases = [np.polynomial.legendre.legvander(axis, degree).T for axis in scaled[: self.geometry.ndim]]
        products = itertools.combinations_with_replacement(range(len(bases) + 1), degree)
        columns = [math.prod(basis[each.count(axis)] for axis, basis in enumerate(bases)) for each in products]
        return np.column_stack([*columns, *scaled[self.geometry.ndim :]])

    def systems(self, predictors: np.ndarray, values: np.ndarray, degree: int) -> Iterator[np.ndarray]:
        """The design with the centred values as a last column, a few rows at a time."""
        terms, unit = (
            term_count(self.geometry.ndim, degree, len(predictors) - self.geometry.ndim),
            self.values.safe_unit,
        )
        step = max(_NUMBERS_AT_ONCE // terms, 4 * terms)
        for start in range(0, values.size, step):
            part = slice(start, start + step)
            yield np.column_stack([self.design(predictors[:, part], degree), (values[part] - self.values.mean) / unit])

    def cutoff(self, degree: int) -> float:
        """Below this share of the largest singular value, a term is only the rounding error of the others."""
        widths = np.where(self.high > self.low, self.high - self.low, np.inf)
        noise = np.max(np.maximum(np.abs(self.low), np.abs(self.high)) / widths, initial=1)
        return min(1e-6, 64 * np.finfo(float).eps * noise * (1 + degree))


def term_count(ndim: int, degree: int, covariates: int) -> int:
    return math.comb(ndim + degree, degree) + covariates


def reduced(*systems: np.ndarray) -> Any:
    """A small triangular system with the same least-squares solution as all these together."""
    return np.linalg.qr(np.vstack(systems), mode="r")
