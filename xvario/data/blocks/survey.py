"""A first look at the partitions of a table: their extent, groups and moments, and a thin sample of places."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario.data.blocks.partition_reader import GroupKey, PartitionReader, all_partitions, group_keys
from xvario.data.labels.frame_labels import FrameLabels
from xvario.data.labels.grouping import grouping
from xvario.data.samples import Samples
from xvario.data.selection import Selection, check_enough
from xvario.data.sources.frame_source import FrameSource
from xvario.engines.chunked.passes import merged_by_key
from xvario.engines.moments import Moments, moments
from xvario.lags.geometry import outline
from xvario.lags.rounding import rounding_error_of

_ROWS_PER_SAMPLE = 2048
_FEWEST_SAMPLES = 256

GroupNumbers = dict[GroupKey, int]


@dataclass(frozen=True)
class _Glance:
    rows: int
    dropped: int
    outline: np.ndarray
    sample: np.ndarray  # coordinates, then the number of rows that each stands for
    moments: dict[tuple[int, GroupKey], Moments]  # by variable and group

    def __add__(self, other: "_Glance") -> "_Glance":
        places = np.hstack([self.outline, other.outline]), np.hstack([self.sample, other.sample])
        return _Glance(
            self.rows + other.rows, self.dropped + other.dropped, *places, merged_by_key(self.moments, other.moments)
        )


def _glance(reader: PartitionReader, state: None, detail: None, partition: pd.DataFrame) -> _Glance:
    samples = reader(partition)
    rows = samples.coordinates.shape[1]
    size = min(rows, max(rows // _ROWS_PER_SAMPLE, _FEWEST_SAMPLES))
    drawn = samples.coordinates[:, np.random.default_rng(rows).choice(rows, size, replace=False)]
    found = {
        (at, key): moments(samples.values[name][members])
        for key, members in zip(group_keys(samples), samples.groups, strict=False)
        for at, name in enumerate(reader.values)
    }
    sample = np.vstack([drawn, np.full(size, rows / max(size, 1))])
    return _Glance(rows, samples.dropped, outline(reader.space.geometry, samples.coordinates), sample, found)


class Survey:
    """Nothing here grows with the rows but the sample, which is one row in two thousand."""

    def __init__(self, selection: Selection, reader: PartitionReader) -> None:
        self.frame = reader.needed(selection)
        passes, jobs = all_partitions(self.frame)
        glance = passes.run(functools.partial(_glance, reader), jobs, merge=_Glance.__add__)
        self.rows, self.dropped, self.outline = glance.rows, glance.dropped, glance.outline
        self.sample, self.weights = glance.sample[:-1], glance.sample[-1]
        totals = [Moments()] * len(selection.values)
        for (at, _), found in glance.moments.items():
            totals[at] += found
        for name, total in zip(selection.values, totals, strict=True):
            check_enough(selection, name, total.count, self.rows + self.dropped)
        keys = list(dict.fromkeys(key for _, key in glance.moments))
        columns = {name: _as_stored(selection, name, [key[at] for key in keys]) for at, name in enumerate(reader.by)}
        numbers, groups = grouping(columns)
        self.labels = FrameLabels(groups)
        self.number_of = dict(zip(keys, [0] if numbers is None else numbers.tolist(), strict=True))
        self.moments = {(at, self.number_of[key]): found for (at, key), found in glance.moments.items()}
        extremes = np.abs(self.outline).max(axis=1, keepdims=True)
        self.rounding_error = rounding_error_of(selection.space.geometry, list(np.hstack([self.sample, extremes])))

    def leading_groups(self, keys: int) -> np.ndarray:
        """Which of the coarser groups of the first few keys each group lies in."""
        labels = self.labels.groups()
        numbers, _ = grouping(dict(list(labels.items())[:keys]))
        return np.zeros(len(labels), int) if numbers is None else numbers


def _as_stored(selection: Selection, name: Hashable, labels: list[Hashable]) -> pd.Series:
    """Labels in their column's dtype, so that categories keep their order. Unknown categories have none."""
    assert isinstance(selection.source, FrameSource)
    dtype = selection.source.column(name).dtype
    known = not isinstance(dtype, pd.CategoricalDtype) or set(labels) <= set(dtype.categories)
    return pd.Series(labels, dtype=dtype if known else None)


def group_numbers(samples: Samples, number_of: GroupNumbers) -> np.ndarray:
    """The group of each of a partition's samples, among those of the whole table."""
    numbers = np.array([number_of[key] for key in group_keys(samples)], np.int32)
    return np.full(samples.coordinates.shape[1], numbers[0]) if numbers.size == 1 else numbers[samples.group_codes()]
