"""Which arrays of an object a call is about."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from xvario import checks
from xvario.aliases import Data, Names, ResultAttrs
from xvario.data.sources.array_source import ArraySource
from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.sources.roles import role_of
from xvario.data.sources.source import Source
from xvario.data.space import Space, find_space


class Selection(NamedTuple):
    """The checked names that a call refers to."""

    source: Source
    values: list[Hashable]
    space: Space
    by: list[Hashable]
    within: list[Hashable]
    listed: bool = False  # whether the values came as a list, which gives the result a level for them
    fewest: int = 2  # samples of each value; a part of a larger job may have none

    def attrs(self) -> ResultAttrs:
        """What a result says of the names that it was computed from."""
        units = {"value_units": self.source.units(self.values[0])} if len(self.values) == 1 else {}
        return {"value": ", ".join(map(str, self.values)), **self.space.attrs(), **units}

    def is_chunked(self, extra: Sequence[Hashable] = ()) -> bool:
        return self.source.is_chunked([*self.values, *self.space.names, *extra])


def source_of(data: Data) -> Source:
    if isinstance(data, xr.Dataset | xr.DataArray):
        return ArraySource(data)
    return FrameSource(data) if isinstance(data, pd.DataFrame) else PartitionedSource(data)


def select(
    data: Data,
    value: Names,
    *,
    coords: Names = None,
    geographic: bool | None = None,
    by: Names = None,
    within: Names = None,
    time: Names = None,
) -> Selection:
    """Check the names that were given, and infer the others. A `time` pools the samples, as `within` does."""
    source = source_of(data)
    by, within = source.checked("by", by), source.checked("within", within) + source.checked("time", time)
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
    return Selection(source, values, space, by, within, listed=listed)


def check_enough(selection: Selection, name: Hashable, present: int, total: int) -> None:
    if present < selection.fewest:
        raise ValueError(
            f"At least two samples are needed, but {name!r} has a value with coordinates in {present} of "
            f"{total:,} rows. Check for missing values, coordinates or group labels."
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
