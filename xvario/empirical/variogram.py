"""Empirical variograms: by lag class, as a map, and along steps on a grid."""

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xvario import checks
from xvario.data.blocks.grid_pairing import ChunkedRaster
from xvario.data.labels.labels import MAP_LEVELS
from xvario.data.partitioned_samples import ChunkedFrame
from xvario.data.raster import NotARaster, Raster, raster_for, stored_raster
from xvario.data.selection import Selection
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.stacked_samples import ChunkedStations
from xvario.empirical.at_once import GridField, PointField
from xvario.empirical.binned import BinnedField
from xvario.empirical.jackknife import Jackknife
from xvario.empirical.measure import Field, Measure
from xvario.empirical.resampling import Resampling
from xvario.estimators import estimator_named
from xvario.lags.directions import Directions, bearing, directions
from xvario.lags.lag_classes import LagClasses, growing_classes, lag_classes, reach
from xvario.lags.map_cells import check_map_size, map_cells
from xvario.lags.polar import Polar
from xvario.lags.steps import steps
from xvario.limits import PairLimit

METHODS = ("auto", "pairs", "grid", "binned")


@dataclass(frozen=True)
class EmpiricalOptions:
    """The keywords of `empirical` that name no part of the data."""

    bins: int | ArrayLike | None = None
    maxlag: float | None = None
    lag: float | None = None
    nlags: int | None = None
    lag_tolerance: float | None = None
    azimuth: ArrayLike | None = None
    dip: ArrayLike | None = None
    angle_tolerance: float | None = None
    bandwidth: float | None = None
    estimator: str = "matheron"
    cross: bool = False
    standardize: bool = False
    method: str = "auto"
    stderr: bool = False
    sample: int | None = None
    seed: Any = None

    @classmethod
    def from_keywords(cls, call: str, keywords: Mapping[str, Any]) -> "EmpiricalOptions":
        if unknown := [name for name in keywords if name not in cls.__dataclass_fields__]:
            raise TypeError(f"{call}() got an unexpected keyword argument {unknown[0]!r}.")
        return cls(**keywords)


@dataclass(frozen=True)
class Variogram:
    """The data, what to measure, and the classes: all that the table of lag classes needs."""

    field: Field
    measure: Measure
    classes: LagClasses
    directions: Directions | None

    @classmethod
    def of(cls, selection: Selection, options: EmpiricalOptions, resampling: Resampling | None = None) -> "Variogram":
        if options.stderr:
            resampling = Jackknife(estimator_named(options.estimator).column)
        measure = Measure(
            selection.values,
            selection.listed,
            options.estimator,
            options.cross,
            options.standardize,
            resampling=resampling,
        )
        directions_ = directions(
            selection.space.geometry.ndim, options.azimuth, options.dip, options.angle_tolerance, options.bandwidth
        )
        # Opening may read the data, so it waits until the classes have passed their checks.
        field = functools.cache(lambda: open_field(selection, measure, options.method, options.sample, options.seed))
        lengths = options.bins, options.maxlag, options.lag, options.nlags, options.lag_tolerance
        classes = lag_classes(lambda: field().diagonal(), *map(selection.space.length, lengths))
        return cls(field(), measure, classes, directions_)

    def resolving_cells(self) -> "Variogram":
        """With a first class of only the nearest cells, if this is a raster whose classes are too wide for that."""
        if self.field.raster is None or (nearest := 1.2 * self.field.raster.cell_size) >= self.classes.upper[0]:
            return self
        return replace(self, classes=growing_classes(nearest, self.classes.upper[-1]))

    def table(self) -> pd.DataFrame | xr.Dataset:
        return by_class(self.field, self.measure, self.classes, self.directions)


def by_class(field: Field, measure: Measure, lags: LagClasses, directions_: Directions | None) -> Any:
    levels: dict[str, Any] = {"lag": lags.centres}
    described = {"lag_min": lags.lower, "lag_max": lags.upper}
    if directions_ is not None:
        levels = {"direction": directions_.labels(), **levels}
        described |= {"azimuth": directions_.azimuth[:, None], "dip": directions_.dip[:, None]}
    return field.table(measure, Polar(lags, directions_, field.rounding_error, measure.oriented), levels, described)


def variogram_map(
    selection: Selection, measure: Measure, maxlag: Any, step: Any, method: str, sample: Any, seed: Any
) -> Any:
    """The table of map cells."""
    ndim, maxlag, step = selection.space.geometry.ndim, selection.space.length(maxlag), selection.space.length(step)
    if maxlag is not None and step is not None:
        check_map_size(min(ndim, 2), maxlag, step)
    field = open_field(selection, measure, method, sample, seed)
    if isinstance(field, GridField | ChunkedRaster) and not field.raster.lattice.on_sphere:
        step = np.abs(field.raster.lattice.steps[::-1][:ndim]) if step is None else step
    cells = map_cells(ndim, reach(field.diagonal, maxlag), step, field.rounding_error, _is_one_layer(field))
    levels = dict(reversed(list(zip(MAP_LEVELS, cells.centres(), strict=False))))
    return field.table(measure, cells, levels, {})


def along(selection: Selection, measure: Measure, vector: Any, nlags: Any) -> Any:
    """The table of exact multiples of steps on a grid."""
    binning = steps(selection.space.geometry.ndim, vector, nlags)
    field = _raster_field(
        selection, raster_for(selection, "along()", "Use empirical() with azimuth="), _held(measure, None, None)
    )
    lengths, components = field.raster.lattice.lags_of(binning.offsets[: binning.rows])
    azimuth, dip = bearing([each.reshape(binning.shape)[:, :1] for each in components], field.rounding_error)
    azimuth = np.nan_to_num(azimuth)
    labels = azimuth[:, 0]
    if np.unique(labels).size < labels.size:
        labels = np.array([str(tuple(each)) for each in binning.vectors.tolist()])
    shortest, longest = lengths.reshape(2, *binning.shape)
    described = {"lag_min": shortest, "lag_max": longest, "azimuth": azimuth, "dip": dip}
    return field.table(measure, binning, {"direction": labels, "lag": np.arange(1, binning.shape[1] + 1)}, described)


def _is_one_layer(field: Field) -> bool:
    """Whether a 3-D raster has one z level, as a GSLIB file of 260 × 300 × 1 has."""
    return isinstance(field, GridField | ChunkedRaster) and [axis.size for axis in field.raster.axes[2:]] == [1]


def open_field(
    selection: Selection, measure: Measure, method: str = "auto", sample: Any = None, seed: Any = None
) -> Field:
    checks.choice("method", method, METHODS)
    held = _held(measure, sample, seed)
    if sample is not None and (method in ("grid", "binned") or selection.is_chunked()):
        raise ValueError("sample= draws from pairs of points in memory. Leave out method=, and .compute() any chunks.")
    if measure.resampling is not None and (method == "binned" or selection.is_chunked()):
        raise ValueError(
            "stderr= and envelope() need exact pairs in memory. Leave out method=, and .compute() any chunks."
        )
    if method == "binned":
        return BinnedField(selection, measure)
    if method == "grid":
        return _raster_field(selection, raster_for(selection, "method='grid'", "Leave out method="), held)
    if method == "auto" and sample is None:
        with contextlib.suppress(NotARaster):
            return _raster_field(selection, stored_raster(selection), held)
    if not selection.is_chunked():
        return PointField(selection, held)
    return ChunkedFrame(selection) if isinstance(selection.source, PartitionedSource) else ChunkedStations(selection)


def _raster_field(selection: Selection, raster: Raster, held: PairLimit | None) -> GridField | ChunkedRaster:
    return ChunkedRaster(selection, raster) if selection.is_chunked() else GridField(selection, raster, held)


def _held(measure: Measure, sample: Any, seed: Any) -> PairLimit | None:
    if estimator_named(measure.estimator).order_statistic == "spread":
        return PairLimit("Genton's estimator", sample, seed)
    if sample is not None or seed is not None:
        raise ValueError(
            f"sample= and seed= are for estimator='genton'; {measure.estimator!r} uses every pair at any size. "
            "Leave them out."
        )
    return None
