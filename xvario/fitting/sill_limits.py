"""The best sills for given shapes: a small linear problem with limits, solved exactly.

The optimum lies inside the region that the limits allow, or on one of its faces. With so few
unknowns it is quickest to solve on every face and keep the best solution that is allowed.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from xvario.engines.jit.compiler import compiled, inner

_FREE = None
# A face with more unknowns must win by this share, so that a tie goes to the simpler model.
_MARGIN = 1e-12


@dataclass(frozen=True)
class SillLimits:
    """`low` and `high` limit each sill and, last, their sum. A face is an origin plus any of its spans."""

    low: np.ndarray
    high: np.ndarray
    origins: np.ndarray  # (face, sill)
    spans: np.ndarray  # (face, span, sill)
    sizes: np.ndarray  # the number of spans of each face

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray) -> "SillLimits":
        count = low.size - 1
        states = [
            [least] if least == most else [_FREE, *(limit for limit in (least, most) if np.isfinite(limit))]
            for least, most in zip(low, high, strict=True)
        ]
        faces = []
        for *held, total in itertools.product(*states):
            origin = np.array([0.0 if each is _FREE else each for each in held])
            spans = np.eye(count)[[each is _FREE for each in held]]
            if total is not _FREE and len(spans):
                origin += spans[-1] * (total - origin.sum())
                spans = spans[:-1] - spans[-1]
            faces.append((origin, np.pad(spans, ((0, count - len(spans)), (0, 0))), len(spans)))
        faces.sort(key=lambda face: face[2])
        return cls(low, high, *(np.array(part) for part in zip(*faces, strict=True)))

    @property
    def free_spans(self) -> np.ndarray:
        """The directions in which the sills can move when only the fixed ones are held."""
        return self.spans[-1, : self.sizes[-1]]

    def solve(
        self, shapes: np.ndarray, gamma: np.ndarray, roots: np.ndarray, unit: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sills and the weighted squared error of each group's trials.

        `shapes` is (sill, group, trial, class). `gamma` and `roots`, the square roots of the weights,
        are (group, class). `gamma` and the sills are in each group's `unit`.
        """
        sills, errors = np.zeros((*shapes.shape[1:3], len(shapes))), np.empty(shapes.shape[1:3])
        count = len(shapes)
        work = np.empty((count + 1, max(shapes.shape[3], count + 1))), *np.zeros((3, count + 1, count + 1))
        faces = self.low, self.high, self.origins, self.spans, self.sizes
        _solve(shapes, gamma, roots, unit, *faces, *work, np.empty((2, count)), sills, errors)
        return sills, errors


@compiled
def _solve(
    shapes: np.ndarray,
    gamma: np.ndarray,
    roots: np.ndarray,
    unit: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    origins: np.ndarray,
    spans: np.ndarray,
    sizes: np.ndarray,
    columns: np.ndarray,
    reduced: np.ndarray,
    on_face: np.ndarray,
    triangle: np.ndarray,
    vectors: np.ndarray,
    sills: np.ndarray,
    errors: np.ndarray,
) -> None:
    count, groups, trials, classes = shapes.shape
    for group in range(groups):
        for trial in range(trials):
            for row in range(classes):
                for sill in range(count):
                    columns[sill, row] = shapes[sill, group, trial, row] * roots[group, row]
                columns[count, row] = gamma[group, row] * roots[group, row]
            # After this the problem has count + 1 rows, however many classes there are.
            _factorise(columns, count + 1, classes, reduced)
            best = np.inf
            for face in range(sizes.size):
                size = sizes[face]
                for row in range(count + 1):
                    on_face[size, row] = reduced[row, count]
                    for span in range(size):
                        on_face[span, row] = 0.0
                    for sill in range(row, count):
                        on_face[size, row] -= reduced[row, sill] * (origins[face, sill] / unit[group])
                        for span in range(size):
                            on_face[span, row] += reduced[row, sill] * spans[face, span, sill]
                _factorise(on_face, size + 1, count + 1, triangle)
                error = triangle[size, size] * triangle[size, size]
                if not error < best * (1 - _MARGIN) - 1e-30:
                    continue
                for span in range(size - 1, -1, -1):
                    rest = triangle[span, size]
                    for later in range(span + 1, size):
                        rest -= triangle[span, later] * vectors[0, later]
                    vectors[0, span] = rest / triangle[span, span]
                allowed, total = True, 0.0
                for sill in range(count):
                    value = origins[face, sill] / unit[group]
                    for span in range(size):
                        value += vectors[0, span] * spans[face, span, sill]
                    allowed &= (value >= low[sill] / unit[group]) & (value <= high[sill] / unit[group])
                    vectors[1, sill] = value
                    total += value
                rounding_error = _MARGIN * abs(total)
                if (
                    allowed
                    and low[count] / unit[group] - rounding_error <= total <= high[count] / unit[group] + rounding_error
                ):
                    best = error
                    for sill in range(count):
                        sills[group, trial, sill] = vectors[1, sill]
            errors[group, trial] = best


@inner
def _factorise(columns: np.ndarray, count: int, rows: int, triangle: np.ndarray) -> None:
    """The R of a QR factorisation, by modified Gram-Schmidt. `columns` is overwritten."""
    for column in range(count):
        square = 0.0
        for row in range(rows):
            square += columns[column, row] * columns[column, row]
        triangle[column, column] = length = np.sqrt(square)
        for later in range(column + 1, count):
            dot = 0.0
            for row in range(rows):
                dot += columns[column, row] * columns[later, row]
            triangle[column, later] = dot / length if square > 0 else 0.0
            share = dot / square if square > 0 else 0.0
            for row in range(rows):
                columns[later, row] -= share * columns[column, row]
