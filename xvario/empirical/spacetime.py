"""Space-time variograms, as spatial ones between a time and a later time.

For each time lag the earlier samples become a tail variable and the later ones a head variable, pooled
within each pair of times. The engines for points, grids and chunks then do the rest.
"""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.data.blocks.grid_pairing import ChunkedRaster
from xvario.data.selection import Selection, source_of
from xvario.data.sources.array_source import ArraySource
from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.numeric import as_float, as_values
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.sources.times import as_stamps, holds_times
from xvario.empirical.at_once import GridField
from xvario.empirical.measure import Measure
from xvario.empirical.variogram import by_class, open_field
from xvario.engines.chunked.passes import computed
from xvario.estimators import estimator_named
from xvario.lags.binning import runs
from xvario.lags.directions import directions
from xvario.lags.lag_classes import LagClasses, lag_classes
from xvario.lags.rounding import ROUNDING

TAIL, HEAD, PAIR, END = "_tail", "_head", "_pair", "_end"
_POOLABLE = ("matheron", "madogram", "rodogram", "pairwise_relative")


def spacetime(
    data: Any,
    selection: Selection,
    time_lags: Any,
    tolerance: Any,
    classes: dict[str, Any],
    cones: dict[str, Any],
    estimator: str,
) -> Any:
    """`selection.within` names the time."""
    source, time = selection.source, selection.within[0]
    if len(selection.values) != 1 or len(selection.within) != 1:
        raise ValueError("spacetime() takes one value= and one time=. Call it once for each value.")
    if isinstance(source, ArraySource) and (
        len(dims := source.dims_of([time])) != 1 or dims[0] in source.dims_of(selection.space.names)
    ):
        raise ValueError(
            f"{time!r} must run along a dimension of its own here. For a long table, call .to_dataframe()."
        )
    if estimator_named(estimator).uses_means or estimator == "genton":
        raise ValueError(f"spacetime() compares differences, so it has no {estimator} estimator. Use 'matheron'.")
    field = open_field(selection._replace(listed=False), Measure(selection.values, False, estimator, False, False))
    lags, directions_ = lag_classes(field.diagonal, **classes), directions(selection.space.geometry.ndim, **cones)
    if lags.centres[0] > 0:
        lags = LagClasses(np.append(0, lags.centres), np.append(0, lags.lower), np.append(0, lags.upper))
    on_grid = isinstance(field, GridField | ChunkedRaster) and estimator == "matheron" and directions_ is None

    def table(dataset: Any, values: list[Hashable]) -> Any:
        part = Selection(source_of(dataset), values, False, selection.space, [], [PAIR], fewest=0)
        name = "pseudo" if estimator == "matheron" and len(values) == 2 else estimator
        measure = Measure(values, False, name, False, False, tail_to_head=len(values) == 2)
        return by_class(open_field(part, measure), measure, lags, directions_)

    def parts(earlier: np.ndarray, later: np.ndarray) -> Iterator[Any]:
        same = earlier == later
        if same.any():
            yield table(times.at(earlier[same], TAIL), [TAIL])
        if same.all():
            return
        tails, heads = times.at(earlier[~same], TAIL), times.at(later[~same], HEAD)
        if on_grid:
            yield from _grid_parts(tails.assign({HEAD: heads[HEAD].variable}), table, times.spatial, lags)
        else:
            yield table(times.stacked(tails, heads), [TAIL, HEAD])

    times: Any = _Cube(selection) if isinstance(source, ArraySource) else _Table(data, selection)
    labels, wanted, allowed = _time_lags(times.numbers.dtype.kind == "i", time_lags, tolerance)
    found = [_pooled(list(parts(*_pairs_of_times(times.numbers, lag, allowed))), estimator) for lag in wanted]
    filled = next((each for each in found if each is not None), None)
    if filled is None:
        raise ValueError(
            "No two times are any of time_lags= apart. Check them, or allow for uneven times with time_tolerance=."
        )
    blank = filled.assign(
        gamma=filled["gamma"] * np.nan, distance=filled["distance"] * np.nan, pairs=filled["pairs"] * 0
    )
    found = [blank if each is None else each for each in found]
    if isinstance(filled, pd.DataFrame):
        result = pd.concat(found, keys=labels, names=["time_lag"])
    else:
        result = xr.concat(
            found, labels.rename("time_lag"), data_vars="all", coords="minimal", compat="override", join="override"
        )
        result = result.transpose(..., "time_lag", *["direction"] * (directions_ is not None), "lag")
    result.attrs = field.attrs() | {"estimator": estimator, "time": str(time)}
    return result


class _Times:
    """The distinct `stamps`, and as `numbers` their distance from the first: exact nanoseconds for dates."""

    def __init__(self, name: Hashable, stamps: Any) -> None:
        self.stamps = stamps = pd.Index(stamps).dropna()
        if holds_times(stamps):
            stamps = as_stamps(stamps)
            self.numbers = pd.to_timedelta(stamps - stamps.min()).as_unit("ns").asi8
        else:
            self.numbers = as_float(name, stamps, {})


class _Table(_Times):
    def __init__(self, data: Any, selection: Selection) -> None:
        source, self._time = selection.source, selection.within[0]
        assert isinstance(source, FrameSource)
        self._names, self._is_dask = (
            [*selection.space.names, self._time, *selection.values],
            isinstance(source, PartitionedSource),
        )
        self._frame = data.map_partitions(_plain, self._names) if self._is_dask else _plain(data, self._names)
        stamps = self._frame[self._time].drop_duplicates()
        super().__init__(self._time, computed(stamps) if self._is_dask else stamps)

    def at(self, times: np.ndarray, name: str) -> Any:
        """The rows of these times, each labelled with its place in the list."""
        wanted = pd.DataFrame({self._time: self.stamps[times], PAIR: np.arange(times.size)})
        rows = self._frame.merge(wanted, on=self._time)
        return rows.assign(**{TAIL: np.nan, HEAD: np.nan} | {name: rows[self._names[-1]]})

    def stacked(self, tails: Any, heads: Any) -> Any:
        if not self._is_dask:
            return pd.concat([tails, heads], ignore_index=True)
        import dask.dataframe as dd

        return dd.concat([tails, heads])


def _plain(frame: pd.DataFrame, names: list[Hashable]) -> pd.DataFrame:
    """Coordinates, time and value as ordinary columns."""
    source = FrameSource(frame)
    columns = {name: source.column(name).array for name in names[:-1]}
    return pd.DataFrame(columns | {names[-1]: as_values(names[-1], source.column(names[-1]), frame.attrs)})


class _Cube(_Times):
    def __init__(self, selection: Selection) -> None:
        source, time = selection.source, selection.within[0]
        assert isinstance(source, ArraySource)
        (self._dim,), stamps = (
            source.dims_of([time]),
            source.dataset[time].to_index()
            if time in source.dataset.indexes
            else pd.Index(source.dataset[time].to_numpy()),
        )
        if stamps.hasnans or stamps.has_duplicates:
            raise ValueError(f"{time!r} has missing or repeated times. Drop them, or call .to_dataframe().")
        super().__init__(time, stamps)
        self._values, self.spatial = source.numbers(selection.values[0]), source.dims_of(selection.space.names)
        self._frame = source.dataset.drop_dims([self._dim]).drop_vars(
            list(source.dataset.data_vars.keys() - set(selection.space.names)), errors="ignore"
        )

    def at(self, times: np.ndarray, name: str) -> xr.Dataset:
        values = self._values.isel({self._dim: times})
        return self._frame.assign({name: ([PAIR if dim == self._dim else dim for dim in values.dims], values.data)})

    def stacked(self, tails: xr.Dataset, heads: xr.Dataset) -> xr.Dataset:
        tail, head = tails[TAIL].variable, heads[HEAD].variable
        ends = {TAIL: (tail, tail * np.nan), HEAD: (head * np.nan, head)}
        both = self._frame.assign({name: xr.Variable.concat(each, PAIR) for name, each in ends.items()})
        return both.rename_dims({PAIR: END}).assign_coords({PAIR: (END, np.tile(np.arange(tail.sizes[PAIR]), 2))})


def _grid_parts(both: xr.Dataset, table: Any, spatial: list[Hashable], lags: LagClasses) -> Iterator[xr.Dataset]:
    """Between two times, each two cells make two pairs, and each cell makes one with itself."""
    square = (both[HEAD] - both[TAIL]) ** 2
    apart = table(both, [TAIL, HEAD])
    yield apart.assign(pairs=apart["pairs"] + table(both.assign({TAIL: square * 0}), [TAIL])["pairs"])
    count = square.count([PAIR, *spatial])
    holds_zero = xr.ones_like(apart["pairs"]) * xr.DataArray(lags.segments(0)[1] == 0, dims="lag")
    gamma = square.sum([PAIR, *spatial]) / 2 / count.where(count > 0)
    yield apart.assign(pairs=holds_zero * count, gamma=holds_zero * gamma, distance=holds_zero * 0.0)


def _time_lags(are_dates: bool, time_lags: Any, tolerance: Any) -> tuple[pd.Index, np.ndarray, Any]:
    """The labels of the lags, the lags as numbers, and the tolerance as one."""
    given = [*checks.as_list(checks.short("time_lags=", time_lags)), 0 if tolerance is None else tolerance]
    if not are_dates:
        numbers = checks.numbers("time_lags", given)
        labels = pd.Index(numbers[:-1])
    else:
        if any(
            isinstance(each, int | float | np.number) and not isinstance(each, np.timedelta64) and each
            for each in given
        ):
            raise TypeError(
                "For dates, time_lags= and time_tolerance= need a unit, as in pd.to_timedelta([0, 1], 'D')."
            )
        deltas = pd.to_timedelta(given).as_unit("ns")
        labels, numbers = deltas[:-1], deltas.asi8
    if not labels.size or labels.has_duplicates or numbers.min() < 0:
        raise ValueError("time_lags= must list distinct lags, and neither they nor time_tolerance= may be negative.")
    return labels, numbers[:-1], numbers[-1]


def _pairs_of_times(times: np.ndarray, lag: Any, tolerance: Any) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later of each two times that are `lag` apart, within the tolerance."""
    order = np.argsort(times)
    rising, rounding_error = (
        times[order],
        tolerance + (ROUNDING * np.abs(times).max() if times.dtype.kind == "f" else 0),
    )
    first = np.maximum(np.searchsorted(rising, rising + lag - rounding_error), np.arange(times.size))
    earlier, later = runs(first, np.maximum(np.searchsorted(rising, rising + lag + rounding_error, "right"), first))
    return order[earlier], order[later]


def _pooled(parts: list[Any], estimator: str) -> Any:
    if len(parts) < 2:
        return parts[0] if parts else None
    if estimator not in _POOLABLE:
        raise ValueError(
            f"With a time_tolerance= that reaches lag 0, estimator= must be one of {checks.listing(_POOLABLE)}."
        )
    pairs: Any = sum(each["pairs"] for each in parts)
    means = {
        name: sum((each[name] * each["pairs"]).fillna(0) for each in parts) / pairs.where(pairs > 0)
        for name in ("gamma", "distance")
    }
    return parts[0].assign(pairs=pairs, **means)
