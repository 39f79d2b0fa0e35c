"""Empirical variograms: by lag class, as a map, and along steps on a grid."""

import contextlib
from typing import Any

import numpy as np

from xvario import checks
from xvario.estimators import estimator_named
from xvario.fields import GridField, HeldPairs, PointField
from xvario.inputs.rasters import NotARaster, raster_for, stored_raster
from xvario.lags import Polar, directions, lag_classes, map_cells, steps
from xvario.lags.classes import reach
from xvario.lags.directions import bearing
from xvario.measure import Field, Measure
from xvario.tables import MAP_LEVELS


def empirical(
    measure: Measure, classes: dict[str, Any], cones: dict[str, Any], method: str, sample: Any, seed: Any
) -> Any:
    """The table of lag classes. `classes` and `cones` hold the keywords of `lag_classes` and `directions`."""
    aims = directions(measure.asked.space.geometry.ndim, **cones)
    field = _field(measure, method, sample, seed)
    lags = lag_classes(field.diagonal, **classes)
    levels: dict[str, Any] = {"lag": lags.centres}
    described = {"lag_min": lags.lower, "lag_max": lags.upper}
    if aims is not None:
        levels = {"direction": aims.labels(), **levels}
        described |= {"azimuth": aims.azimuth[:, None], "dip": aims.dip[:, None]}
    return measure.table(field, Polar(lags, aims, field.slack, measure.oriented), levels, described)


def variogram_map(measure: Measure, maxlag: Any, step: Any, method: str, sample: Any, seed: Any) -> Any:
    """The table of map cells."""
    field = _field(measure, method, sample, seed)
    if step is None and isinstance(field, GridField) and not field.raster.lattice.on_sphere:
        step = np.abs(field.raster.lattice.steps[::-1][: field.geometry.ndim])
    cells = map_cells(field.geometry.ndim, reach(field.diagonal, maxlag), step, field.slack)
    levels = dict(reversed(list(zip(MAP_LEVELS, cells.centres(), strict=False))))
    return measure.table(field, cells, levels, {})


def along(measure: Measure, vector: Any, nlags: Any) -> Any:
    """The table of exact multiples of steps on a grid."""
    binning = steps(measure.asked.space.geometry.ndim, vector, nlags)
    field = GridField(raster_for(measure.asked, "along()", "Use empirical() with azimuth="), _held(measure, None, None))
    lengths, components = field.raster.lattice.lags_of(binning.offsets[: binning.rows])
    azimuth, dip = bearing([each.reshape(binning.shape)[:, :1] for each in components], field.slack)
    azimuth = np.nan_to_num(azimuth)
    labels = azimuth[:, 0]
    if np.unique(labels).size < labels.size:
        labels = np.array([str(tuple(each)) for each in binning.vectors.tolist()])
    shortest, longest = lengths.reshape(2, *binning.shape)
    described = {"lag_min": shortest, "lag_max": longest, "azimuth": azimuth, "dip": dip}
    return measure.table(field, binning, {"direction": labels, "lag": np.arange(1, binning.shape[1] + 1)}, described)


def _field(measure: Measure, method: str, sample: Any, seed: Any) -> Field:
    checks.choice("method", method, ("auto", "pairs", "grid"))
    held = _held(measure, sample, seed)
    if method == "grid":
        if sample is not None:
            raise ValueError("sample= draws from the point engine's pairs. Leave out method='grid'.")
        return GridField(raster_for(measure.asked, "method='grid'", "Leave out method="), held)
    if method == "auto" and sample is None:
        with contextlib.suppress(NotARaster):
            return GridField(stored_raster(measure.asked), held)
    return PointField(measure.asked, held)


def _held(measure: Measure, sample: Any, seed: Any) -> HeldPairs | None:
    if estimator_named(measure.estimator).order_statistic == "spread":
        return HeldPairs("Genton's estimator", sample, seed)
    if sample is not None or seed is not None:
        raise ValueError(
            f"sample= and seed= are for estimator='genton'; {measure.estimator!r} uses every pair at any size. "
            "Leave them out."
        )
    return None
