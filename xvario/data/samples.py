"""Scattered samples as plain arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from xvario.data.labels.grouping import members
from xvario.data.selection import Selection, check_enough
from xvario.data.sources.source import Rows
from xvario.data.space import check_coordinates


@dataclass(frozen=True)
class Samples:
    """The rows that have coordinates and group labels. Values may still be NaN."""

    rows: Rows
    kept: np.ndarray | slice  # which of the rows these are
    dropped: int
    coordinates: np.ndarray  # (axis, sample)
    values: dict[Hashable, np.ndarray]
    pool: np.ndarray | None

    def groups(self) -> Sequence[np.ndarray | slice]:
        """The samples of each result group, in the order of the labels."""
        return [slice(None)] if self.rows.group is None else members(self.group_codes(), self.rows.labels.count)

    def group_codes(self) -> np.ndarray:
        return np.zeros(self.coordinates.shape[1], int) if self.rows.group is None else self.rows.group[self.kept]

    def pool_codes(self) -> np.ndarray:
        return np.zeros(self.coordinates.shape[1], int) if self.pool is None else self.pool

    def row_numbers(self) -> np.ndarray:
        return np.arange(self.coordinates.shape[1] + self.dropped)[self.kept]


def read_samples(selection: Selection, extra: Sequence[Hashable] = ()) -> Samples:
    """The samples of a select, with the `extra` arrays among the values."""
    samples = read_part(selection, extra)
    for name in selection.values:
        values = samples.values[name]
        check_enough(
            selection, name, values.size - int(np.count_nonzero(np.isnan(values))), values.size + samples.dropped
        )
    return samples


def read_part(selection: Selection, extra: Sequence[Hashable] = ()) -> Samples:
    """As `read_samples`, for a part of the data, which may be empty."""
    names = selection.space.names
    rows = selection.source.rows([*selection.values, *extra], names, selection.by, selection.within)
    coordinates = np.stack([rows.numbers(name) for name in names])
    unusable = np.isnan(coordinates).any(axis=0)
    for codes in (rows.group, rows.pool):
        if codes is not None:
            unusable |= codes < 0
    dropped = int(np.count_nonzero(unusable))
    kept = np.flatnonzero(~unusable) if dropped else slice(None)
    values = {name: rows.numbers(name)[kept] for name in (*selection.values, *extra)}
    coordinates = np.ascontiguousarray(coordinates[:, kept])
    if coordinates.size:
        check_coordinates(selection.space, list(coordinates))
    return Samples(rows, kept, dropped, coordinates, values, None if rows.pool is None else rows.pool[kept])
