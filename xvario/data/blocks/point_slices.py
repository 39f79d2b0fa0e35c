"""Scattered samples as `method="binned"` takes them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Located = tuple[np.ndarray, ...]
Grids = dict[str, np.ndarray]
# From a part's (axis, sample) coordinates, the values of each variable, and each sample's slice.
Locate = Callable[[np.ndarray, list[np.ndarray], np.ndarray], Located]


class PointSlices(NamedTuple):
    """A slice is the samples of one group and one pool."""

    outline: np.ndarray
    group_of_slice: np.ndarray
    # ``stream(locate, add)`` locates each part of the data, and sums what ``add(*located)`` makes of a few at a time.
    stream: Callable[[Locate, Callable[..., Grids]], Grids]
