"""The samples at pairs of times, laid out as a tail variable and a head variable."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xvario.aliases import Column, Data
from xvario.data.selection import Selection
from xvario.data.sources.array_source import ArraySource
from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.numeric import as_float, as_values
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.sources.times import as_stamps, holds_times
from xvario.engines.chunked.passes import computed

TAIL, HEAD = "_tail", "_head"
PAIR, TIME_LAG = "_pair", "_time_lag"  # which pair of times a sample is of, and the number of that pair's lag
_END = "_end"


class TimeSlices(ABC):
    """The distinct `stamps`, and as `times` the same as an index of dates or an array of numbers."""

    size: int  # the values at one time, about; 0 for chunks, which are never held together

    def __init__(self, name: Hashable, stamps: Column) -> None:
        self.stamps = stamps = pd.Index(stamps).dropna()
        self.times = as_stamps(stamps) if holds_times(stamps) else as_float(name, stamps, {})

    @abstractmethod
    def at(self, times: np.ndarray, lags: np.ndarray, name: str) -> Data:
        """The samples of these times as the variable `name`, labelled with their place in the list and its lag."""

    @abstractmethod
    def stacked(self, tails: Data, heads: Data) -> Data:
        """Both sets of samples as one, in which each sample has only its own variable."""


def time_slices(selection: Selection) -> TimeSlices:
    """`selection.within` names the time."""
    source = selection.source
    if isinstance(source, ArraySource):
        return _CubeSlices(selection, source)
    assert isinstance(source, FrameSource)
    return _TableSlices(selection, source)


class _TableSlices(TimeSlices):
    def __init__(self, selection: Selection, source: FrameSource) -> None:
        self._time, self._value, self._is_dask = selection.within[0], selection.values[0], selection.is_chunked()
        plain = functools.partial(_plain, [*selection.space.names, self._time], self._value)
        self._frame = (
            source.partitions.map_partitions(plain) if isinstance(source, PartitionedSource) else plain(source.frame)
        )
        stamps = self._frame[self._time].drop_duplicates()
        super().__init__(self._time, computed(stamps) if self._is_dask else stamps)
        self.size = 0 if self._is_dask else len(self._frame) // max(self.times.size, 1)

    def at(self, times: np.ndarray, lags: np.ndarray, name: str) -> Data:
        wanted = pd.DataFrame({self._time: self.stamps[times], PAIR: np.arange(times.size), TIME_LAG: lags})
        rows = self._frame.merge(wanted, on=self._time)
        return rows.assign(**{TAIL: np.nan, HEAD: np.nan} | {name: rows[self._value]})

    def stacked(self, tails: Data, heads: Data) -> Data:
        if not self._is_dask:
            return pd.concat([tails, heads], ignore_index=True)
        import dask.dataframe as dd

        return dd.concat([tails, heads])


def _plain(names: list[Hashable], value: Hashable, frame: pd.DataFrame) -> pd.DataFrame:
    """Coordinates, time and value as ordinary columns."""
    source = FrameSource(frame)
    columns = {name: source.column(name).array for name in names}
    return pd.DataFrame(columns | {value: as_values(value, source.column(value), frame.attrs)})


class _CubeSlices(TimeSlices):
    def __init__(self, selection: Selection, source: ArraySource) -> None:
        time, dataset = selection.within[0], source.dataset
        dims = source.dims_of([time])
        if len(dims) != 1 or dims[0] in source.dims_of(selection.space.names):
            raise ValueError(
                f"{time!r} must run along a dimension of its own here. For a long table, call .to_dataframe()."
            )
        stamps = dataset[time].to_index() if time in dataset.indexes else pd.Index(dataset[time].to_numpy())
        if stamps.hasnans or stamps.has_duplicates:
            raise ValueError(f"{time!r} has missing or repeated times. Drop them, or call .to_dataframe().")
        super().__init__(time, stamps)
        self._dim, self._values = dims[0], source.numbers(selection.values[0])
        self.size = 0 if selection.is_chunked() else self._values.size // max(stamps.size, 1)
        other_variables = list(dataset.data_vars.keys() - set(selection.space.names))
        self._places = dataset.drop_dims([self._dim]).drop_vars(other_variables, errors="ignore")

    def at(self, times: np.ndarray, lags: np.ndarray, name: str) -> xr.Dataset:
        values = self._values.isel({self._dim: times})
        dims = [PAIR if dim == self._dim else dim for dim in values.dims]
        return self._places.assign({name: (dims, values.data)}).assign_coords({TIME_LAG: (PAIR, lags)})

    def stacked(self, tails: Data, heads: Data) -> xr.Dataset:
        tail, head = tails[TAIL].variable, heads[HEAD].variable
        ends = {TAIL: (tail, tail * np.nan), HEAD: (head * np.nan, head)}
        both = self._places.assign({name: xr.Variable.concat(each, PAIR) for name, each in ends.items()})
        labels = {PAIR: np.arange(tail.sizes[PAIR]), TIME_LAG: tails[TIME_LAG].to_numpy()}
        return both.rename_dims({PAIR: _END}).assign_coords(
            {name: (_END, np.tile(each, 2)) for name, each in labels.items()}
        )
