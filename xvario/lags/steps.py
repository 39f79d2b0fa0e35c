"""Exact multiples of steps on a grid."""

import numpy as np
from numpy.typing import ArrayLike

from xvario import checks
from xvario.lags.binning import Binning, Links
from xvario.lags.lag_classes import MOST_CLASSES


class Steps(Binning):
    """A row for each multiple of each vector, which is in cells: east, north, up.

    `offsets` has one for each slot: first as they are, then reversed, for pairs stored head first.
    """

    oriented = True
    reach = np.inf

    def __init__(self, vectors: np.ndarray, nlags: int) -> None:
        self.vectors = vectors
        self.shape = (len(vectors), nlags)
        self.size = 2 * self.rows
        forward = (vectors[:, None] * np.arange(1, nlags + 1)[:, None]).reshape(self.rows, -1)
        self.offsets = np.concatenate([forward, -forward])

    def _links(self) -> Links:
        slot = np.arange(self.size)
        return Links(slot, slot % self.rows, slot < self.rows, slot >= self.rows)


def steps_along(ndim: int, vector: ArrayLike, nlags: int) -> Steps:
    """The steps that the keywords describe. A vector may leave out trailing zeros, or have spare ones."""
    example = "such as (1, 0) for east, (0, 1) for north, or a list of these"
    listed = checks.as_list(checks.short("vector=", vector))
    given = [checks.numbers("vector", each) for each in (listed if listed and np.ndim(listed[0]) else [listed])]
    vectors = np.zeros((len(given), ndim), np.int64)
    for row, each in zip(vectors, given, strict=True):
        if (each != np.rint(each)).any() or not each.any() or np.abs(each).max() > 1e9:
            raise ValueError(f"vector= must be a step of whole cells that is not all zeros, {example}.")
        if each[ndim:].any():
            raise ValueError(f"vector= steps along {len(each)} axes, but the grid has {ndim}. Give {ndim} numbers.")
        row[: len(each)] = each[:ndim]
    if len(np.unique(vectors, axis=0)) < len(vectors):
        raise ValueError("vector= gives the same step twice. List each one once.")
    return Steps(vectors, checks.count("nlags", nlags, most=min(MOST_CLASSES, 10 * MOST_CLASSES // len(vectors))))
