"""A first look at the partitions of a table: their extent, groups and moments, and a thin sample of places."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from xvario.chunked.graph import Job, Passes, Piece, merged_by_key
from xvario.engines.moments import Moments, moments
from xvario.geometry import outline
from xvario.inputs.coordinates import Space
from xvario.inputs.frames import FrameSource, PartitionedSource, grouping
from xvario.inputs.samples import Request, Samples, check_enough, read_part
from xvario.lags import rounding_slack
from xvario.tables import FrameLabels

_ROWS_PER_SAMPLE = 2048
_FEWEST_SAMPLES = 256


@dataclass(frozen=True)
class Reader:
    """Reads one partition. It holds names only, so it is cheap to send."""

    values: list[Hashable]
    space: Space
    by: list[Hashable]
    within: list[Hashable]
    extra: Sequence[Hashable] = ()
    classes: Mapping[Hashable, pd.Index] = field(default_factory=dict)

    @classmethod
    def of(cls, asked: Request, extra: Sequence[Hashable] = ()) -> "Reader":
        return cls(asked.values, asked.space, asked.by, asked.within, extra, dict(asked.source.classes))

    def __call__(self, partition: pd.DataFrame) -> Samples:
        source = FrameSource(partition).with_classes(self.classes)
        return read_part(Request(source, self.values, False, self.space, self.by, self.within), self.extra)

    def needed(self, asked: Request) -> Any:
        """The frame with only the columns in use, so that a Parquet reader skips the rest."""
        assert isinstance(asked.source, PartitionedSource)
        frame, names = asked.source.frame, {*self.values, *self.space.names, *self.by, *self.within, *self.extra}
        stored = {*frame.columns, *frame._meta.index.names}
        return frame[[name for name in frame.columns if name in names]] if names < stored else frame


def group_keys(samples: Samples) -> list[tuple[Any, ...]]:
    """The labels of each of a partition's own groups."""
    labels = samples.rows.labels
    assert isinstance(labels, FrameLabels)
    return [()] if labels.index is None else list(labels.index)


def all_partitions(frame: Any) -> tuple[Passes, list[Job]]:
    parts = frame.to_delayed()
    return Passes(parts), [Job((Piece((number,)),)) for number in range(len(parts))]


@dataclass(frozen=True)
class _Glance:
    rows: int
    dropped: int
    outline: np.ndarray
    sample: np.ndarray  # coordinates, then the number of rows that each stands for
    moments: dict[Any, Moments]  # by (variable, labels of the group)

    def __add__(self, other: "_Glance") -> "_Glance":
        places = np.hstack([self.outline, other.outline]), np.hstack([self.sample, other.sample])
        return _Glance(
            self.rows + other.rows, self.dropped + other.dropped, *places, merged_by_key(self.moments, other.moments)
        )


def _glance(reader: Reader, state: None, detail: None, partition: pd.DataFrame) -> _Glance:
    samples = reader(partition)
    rows = samples.coordinates.shape[1]
    size = min(rows, max(rows // _ROWS_PER_SAMPLE, _FEWEST_SAMPLES))
    drawn = samples.coordinates[:, np.random.default_rng(rows).choice(rows, size, replace=False)]
    found = {
        (at, key): moments(samples.values[name][members])
        for key, members in zip(group_keys(samples), samples.groups(), strict=False)
        for at, name in enumerate(reader.values)
    }
    sample = np.vstack([drawn, np.full(size, rows / max(size, 1))])
    return _Glance(rows, samples.dropped, outline(reader.space.geometry, samples.coordinates), sample, found)


class Survey:
    """Nothing here grows with the rows but the sample, which is one row in two thousand."""

    def __init__(self, asked: Request, reader: Reader) -> None:
        self.frame = reader.needed(asked)
        passes, jobs = all_partitions(self.frame)
        glance = passes.run(functools.partial(_glance, reader), jobs, merge=_Glance.__add__)
        self.rows, self.dropped, self.outline = glance.rows, glance.dropped, glance.outline
        self.sample, self.weights = glance.sample[:-1], glance.sample[-1]
        self.totals = [Moments()] * len(asked.values)
        for (at, _), found in glance.moments.items():
            self.totals[at] += found
        for name, total in zip(asked.values, self.totals, strict=True):
            check_enough(asked, name, total.count, self.rows + self.dropped)
        keys = list(dict.fromkeys(key for _, key in glance.moments))
        columns = {name: _as_stored(asked, name, [key[at] for key in keys]) for at, name in enumerate(reader.by)}
        numbers, groups = grouping(columns)
        self.labels = FrameLabels(groups)
        self.number_of = dict(zip(keys, [0] if numbers is None else numbers.tolist(), strict=True))
        self.moments = {(at, self.number_of[key]): found for (at, key), found in glance.moments.items()}
        extremes = np.abs(self.outline).max(axis=1, keepdims=True)
        self.slack = rounding_slack(asked.space.geometry, list(np.hstack([self.sample, extremes])))

    def leading_groups(self, keys: int) -> tuple[np.ndarray, FrameLabels]:
        """The coarser groups of the first few keys: which one each group lies in, and their labels."""
        labels = self.labels.groups()
        numbers, groups = grouping(dict(list(labels.items())[:keys]))
        return np.zeros(len(labels), int) if numbers is None else numbers, FrameLabels(groups)


def _as_stored(asked: Request, name: Hashable, labels: list[Any]) -> pd.Series:
    """Labels in their column's dtype, so that categories keep their order. Unknown categories have none."""
    assert isinstance(asked.source, FrameSource)
    dtype = asked.source.column(name).dtype
    known = not isinstance(dtype, pd.CategoricalDtype) or set(labels) <= set(dtype.categories)
    return pd.Series(labels, dtype=dtype if known else None)


def group_numbers(samples: Samples, number_of: dict[Any, int]) -> np.ndarray:
    """The group of each of a partition's samples, among those of the whole table."""
    numbers = np.array([number_of[key] for key in group_keys(samples)], np.int32)
    return np.full(samples.coordinates.shape[1], numbers[0]) if numbers.size == 1 else numbers[samples.group_codes()]
