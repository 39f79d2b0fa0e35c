"""Least-squares polynomial trends, in steps whose results merge, so that the samples may come in parts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xvario.engines.moments import Moments, moments
from xvario.lags.geometry import Geometry, outline
from xvario.lags.sphere import Sphere, unwrapped

_NUMBERS_AT_ONCE = 1 << 20


class Terms(NamedTuple):
    """A polynomial's degree, and each covariate's number of classes, which is 0 for a slope."""

    degree: int = 0
    classes: tuple[int, ...] = ()

    def count(self, ndim: int) -> int:
        return math.comb(ndim + self.degree, self.degree) + sum(max(each, 1) for each in self.classes)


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

    def design(self, predictors: np.ndarray, terms: Terms) -> np.ndarray:
        """A column for every product of total degree up to that of the terms, for each slope and for each class.

        Legendre polynomials on [-1, 1] span the same trends as powers of UTM coordinates, and keep their digits.
        The places may lie outside the extent, as those of a kriged map do.
        """
        ndim, offsets, widths = self.geometry.ndim, predictors - self.low[:, None], self.high - self.low
        if isinstance(self.geometry, Sphere):
            longitudes = unwrapped(self.outline[0])
            widths[0] = np.ptp(longitudes)
            margin = max((360 - widths[0]) / 2, 1e-9)  # longitudes jump in the middle of the gap that has no samples
            offsets[0] = (predictors[0] - longitudes.min() + margin) % 360 - margin
        scaled = offsets * (2 / np.where(widths > 0, widths, 1))[:, None] - 1
        bases = [np.polynomial.legendre.legvander(axis, terms.degree).T for axis in scaled[:ndim]]
        products = itertools.combinations_with_replacement(range(ndim + 1), terms.degree)
        columns = [math.prod(basis[each.count(axis)] for axis, basis in enumerate(bases)) for each in products]
        for at, classes in enumerate(terms.classes, ndim):
            columns += [predictors[at] == number for number in range(classes)] if classes else [scaled[at]]
        return np.column_stack(columns)

    def systems(self, predictors: np.ndarray, values: np.ndarray, terms: Terms) -> Iterator[np.ndarray]:
        """The design with the centred values as a last column, a few rows at a time."""
        count, unit = terms.count(self.geometry.ndim), self.values.safe_unit
        step = max(_NUMBERS_AT_ONCE // count, 4 * count)
        for start in range(0, values.size, step):
            part = slice(start, start + step)
            yield np.column_stack([self.design(predictors[:, part], terms), (values[part] - self.values.mean) / unit])

    def residuals(self, predictors: np.ndarray, values: np.ndarray, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """For samples in memory: an orthonormal (sample, term) basis of the trend, and what it leaves of the values."""
        basis, singular, _ = np.linalg.svd(self.design(predictors, terms), full_matrices=False)
        basis, centred = basis[:, singular > singular[0] * self.cutoff(terms.degree)], values - self.values.mean
        return basis, centred - basis @ (basis.T @ centred)

    def cutoff(self, degree: int) -> float:
        """Below this share of the largest singular value, a term is only the rounding error of the others."""
        widths = np.where(self.high > self.low, self.high - self.low, np.inf)
        noise = np.max(np.maximum(np.abs(self.low), np.abs(self.high)) / widths, initial=1)
        return min(1e-6, 64 * np.finfo(float).eps * noise * (1 + degree))


def reduced(*systems: np.ndarray) -> np.ndarray:
    """A small triangular system with the same least-squares solution as all these together."""
    return np.asarray(np.linalg.qr(np.vstack(systems), mode="r"))
