"""Fits to samples: their variogram is computed, and travels with a few of the samples behind each curve."""

import functools
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from xvario.engines.blas import one_blas_thread
from xvario.engines.parallel import tracked
from xvario.estimators import estimator_named
from xvario.fitting import default, sandwich
from xvario.fitting.candidates import Choices
from xvario.fitting.columns import Table, concatenated, rows_of
from xvario.fitting.curves import Curves, read_curves
from xvario.fitting.maximum_likelihood import fit_by_likelihood
from xvario.fitting.sandwich import PairLayout, StationaryPairs
from xvario.fitting.series import Series, gather
from xvario.fitting.standard_errors import ClassErrors
from xvario.fitting.table import fit_table, fitted_by_least_squares, joined_levels, lazily_if_chunked
from xvario.fitting.validation import MOST_SCORED, Validator, unscored
from xvario.geometry import Geometry, Sphere
from xvario.inputs.drift import Drift
from xvario.inputs.samples import Request, source_of
from xvario.lags import Polar
from xvario.results import Result, read_result
from xvario.tables import Labels
from xvario.trend import detrend
from xvario.variograms import EmpiricalOptions, Variogram

# Columns that are added to the variogram for the length of the fit.
_SERIES, _COVERAGE, _WEIGHT = "series of samples", "coverage of the raster", "relative error"
MOST_GATHERED, MOST_IN_ALL_GROUPS = 250_000, 5_000_000


def variogram_to_fit(asked: Request, options: EmpiricalOptions, drift: Drift, is_default: bool) -> Variogram:
    """Of the residuals from the drift. By default a raster gets classes that resolve its nearest cells."""
    if not drift.is_constant:
        asked = asked._replace(source=source_of(detrend(asked._replace(within=[]), drift)))
    variogram = Variogram.of(asked, options)
    return variogram.resolving_cells() if is_default else variogram


def fit_samples(
    asked: Request, options: EmpiricalOptions, drift: Drift, choices: Choices, is_default: bool
) -> pd.DataFrame | xr.Dataset:
    _check(asked, options, drift, choices)
    variogram = variogram_to_fit(asked, options, drift, is_default)
    table, field, geometry = variogram.table(), variogram.field, asked.space.geometry
    if options.cross:
        fit = functools.partial(fit_table, kind="variogram", choices=choices, drift=drift)
        return lazily_if_chunked(table, "variogram", choices, fit)

    if is_default and field.raster is not None:
        # So many pairs make each class precise, so what counts is the relative error, most of all nearby.
        relative = table["gamma"] / table["gamma"].max("lag")
        table[_WEIGHT] = (relative.where(relative > 0, 1) ** -2 / table["distance"]).fillna(0)
        choices = replace(choices, weights=_WEIGHT, longest_range=default.LONGEST_RANGE)
    elif is_default:
        choices = replace(choices, criterion="cv")
    binning = Polar(variogram.classes, variogram.directions, field.slack, oriented=False)
    fit_table_of_samples = _SampleFit(geometry, drift, choices, binning, options.estimator, is_default)
    if field.raster is not None and choices.method == "wls":
        _add_column(table, _COVERAGE, field.raster.coverage())
        fit_table_of_samples = replace(fit_table_of_samples, raster_axes=field.raster.axes)
    if field.raster is None or choices.needs_the_samples:
        _add_column(table, _SERIES, gather(asked, drift, field.labels, _most_samples(choices, field.labels)))
    return lazily_if_chunked(table, "variogram", choices, fit_table_of_samples)


@dataclass(frozen=True, eq=False)
class _SampleFit:
    """Fits the table, or a chunk of its groups."""

    geometry: Geometry
    drift: Drift
    choices: Choices
    binning: Polar
    estimator: str
    is_default: bool
    raster_axes: list[np.ndarray] | None = None

    def __call__(self, data: pd.DataFrame | xr.Dataset, partial: bool = False) -> pd.DataFrame | xr.Dataset:
        choices, is_likelihood = self.choices, self.choices.method in ("ml", "reml")
        result = read_result(data, "variogram", joined_levels(data, "variogram", choices))
        curves = read_curves(result, choices.weights, choices.at, bool(choices.anisotropy) and not is_likelihood)
        series = [each if isinstance(each, Series) else None for each in _by_group(result, _SERIES)]
        tries_reml = self.is_default and self.raster_axes is None
        # Likelihoods and scores factorise many matrices, which only a named likelihood makes large.
        is_large = is_likelihood and any(each.count > sandwich.MOST_EXACT for each in series if each)
        with one_blas_thread() if choices.needs_the_samples and not is_large else nullcontext():
            if is_likelihood:
                fits = fit_by_likelihood(self.geometry, self.drift.terms, series, curves, choices)
            else:
                fits = self._by_least_squares(result, series, curves, may_all_fail=partial or tries_reml)
            if tries_reml:
                fits = self._improved(fits, series, curves)
                _refuse_if_all_failed(fits, partial)
            elif choices.criterion == "cv":
                fits = self._scored(fits, series, bool(result.attrs["standardized"]) or result.measure == "correlation")
        return choices.ranked(fits, result, self.drift, by=list(map(default.standing, fits)) if tries_reml else None)

    def _by_least_squares(
        self, result: Result, series: list[Series | None], curves: Curves, may_all_fail: bool
    ) -> list[Table]:
        layout_of = functools.partial(self._layout, series, _by_group(result, _COVERAGE))
        # The model implies the errors of a semivariance, but not those of another measure.
        estimator = estimator_named(self.estimator)
        errors = ClassErrors(layout_of, self.binning.shape, estimator.efficiency) if estimator.is_variogram else None
        fits = fitted_by_least_squares(result, curves, self.choices, errors, may_all_fail)
        if not self.is_default or self.raster_axes is None or isinstance(self.geometry, Sphere):
            return fits
        choices = replace(self.choices, model=default.SMOOTH_AND_ROUGH.name)
        (nested,) = fitted_by_least_squares(result, curves, choices, errors, may_all_fail=True)
        return default.nested_where_better(fits, nested, curves)

    @functools.cached_property
    def _raster_layout(self) -> StationaryPairs:
        assert self.raster_axes is not None
        return sandwich.raster_layout(self.geometry, self.raster_axes, self.binning)

    def _layout(self, series: list[Series | None], coverage: np.ndarray, group: int) -> PairLayout | None:
        if self.raster_axes is not None:
            return self._raster_layout.covering(coverage[group])
        samples = series[group]
        return None if samples is None else sandwich.pair_layout(self.geometry, samples, self.binning)

    def _improved(self, fits: list[Table], series: list[Series | None], curves: Curves) -> list[Table]:
        templates = self.choices.templates(self.geometry.ndim, isinstance(self.geometry, Sphere), 0)
        by_group = []
        for group, samples in enumerate(tracked(iter(series), len(series), "fitting")):
            rows = [rows_of(fit, slice(group, group + 1)) for fit in fits]
            if samples is not None:
                own = curves[group : group + 1]
                rows = default.best_of_each_family(self.geometry, self.drift.terms, samples, own, templates, rows)
            by_group.append(rows)
        columns = default.all_columns(templates)
        return [
            concatenated([columns, rows_of(fit, slice(0)), *rows]) for fit, *rows in zip(fits, *by_group, strict=True)
        ]

    def _scored(self, fits: list[Table], series: list[Series | None], standardized: bool) -> list[Table]:
        by_group = []
        for group, samples in enumerate(tracked(iter(series), len(series), "scoring")):
            score = (
                unscored
                if samples is None
                else Validator(self.geometry, samples, self.drift.terms, standardized).scored
            )
            by_group.append([score(rows_of(fit, slice(group, group + 1))) for fit in fits])
        return [concatenated(rows) for rows in zip(*by_group, strict=True)]


def _check(asked: Request, options: EmpiricalOptions, drift: Drift, choices: Choices) -> None:
    geometry, method = asked.space.geometry, choices.method
    if method in ("ml", "reml"):
        if asked.is_chunked(drift.covariates):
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
        "cross=True": options.cross,
        "within=": bool(asked.within),
        f"estimator={options.estimator!r}": estimator_named(options.estimator).flag is not None,
        "directions that are fitted alone": not (
            choices.anisotropy or (options.azimuth is None and options.dip is None)
        ),
    }
    if found := [name for name, is_given in obstacles.items() if is_given]:
        raise ValueError(
            f"criterion='cv' kriges one value in one field with each model, so it does not go with {found[0]}. "
            "Leave out one of the two."
        )


def _most_samples(choices: Choices, labels: Labels) -> int:
    """Of each series. The standard errors of least squares need few, and only a named likelihood needs all."""
    if choices.method in ("ml", "reml"):
        return np.iinfo(np.int64).max
    if not choices.needs_the_samples:
        return sandwich.MOST_EXACT
    return int(np.clip(MOST_IN_ALL_GROUPS // max(labels.count, 1), MOST_SCORED, MOST_GATHERED))


def _add_column(table: pd.DataFrame | xr.Dataset, name: str, values: np.ndarray) -> None:
    """Give each row its entry of a (group, value) array."""
    if isinstance(table, pd.DataFrame):
        table[name] = values.ravel().repeat(len(table) // max(values.size, 1))
        return
    dims = [dim for dim in table["pairs"].dims if dim not in ("direction", "lag")]
    table[name] = dims, values.reshape([table.sizes[dim] for dim in dims])


def _by_group(result: Result, name: str) -> np.ndarray:
    values = np.empty(result.labels.count, object)
    if name in result.rows:
        values[result.group] = result.rows[name].to_numpy()
    return values


def _refuse_if_all_failed(fits: list[Table], partial: bool) -> None:
    if not partial and all(np.isnan(fit["nugget"]).all() for fit in fits):
        raise ValueError(
            f"Cannot fit a model: {fits[0]['warning'][0]}. A variogram needs a value that varies, at some dozens of "
            "places. Check value=, coords= and by=."
        )
