"""Kriging and cross-validation on labelled objects."""

import functools
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.aliases import Data, Table
from xvario.data.drift import Drift
from xvario.data.labels.long_names import with_long_names
from xvario.data.selection import Selection, source_of
from xvario.data.sources.array_source import ArraySource
from xvario.data.space import check_coordinates
from xvario.engines.parallel import one_thread
from xvario.kriging.kriging import CURE, Kriged, Kriging
from xvario.kriging.kriging_options import KrigingOptions
from xvario.kriging.setup import Setup
from xvario.kriging.targets import Targets

_COLUMNS = ("estimate", "variance")
Predict = Callable[..., tuple[np.ndarray, ...]]


def krige(selection: Selection, options: KrigingOptions, at: Data | None) -> Table:
    if not isinstance(at, pd.DataFrame | xr.Dataset | xr.DataArray):
        raise TypeError("at= must be a pandas DataFrame of places, or an xarray object with coordinates.")
    target = source_of(at)
    targets = Targets.of(target, selection.space)
    names = targets.own.names
    setup = Setup(selection, options, left_out=0)
    covariates = list(setup.drift.covariates)
    if missing := [name for name in covariates if name not in target.names]:
        raise ValueError(
            f"at= lacks {checks.listing(missing)}, which the drift needs at every place. Add it to at=, or use a fit "
            "that was made without it."
        )
    target = target.with_classes(setup.drift.classes)
    predict = functools.partial(_predict, setup.kriging, targets, setup.drift)
    if isinstance(target, ArraySource):
        result = _on_grid(predict, target, names, covariates)
    else:
        rows = target.rows(covariates, names, [], [])
        columns = predict(*map(rows.numbers, [*names, *covariates]))
        result = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), at.index)
    result.attrs = setup.attrs
    return with_long_names(result) if isinstance(result, xr.Dataset) else result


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
        columns[column] = labelled if isinstance(labelled, xr.DataArray | pd.Series) else labelled[name]
        columns[column].attrs = {}
    result = xr.Dataset(columns) if isinstance(selection.source, ArraySource) else pd.DataFrame(columns)
    result.attrs = setup.attrs
    return with_long_names(result) if isinstance(result, xr.Dataset) else result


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
    encoding = {}
    if (mapping := target.grid_mapping(names, target.own_values())) is not None:
        coords[mapping], encoding = target.dataset[mapping].reset_coords(drop=True), {"grid_mapping": mapping}
    noted = target.noted_crs(target.own_values())
    attrs = {"crs": noted} if noted and mapping is None else {}
    variables = [xr.Variable(order, each.transpose(*order).data, attrs, encoding) for each in columns]
    return xr.Dataset(dict(zip(_COLUMNS, variables, strict=True)), coords)


def _in_one_thread(predict: Predict, *predictors: np.ndarray) -> tuple[np.ndarray, ...]:
    with one_thread():
        return predict(*predictors)


def _predict(kriging: Kriging, targets: Targets, drift: Drift, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """The estimate and its variance, which are NaN where a coordinate or a covariate is."""
    predictors = np.array(np.broadcast_arrays(*arrays))
    known, found = ~np.isnan(predictors).any(axis=0), np.full((2, *predictors.shape[1:]), np.nan)
    if known.any():
        predictors, axes = predictors[:, known], len(targets.own.names)
        predictors[:axes] = targets.coordinates(list(predictors[:axes]))
        check_coordinates(targets.samples, list(predictors[:axes]))
        kriged = kriging.predict(predictors)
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
