"""Fits to samples: their variogram is computed, and travels with a few of the samples behind each curve."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xvario.data.drift import Drift
from xvario.data.labels.labels import Labels
from xvario.data.selection import Selection, source_of
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.variogram import Variogram
from xvario.estimators import estimator_named
from xvario.fitting import default
from xvario.fitting.fit_options import FitOptions
from xvario.fitting.from_table import fit_table, lazily_if_chunked
from xvario.fitting.sample_fit import COVERAGE_COLUMN, SUBSET_COLUMN, WEIGHT_COLUMN, SampleFit
from xvario.fitting.sandwich.pair_layout import MOST_EXACT
from xvario.fitting.subset import gather
from xvario.fitting.validator import MOST_SCORED
from xvario.lags.polar import Polar
from xvario.lags.sphere import Sphere
from xvario.transforms.detrend import detrend

MOST_GATHERED, MOST_IN_ALL_GROUPS = 250_000, 5_000_000


def variogram_to_fit(selection: Selection, options: EmpiricalOptions, drift: Drift, is_default: bool) -> Variogram:
    """Of the residuals from the drift. By default a raster gets classes that resolve its nearest cells."""
    if not drift.is_constant:
        selection = selection._replace(source=source_of(detrend(selection._replace(within=[]), drift)))
    variogram = Variogram.of(selection, options)
    return variogram.resolving_cells() if is_default else variogram


def fit_samples(
    selection: Selection, options: EmpiricalOptions, drift: Drift, choices: FitOptions, is_default: bool
) -> pd.DataFrame | xr.Dataset:
    _check(selection, options, drift, choices)
    variogram = variogram_to_fit(selection, options, drift, is_default)
    table, field, geometry = variogram.table(), variogram.field, selection.space.geometry
    if options.measure.cross:
        fit = functools.partial(fit_table, kind="variogram", choices=choices, drift=drift)
        return lazily_if_chunked(table, "variogram", choices, fit)

    if is_default and field.grid is not None:
        # So many pairs make each class precise, so what counts is the relative error, most of all nearby.
        relative = table["gamma"] / table["gamma"].max("lag")
        table[WEIGHT_COLUMN] = (relative.where(relative > 0, 1) ** -2 / table["distance"]).fillna(0)
        choices = replace(choices, weights=WEIGHT_COLUMN, longest_range=default.LONGEST_RANGE)
    elif is_default:
        choices = replace(choices, criterion="cv")
    binning = Polar(variogram.classes, variogram.directions, field.rounding_error, oriented=False)
    fit_table_of_samples = SampleFit(geometry, drift, choices, binning, options.measure.estimator, is_default)
    if field.grid is not None and choices.method == "wls":
        _add_column(table, COVERAGE_COLUMN, field.coverage())
        fit_table_of_samples = replace(fit_table_of_samples, raster_axes=field.grid.axes)
    if field.grid is None or choices.needs_the_samples:
        _add_column(table, SUBSET_COLUMN, gather(selection, drift, field.labels, _most_samples(choices, field.labels)))
    return lazily_if_chunked(table, "variogram", choices, fit_table_of_samples)


def _check(selection: Selection, options: EmpiricalOptions, drift: Drift, choices: FitOptions) -> None:
    geometry, method = selection.space.geometry, choices.method
    if method in ("ml", "reml"):
        if selection.is_chunked(drift.covariates):
            raise ValueError(f"method={method!r} needs the samples in memory. Call .compute(), or leave out method=.")
        if choices.criterion not in ("aic", "cv"):
            raise ValueError(f"method={method!r} has no weighted error to rank by. Use criterion='aic' or 'cv'.")
        if choices.anisotropy and (geometry.ndim not in (2, 3) or isinstance(geometry, Sphere)):
            raise ValueError(
                f"anisotropy= with method={method!r} needs two or three flat coordinates. Project the data."
            )
    if choices.criterion != "cv":
        return
    obstacles = {
        "cross=True": options.measure.cross,
        "within=": bool(selection.within),
        f"estimator={options.measure.estimator!r}": estimator_named(options.measure.estimator).flag is not None,
        "directions that are fitted alone": not (choices.anisotropy or options.directions.is_omnidirectional),
    }
    if found := [name for name, is_given in obstacles.items() if is_given]:
        raise ValueError(
            f"criterion='cv' kriges one value in one field with each model, so it does not go with {found[0]}. "
            "Leave out one of the two."
        )


def _most_samples(choices: FitOptions, labels: Labels) -> int:
    """Of each series. The standard errors of least squares need few, and only a named likelihood needs all."""
    if choices.method in ("ml", "reml"):
        return np.iinfo(np.int64).max
    if not choices.needs_the_samples:
        return MOST_EXACT
    return int(np.clip(MOST_IN_ALL_GROUPS // max(labels.count, 1), MOST_SCORED, MOST_GATHERED))


def _add_column(table: pd.DataFrame | xr.Dataset, name: str, values: np.ndarray) -> None:
    """Give each row its entry of a (group, value) array."""
    if isinstance(table, pd.DataFrame):
        table[name] = values.ravel().repeat(len(table) // max(values.size, 1))
        return
    dims = [dim for dim in table["pairs"].dims if dim not in ("direction", "lag")]
    table[name] = dims, values.reshape([table.sizes[dim] for dim in dims])
