"""Kriging and cross-validation on labelled objects."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, spatial

from xvario import checks
from xvario.engines.parallel import one_thread
from xvario.fitting.rows import as_model
from xvario.geometry import Sphere
from xvario.inputs.arrays import ArraySource
from xvario.inputs.coordinates import Space, find_space
from xvario.inputs.samples import Request, check_coordinates, read_samples, source_of
from xvario.kriging.systems import MOST_FACTORISED, MOST_NEIGHBOURS, Kriging
from xvario.lags import rounding_slack
from xvario.models.model import Model


class _Prepared:
    """The samples that have a value, with those at one place averaged, and their kriging system."""

    def __init__(self, asked: Request, model: Any, neighbors: Any, mean: Any, left_out: int) -> None:
        if asked.is_chunked():
            raise ValueError("Kriging needs its samples in memory. Call .compute() on them; at= may stay chunked.")
        self.samples = samples = read_samples(asked)
        if len(asked.values) != 1 or samples.rows.labels.count != 1:
            raise ValueError("Kriging takes one value at one set of places. Name one, and select one slice with sel.")
        geometry, values, model = asked.space.geometry, samples.values[asked.values[0]], as_model(model)
        if mean is not None:
            mean = float(checks.numbers("mean", mean).item())
        _check_model(model, asked.space, mean)
        self.present = np.flatnonzero(~np.isnan(values))
        self.observed, coordinates = values[self.present], samples.coordinates[:, self.present]
        positions, slack = geometry.positions(coordinates), rounding_slack(geometry, list(coordinates))
        self.place, positions = _distinct_places(positions, slack)
        others = positions.shape[1] - left_out
        if others < 1:
            raise ValueError("All samples lie at one place, so none can be estimated from others. Check coords=.")
        if neighbors is not None:
            neighbors = min(checks.count("neighbors", neighbors), others)
            neighbors = None if neighbors == others else checks.count("neighbors", neighbors, most=MOST_NEIGHBOURS)
        if neighbors is None and others > MOST_FACTORISED:
            raise ValueError(
                f"{others:,} samples are too many for one kriging system (the limit is {MOST_FACTORISED:,}). "
                "Use the nearest ones, for example with neighbors=32."
            )
        means = np.bincount(self.place, self.observed) / np.bincount(self.place)
        self.kriging = Kriging(geometry, positions, means, model, mean, neighbors, slack)
        self.attrs = asked.attrs() | {"model": repr(model), "samples_dropped": samples.dropped}
        self.attrs["samples_averaged"] = int(self.place.size - means.size)


def krige(asked: Request, model: Any, at: Any, neighbors: Any, mean: Any) -> Any:
    if not isinstance(at, pd.DataFrame | xr.Dataset | xr.DataArray):
        raise TypeError("at= must be a pandas DataFrame of places, or an xarray object with coordinates.")
    target, space = source_of(at), asked.space
    names, on_sphere = space.names, isinstance(space.geometry, Sphere)
    if not set(names) <= set(target.names):
        found = find_space(target, None, None, target.own_values(), [])
        if found.geometry != space.geometry:
            raise ValueError(
                f"at= has the coordinates {checks.listing(found.names)}, unlike the samples' "
                f"{checks.listing(names)}. Rename or project them."
            )
        names = found.names
    if target.holds_times(names[0]) != space.is_time:
        raise ValueError(
            f"{names[0]!r} holds times in only one of at= and the samples. Convert one to match the other."
        )
    if target.is_geographic(names) not in (None, on_sphere):
        raise ValueError("at= and the samples have different reference systems. Project one to match the other.")
    prepared = _Prepared(asked, model, neighbors, mean, 0)
    predict = functools.partial(_predict, prepared.kriging, space)
    if not isinstance(target, ArraySource):
        rows = target.rows([], names, [], [])
        result = pd.DataFrame(
            dict(zip(("estimate", "variance"), predict(*map(rows.numbers, names)), strict=True)), at.index
        )
        result.attrs = prepared.attrs
        return result
    spatial_dims = target.dims_of(names)
    order = [dim for dim in target.dims_of([*target.dataset.data_vars, *names[::-1]]) if dim in spatial_dims]
    chunks = {
        dim: sizes
        for each in target.dataset.variables.values()
        for dim, sizes in each.chunksizes.items()
        if dim in order
    }
    axes = [target.coordinate(name) for name in names]
    if chunks:
        axes = [axis.chunk({dim: chunks.get(dim, -1) for dim in axis.dims}) for axis in axes]
        predict = one_thread()(predict)
    columns = xr.apply_ufunc(
        predict, *axes, output_core_dims=[[], []], dask="parallelized", output_dtypes=[float, float]
    )
    coords = {name: each for name, each in at.coords.items() if set(each.dims) <= set(order)}
    variables = {name: each.transpose(*order) for name, each in zip(("estimate", "variance"), columns, strict=True)}
    return xr.Dataset(variables, coords, prepared.attrs)


def cross_validate(asked: Request, model: Any, neighbors: Any, mean: Any) -> Any:
    prepared, name = _Prepared(asked, model, neighbors, mean, 1), asked.values[0]
    (estimate, variance), samples = prepared.kriging.left_out()[:, prepared.place], prepared.samples
    if variance.min() <= 0:
        raise ValueError("A kriging variance is not positive, so the model is not valid here, or needs a nugget.")
    residual, rows, columns = prepared.observed - estimate, samples.row_numbers(), {}
    found = {"observed": prepared.observed, "estimate": estimate, "variance": variance, "residual": residual}
    for column, values in (found | {"zscore": residual / np.sqrt(variance)}).items():
        whole = np.full(rows.size + samples.dropped, np.nan)
        whole[rows[prepared.present]] = values
        labelled = samples.rows.replaced({name: whole})
        columns[column] = labelled if isinstance(labelled, xr.DataArray) else labelled[name]
        columns[column].attrs = {}
    result = xr.Dataset(columns) if isinstance(asked.source, ArraySource) else pd.DataFrame(columns)
    result.attrs = prepared.attrs
    return result


def _predict(kriging: Kriging, space: Space, *axes: np.ndarray) -> tuple[np.ndarray, ...]:
    places = np.array(np.broadcast_arrays(*axes))
    known, found = ~np.isnan(places).any(axis=0), np.full((2, *places.shape[1:]), np.nan)
    if known.any():
        check_coordinates(space, list(places[:, known]))
        found[:, known] = kriging.predict(space.geometry.positions(places[:, known]))
    return tuple(found)


def _distinct_places(positions: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's place, and the places. Those within rounding error are one, as at a pole."""
    places, inverse = np.unique(positions.T, axis=0, return_inverse=True)
    close = spatial.KDTree(places).query_pairs(slack, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(close)), tuple(close.T)), (len(places),) * 2)
    merged = sparse.csgraph.connected_components(graph, directed=False)[1]
    return merged[inverse.ravel()], places[np.unique(merged, return_index=True)[1]].T.copy()


def _check_model(model: Model, space: Space, mean: float | None) -> None:
    if mean is not None and not np.isfinite(model.sill):
        raise ValueError("Simple kriging needs a model with a sill. Leave out mean=.")
    if not model.is_isotropic and space.geometry.ndim > 3:
        raise ValueError("An anisotropic model has at most three axes. Name fewer in coords=.")
    for each in model.structures:
        if space.geometry.ndim > each.most_dimensions:
            raise ValueError(f"The {each.name} model is not valid in {space.geometry.ndim} dimensions. Choose another.")
        if isinstance(space.geometry, Sphere) and not each.valid_on_sphere(
            getattr(each, "range", None), each.shape_value
        ):
            checks.warn(f"This {each.name} model is not valid with great-circle distance; variances may be wrong.")
