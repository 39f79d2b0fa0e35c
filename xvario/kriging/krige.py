"""Kriging and cross-validation on labelled objects."""

import functools
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.aliases import Data, Table
from xvario.data.drift import Drift
from xvario.data.selection import Selection, source_of
from xvario.data.sources.array_source import ArraySource
from xvario.data.sources.source import Source
from xvario.data.space import Space, check_coordinates, find_space
from xvario.engines.parallel import one_thread
from xvario.kriging.kriging import CURE, Kriged, Kriging
from xvario.kriging.kriging_options import KrigingOptions
from xvario.kriging.setup import Setup
from xvario.lags.sphere import Sphere

_COLUMNS = ("estimate", "variance")
Predict = Callable[..., tuple[np.ndarray, ...]]


def krige(selection: Selection, options: KrigingOptions, at: Data) -> Table:
    if not isinstance(at, pd.DataFrame | xr.Dataset | xr.DataArray):
        raise TypeError("at= must be a pandas DataFrame of places, or an xarray object with coordinates.")
    target = source_of(at)
    names = _target_coordinates(target, selection.space)
    setup = Setup(selection, options, left_out=0)
    covariates = list(setup.drift.covariates)
    if missing := [name for name in covariates if name not in target.names]:
        raise ValueError(
            f"at= lacks {checks.listing(missing)}, which the drift needs at every place. Add it to at=, or use a fit "
            "that was made without it."
        )
    target = target.with_classes(setup.drift.classes)
    predict = functools.partial(_predict, setup.kriging, selection.space, setup.drift)
    if isinstance(target, ArraySource):
        result = _on_grid(predict, target, names, covariates)
    else:
        rows = target.rows(covariates, names, [], [])
        columns = predict(*map(rows.numbers, [*names, *covariates]))
        result = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), at.index)
    result.attrs = setup.attrs
    return result


def cross_validate(selection: Selection, options: KrigingOptions) -> Table:
    setup, name = Setup(selection, options, left_out=1), selection.values[0]
    places, samples = setup.places, setup.samples
    kriged = Kriged(*(each[places.place_of] for each in setup.kriging.left_out(np.arange(places.count))))
    if (kriged.variance <= 0).any():
        raise ValueError(f"A kriging variance is not positive, so the model is not valid here. {CURE}")
    _warn_of_doubts(kriged, setup.drift)
    residual, rows, columns = places.observed - kriged.estimate, samples.row_numbers(), {}
    found = {"observed": places.observed, "estimate": kriged.estimate, "variance": kriged.variance}
    for column, values in (found | {"residual": residual, "zscore": residual / np.sqrt(kriged.variance)}).items():
        whole = np.full(rows.size + samples.dropped, np.nan)
        whole[rows[setup.used]] = values
        labelled = samples.rows.replaced({name: whole})
        columns[column] = labelled if isinstance(labelled, xr.DataArray) else labelled[name]
        columns[column].attrs = {}
    result = xr.Dataset(columns) if isinstance(selection.source, ArraySource) else pd.DataFrame(columns)
    result.attrs = setup.attrs
    return result


def _target_coordinates(target: Source, space: Space) -> list[Hashable]:
    names = space.names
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
    if target.is_geographic(names) not in (None, isinstance(space.geometry, Sphere)):
        raise ValueError("at= and the samples have different reference systems. Project one to match the other.")
    return names


def _on_grid(predict: Predict, target: ArraySource, names: list[Hashable], covariates: list[Hashable]) -> xr.Dataset:
    used_dims = target.dims_of([*names, *covariates])
    order = [dim for dim in target.dims_of([*target.dataset.data_vars, *covariates, *names[::-1]]) if dim in used_dims]
    chunks = {
        dim: sizes
        for each in target.dataset.variables.values()
        for dim, sizes in each.chunksizes.items()
        if dim in order
    }
    predictors = [*map(target.coordinate, names), *map(target.numbers, covariates)]
    if chunks:
        predictors = [each.chunk({dim: chunks.get(dim, -1) for dim in each.dims}) for each in predictors]
        predict = functools.partial(_in_one_thread, predict)
    columns = xr.apply_ufunc(
        predict, *predictors, output_core_dims=[[], []], dask="parallelized", output_dtypes=[float, float]
    )
    coords = {name: each for name, each in target.dataset.coords.items() if set(each.dims) <= set(order)}
    return xr.Dataset({name: each.transpose(*order) for name, each in zip(_COLUMNS, columns, strict=True)}, coords)


def _in_one_thread(predict: Predict, *predictors: np.ndarray) -> tuple[np.ndarray, ...]:
    with one_thread():
        return predict(*predictors)


def _predict(kriging: Kriging, space: Space, drift: Drift, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """The estimate and its variance, which are NaN where a coordinate or a covariate is."""
    predictors = np.array(np.broadcast_arrays(*arrays))
    known, found = ~np.isnan(predictors).any(axis=0), np.full((2, *predictors.shape[1:]), np.nan)
    if known.any():
        check_coordinates(space, list(predictors[: len(space.names), known]))
        kriged = kriging.predict(predictors[:, known])
        _warn_of_doubts(kriged, drift)
        found[:, known] = kriged.estimate, kriged.variance
    return tuple(found)


def _warn_of_doubts(kriged: Kriged, drift: Drift) -> None:
    total = kriged.estimate.size
    if unknown := np.count_nonzero(np.isnan(kriged.estimate)):
        classes = f"lack the place's class of {checks.listing(drift.classes)}, " if drift.classes else ""
        checks.warn(
            f"{unknown:,} of {total:,} estimates are NaN, since the samples used do not determine the drift there: "
            f"they {classes}are too few, or vary too little in a coordinate or a covariate. Give more neighbors=, a "
            "lower degree= or fewer covariates=."
        )
    if unstable := np.count_nonzero(kriged.is_unstable):
        checks.warn(
            f"{unstable:,} of {total:,} estimates may be wild: the kriging system is ill-conditioned, and the values "
            f"are rougher than the model allows. {CURE}"
        )
