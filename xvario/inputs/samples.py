"""Scattered samples as plain arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.geometry import Sphere
from xvario.inputs.arrays import ArraySource
from xvario.inputs.coordinates import Space, find_space
from xvario.inputs.frames import FrameSource, PartitionedSource
from xvario.inputs.roles import role_of
from xvario.inputs.source import Rows, Source, members

COORDINATE_RANGE = 1e-152, 1e150  # squared distances must neither vanish nor overflow


class Request(NamedTuple):
    """The checked names that a call refers to."""

    source: Source
    values: list[Hashable]
    listed: bool  # whether the values came as a list, which gives the result a level for them
    space: Space
    by: list[Hashable]
    within: list[Hashable]
    fewest: int = 2  # samples of each value; a part of a larger job may have none

    def attrs(self) -> dict[str, Any]:
        """What a result says of the names that it was computed from."""
        units = {"value_units": self.source.units(self.values[0])} if len(self.values) == 1 else {}
        return {"value": ", ".join(map(str, self.values)), **self.space.attrs(), **units}

    def is_chunked(self, extra: Sequence[Hashable] = ()) -> bool:
        return self.source.is_chunked([*self.values, *self.space.names, *extra])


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


def source_of(data: Any) -> Source:
    if isinstance(data, xr.Dataset | xr.DataArray):
        return ArraySource(data)
    return FrameSource(data) if isinstance(data, pd.DataFrame) else PartitionedSource(data)


def request(data: Any, value: Any, coords: Any, geographic: Any, by: Any = None, within: Any = None) -> Request:
    """Check the names that were given, and infer the others."""
    source = source_of(data)
    by, within = source.checked("by", by), source.checked("within", within)
    if both := [name for name in by if name in within]:
        raise ValueError(
            f"{both[0]!r} is in both by= and within=. Use by= to keep its groups, or within= to pool them."
        )
    values = source.own_values() if value is None else source.checked("value", value)
    if value is not None and not values:
        raise ValueError("value= is an empty list. Name at least one value.")
    space = find_space(source, coords, geographic, values, [*by, *within])
    if not values:
        values = _only_candidate(source, [*space.names, *by, *within], space)
    listed = value is not None and not (isinstance(value, Hashable) and value in values)
    return Request(source, values, listed, space, by, within)


def read_samples(asked: Request, extra: Sequence[Hashable] = ()) -> Samples:
    """The samples of a request, with the `extra` arrays among the values."""
    samples = read_part(asked, extra)
    for name in asked.values:
        values = samples.values[name]
        check_enough(asked, name, values.size - int(np.count_nonzero(np.isnan(values))), values.size + samples.dropped)
    return samples


def read_part(asked: Request, extra: Sequence[Hashable] = ()) -> Samples:
    """As `read_samples`, for a part of the data, which may be empty."""
    names = asked.space.names
    rows = asked.source.rows([*asked.values, *extra], names, asked.by, asked.within)
    coordinates = np.stack([rows.numbers(name) for name in names])
    unusable = np.isnan(coordinates).any(axis=0)
    for codes in (rows.group, rows.pool):
        if codes is not None:
            unusable |= codes < 0
    dropped = int(np.count_nonzero(unusable))
    kept = np.flatnonzero(~unusable) if dropped else slice(None)
    values = {name: rows.numbers(name)[kept] for name in (*asked.values, *extra)}
    coordinates = np.ascontiguousarray(coordinates[:, kept])
    if coordinates.size:
        check_coordinates(asked.space, list(coordinates))
    return Samples(rows, kept, dropped, coordinates, values, None if rows.pool is None else rows.pool[kept])


def check_enough(asked: Request, name: Hashable, present: int, total: int) -> None:
    if present < asked.fewest:
        raise ValueError(
            f"At least two samples are needed, but {name!r} has a value with coordinates in {present} of "
            f"{total:,} rows. Check for missing values, coordinates or group labels."
        )


def check_coordinates(space: Space, axes: list[np.ndarray]) -> None:
    geographic = isinstance(space.geometry, Sphere)
    limits = {"longitude": 720, "latitude": 90} if geographic else {}
    sizes = [max(axis.max(), -axis.min()) for axis in axes]
    for name, largest, (kind, limit) in reversed(list(zip(space.names, sizes, limits.items(), strict=False))):
        # A pole computed by repeated addition may overshoot by rounding error.
        if largest > limit + 1e-9:
            raise ValueError(
                f"{name!r} is taken as {kind} in degrees, but reaches {largest:g}, beyond {limit}. Check that "
                "coords= is (lon, lat), or pass geographic=False if these are metres or other projected units."
            )
    name, largest = space.names[int(np.argmax(sizes))], max(sizes)
    if largest and not COORDINATE_RANGE[0] <= largest <= COORDINATE_RANGE[1]:
        raise ValueError(
            f"The coordinate {name!r} reaches {largest:g}, and squared distances would leave the float64 range. "
            "Rescale it, or mark nodata as NaN."
        )


def _only_candidate(source: Source, taken: list[Hashable], space: Space) -> list[Hashable]:
    def remaining(names: list[Hashable]) -> list[Hashable]:
        return [name for name in dict.fromkeys(names) if name not in taken and role_of(source, name) in (None, "z")]

    candidates = remaining(source.value_candidates()) or remaining(source.spare_columns())
    if len(candidates) == 1:
        return candidates
    if candidates:
        raise ValueError(
            f"Say which {source.noun} to use with value=. The candidates are {checks.listing(candidates)}."
        )
    raise ValueError(
        f"No numeric {source.noun} is left besides the coordinates {checks.listing(space.names)}. Name one with value=."
    )
