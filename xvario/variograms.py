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
from xvario.binned import BinnedField
from xvario.budgets import HeldPairs
from xvario.chunked.frames import ChunkedFrame
from xvario.chunked.rasters import ChunkedRaster
from xvario.chunked.stations import ChunkedStations
from xvario.estimators import estimator_named
from xvario.fields import GridField, PointField
from xvario.inputs.frames import PartitionedSource
from xvario.inputs.rasters import NotARaster, Raster, raster_for, stored_raster
from xvario.inputs.samples import Request
from xvario.lags import Directions, LagClasses, Polar, directions, lag_classes, map_cells, steps
from xvario.lags.classes import growing_classes, reach
from xvario.lags.directions import bearing
from xvario.lags.map_cells import check_map_size
from xvario.measure import Field, Measure
from xvario.tables import MAP_LEVELS
from xvario.uncertainty import Jackknife, Resampling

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
    def of(cls, asked: Request, options: EmpiricalOptions, resampling: Resampling | None = None) -> "Variogram":
        if options.stderr:
            resampling = Jackknife(estimator_named(options.estimator).column)
        measure = Measure(
            asked.values, asked.listed, options.estimator, options.cross, options.standardize, resampling=resampling
        )
        aims = directions(
            asked.space.geometry.ndim, options.azimuth, options.dip, options.angle_tolerance, options.bandwidth
        )
        # Opening may read the data, so it waits until the classes have passed their checks.
        field = functools.cache(lambda: open_field(asked, measure, options.method, options.sample, options.seed))
        lengths = options.bins, options.maxlag, options.lag, options.nlags, options.lag_tolerance
        classes = lag_classes(lambda: field().diagonal(), *map(asked.space.length, lengths))
        return cls(field(), measure, classes, aims)

    def resolving_cells(self) -> "Variogram":
        """With a first class of only the nearest cells, if this is a raster whose classes are too wide for that."""
        if self.field.raster is None or (nearest := 1.2 * self.field.raster.cell_size) >= self.classes.upper[0]:
            return self
        return replace(self, classes=growing_classes(nearest, self.classes.upper[-1]))

    def table(self) -> pd.DataFrame | xr.Dataset:
        return by_class(self.field, self.measure, self.classes, self.directions)


def by_class(field: Field, measure: Measure, lags: LagClasses, aims: Directions | None) -> Any:
    levels: dict[str, Any] = {"lag": lags.centres}
    described = {"lag_min": lags.lower, "lag_max": lags.upper}
    if aims is not None:
        levels = {"direction": aims.labels(), **levels}
        described |= {"azimuth": aims.azimuth[:, None], "dip": aims.dip[:, None]}
    return field.table(measure, Polar(lags, aims, field.slack, measure.oriented), levels, described)


def variogram_map(asked: Request, measure: Measure, maxlag: Any, step: Any, method: str, sample: Any, seed: Any) -> Any:
    """The table of map cells."""
    ndim, maxlag, step = asked.space.geometry.ndim, asked.space.length(maxlag), asked.space.length(step)
    if maxlag is not None and step is not None:
        check_map_size(min(ndim, 2), maxlag, step)
    field = open_field(asked, measure, method, sample, seed)
    if isinstance(field, GridField | ChunkedRaster) and not field.raster.lattice.on_sphere:
        step = np.abs(field.raster.lattice.steps[::-1][:ndim]) if step is None else step
    cells = map_cells(ndim, reach(field.diagonal, maxlag), step, field.slack, _is_one_layer(field))
    levels = dict(reversed(list(zip(MAP_LEVELS, cells.centres(), strict=False))))
    return field.table(measure, cells, levels, {})


def along(asked: Request, measure: Measure, vector: Any, nlags: Any) -> Any:
    """The table of exact multiples of steps on a grid."""
    binning = steps(asked.space.geometry.ndim, vector, nlags)
    field = _raster_field(
        asked, raster_for(asked, "along()", "Use empirical() with azimuth="), _held(measure, None, None)
    )
    lengths, components = field.raster.lattice.lags_of(binning.offsets[: binning.rows])
    azimuth, dip = bearing([each.reshape(binning.shape)[:, :1] for each in components], field.slack)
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


def open_field(asked: Request, measure: Measure, method: str = "auto", sample: Any = None, seed: Any = None) -> Field:
    checks.choice("method", method, METHODS)
    held = _held(measure, sample, seed)
    if sample is not None and (method in ("grid", "binned") or asked.is_chunked()):
        raise ValueError("sample= draws from pairs of points in memory. Leave out method=, and .compute() any chunks.")
    if measure.resampling is not None and (method == "binned" or asked.is_chunked()):
        raise ValueError(
            "stderr= and envelope() need exact pairs in memory. Leave out method=, and .compute() any chunks."
        )
    if method == "binned":
        return BinnedField(asked, measure)
    if method == "grid":
        return _raster_field(asked, raster_for(asked, "method='grid'", "Leave out method="), held)
    if method == "auto" and sample is None:
        with contextlib.suppress(NotARaster):
            return _raster_field(asked, stored_raster(asked), held)
    if not asked.is_chunked():
        return PointField(asked, held)
    return ChunkedFrame(asked) if isinstance(asked.source, PartitionedSource) else ChunkedStations(asked)


def _raster_field(asked: Request, raster: Raster, held: HeldPairs | None) -> GridField | ChunkedRaster:
    return ChunkedRaster(asked, raster) if asked.is_chunked() else GridField(asked, raster, held)


def _held(measure: Measure, sample: Any, seed: Any) -> HeldPairs | None:
    if estimator_named(measure.estimator).order_statistic == "spread":
        return HeldPairs("Genton's estimator", sample, seed)
    if sample is not None or seed is not None:
        raise ValueError(
            f"sample= and seed= are for estimator='genton'; {measure.estimator!r} uses every pair at any size. "
            "Leave them out."
        )
    return None
