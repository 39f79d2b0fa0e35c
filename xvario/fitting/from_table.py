"""Least-squares fits to a table: variograms, covariances, maps and clouds."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import replace

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xvario.aliases import Table
from xvario.data.drift import Drift
from xvario.fitting import doubts
from xvario.fitting.columns import Columns, concatenated, has_note, rows_of, with_failures, with_note
from xvario.fitting.coregionalization import fit_cross
from xvario.fitting.curves import Curves, directions_of, read_curves
from xvario.fitting.fit_options import FitOptions
from xvario.fitting.lazy import lazy_fit
from xvario.fitting.least_squares import solve
from xvario.fitting.ranking import ranked
from xvario.fitting.report import least_squares_report
from xvario.fitting.sandwich.class_errors import ClassErrors
from xvario.fitting.template import Template
from xvario.models.anisotropy import Anisotropy
from xvario.models.families import Gaussian
from xvario.tables.kinds import MAP_LEVELS, Kind, names_in
from xvario.tables.result import Result, read_result

_TOO_FEW = "too few filled classes"
_UNDETERMINED = "the directions do not determine the anisotropy"


def joined_levels(data: Table, kind: Kind, options: FitOptions) -> list[Hashable]:
    """The levels that one fit spans, besides the lags."""
    joined: list[Hashable] = ["direction"] if options.anisotropy else []
    if kind != "cloud" and {"tail", "head"} <= names_in(data):
        tails, heads = (_labels(data, end).astype(object) for end in ("tail", "head"))
        if (tails != heads).any():
            joined += ["tail", "head"]
    return joined


def _labels(table: Table, name: str) -> pd.Index | xr.Variable:
    if isinstance(table, xr.Dataset | xr.DataArray):
        return table[name].variable
    return pd.Index(table[name]) if name in table.columns else table.index.get_level_values(name)


def lazily_if_chunked(table: Table, kind: Kind, options: FitOptions, fit: Callable[..., Table]) -> Table:
    """``fit(table)``, or for a chunked table ``fit(chunk, partial=True)`` on each chunk of groups."""
    if isinstance(table, xr.Dataset) and dask.is_dask_collection(table) and kind in ("variogram", "map"):
        whole = [dim for dim in ("lag", *MAP_LEVELS, *joined_levels(table, kind, options)) if dim in table.dims]
        return lazy_fit(table, whole, functools.partial(fit, partial=True))
    return fit(table)


def fit_table(data: Table, kind: Kind, options: FitOptions, drift: Drift | None = None, partial: bool = False) -> Table:
    """The table of fitted parameters. A `partial` table is a chunk, all of whose groups may be empty."""
    if kind == "fit":
        raise ValueError("This table is a fit already. Call fit() on a variogram, a map, a cloud or samples.")
    joined, drift = joined_levels(data, kind, options), drift or Drift()
    result = read_result(data, kind, joined)
    curves = read_curves(result, options.weights, options.at, directional=options.anisotropy is not None)
    if "tail" not in joined:
        return ranked(options, fitted_by_least_squares(result, curves, options, None, partial), result, drift)
    templates, notes = _templates(result, curves, options)
    fits, levels, scores = fit_cross(
        result, templates, curves, _all_reasons(templates, curves, partial), options, partial
    )
    return ranked(options, _with_notes(fits, notes), result, drift, levels, scores)


def fitted_by_least_squares(
    result: Result, curves: Curves, options: FitOptions, errors: ClassErrors | None, may_all_fail: bool
) -> list[Columns]:
    """The columns of each candidate."""
    (templates, notes), variances = _templates(result, curves, options), None
    if result.measure != "gamma":
        templates, curves, variances = _for_covariance(result, templates, curves, options.weights, notes)
    fit = functools.partial(_fit_curves, options, bool(result.attrs.get("geographic")), errors)
    fits = []
    for template, reasons in zip(templates, _all_reasons(templates, curves, may_all_fail), strict=True):
        can_fit = reasons == ""
        if variances is None or not can_fit.any():
            solved = fit(template, curves[can_fit])
        else:  # each group's total sill is held at its own variance
            distinct, which = np.unique(variances[can_fit], return_inverse=True)
            parts = [fit(_with_sill(template, sill), curves[can_fit][which == at]) for at, sill in enumerate(distinct)]
            solved = rows_of(concatenated(parts), np.argsort(np.argsort(which, kind="stable")))
        fits.append(with_failures(template.name, solved, reasons))
    if options.is_automatic and options.criterion != "cv" and templates[-1].families == (Gaussian,):
        *rough, smooth = fits
        is_unsure = ~doubts.fits_clearly_better(smooth, rough, curves) & (smooth["psill"] > 0)
        fits = [*rough, with_note(smooth, doubts.NUGGET_UNSURE, is_unsure & ~has_note(smooth, doubts.NUGGET_UNSURE))]
    return _with_notes(fits, notes)


def _templates(result: Result, curves: Curves, options: FitOptions) -> tuple[list[Template], list[str]]:
    """The candidates, and warnings for all their rows."""
    rises = np.abs(directions_of(result, curves)[2]) if options.anisotropy else np.empty(0)
    axes = 2 + bool((rises > 1e-9).any()) if options.anisotropy else 0
    templates = options.templates(
        max(int(result.attrs.get("ndim", 1)), axes), bool(result.attrs.get("geographic")), axes
    )
    if axes == 3 and "dip" not in templates[0].limits and np.isin(rises.round(9), (0, 1)).all():
        templates = [replace(each, limits=each.limits | {"dip": (0.0, 0.0)}) for each in templates]
        return templates, ["the dip is held at 0, since no direction is oblique"]
    return templates, []


def _with_notes(fits: list[Columns], notes: list[str]) -> list[Columns]:
    for note in notes:
        fits = [with_note(fit, note) for fit in fits]
    return fits


def _fit_curves(
    options: FitOptions, on_sphere: bool, errors: ClassErrors | None, template: Template, curves: Curves
) -> Columns:
    solution = solve(template, curves, reweighted=options.weights == "cressie")
    x, sills = solution.x, solution.sills
    is_noise = doubts.looks_like_noise(curves) & (not any(family.oscillates for family in template.families))
    if options.is_automatic and not template.limits and is_noise.any():
        sills[is_noise] = 0
        sills[is_noise, 0] = np.average(curves.observed[is_noise], axis=1, weights=curves.pairs[is_noise])
    table = least_squares_report(template, curves, solution, on_sphere, errors)

    modelled, nugget_share = (
        curves.modelled(template, x, sills),
        doubts.nugget_share_if_smooth(template, curves, x, sills),
    )
    table = with_note(table, doubts.NO_EVIDENT_STRUCTURE, is_noise & sills[:, 1:].any(axis=1))
    table = with_note(table, doubts.MISSES_SHORTEST_LAG, doubts.misses_shortest_lag(curves, modelled))
    if options.is_automatic and options.criterion != "cv":
        return with_note(table, doubts.NUGGET_UNSURE, doubts.nugget_is_unsure(curves, modelled, nugget_share))
    return with_note(table, doubts.NEEDS_NUGGET, doubts.needs_nugget(nugget_share))


def _all_reasons(templates: list[Template], curves: Curves, may_all_fail: bool) -> list[np.ndarray]:
    reasons = [_reasons(template, curves) for template in templates]
    if not (may_all_fail or any((each == "").any() for each in reasons)):
        _refuse(templates[0], curves, reasons[0])
    return reasons


def _with_sill(template: Template, sill: float) -> Template:
    return replace(template, limits=template.limits | {"sill": (sill, sill)})


def _reasons(template: Template, curves: Curves) -> np.ndarray:
    """Why each group cannot be fitted; empty if it can."""
    enough = (curves.classes >= max(template.unknowns, 1)) & (curves.last_lag > 0)
    reasons = np.where(enough, "", _TOO_FEW).astype(object)
    turning = [each.name for each in template.free if each.name in Anisotropy._fields]
    if turning:
        # The range and these parameters must each move the lags in a way of its own, here at an arbitrary point.
        usual = Anisotropy(31.0, 17.0 * (template.axes == 3), 0.6, 0.3)._asdict()
        point = Anisotropy(
            **usual
            | {each.name: each.low for each in template.parameters if each.name in usual and each.name not in turning}
        )
        stretch = point.stretch(curves.direction)
        moves = [point._replace(**{name: usual[name] * 1.0001}).stretch(curves.direction) - stretch for name in turning]
        ranged = any(each.kind == "range" for each in template.free) or not template.is_bounded
        if ranged:
            moves.append(stretch * 1e-4)
        effects = np.stack(moves, axis=2) * ((curves.weights > 0) & (curves.h > 0))[..., None]
        reasons[enough & (np.linalg.matrix_rank(effects, tol=1e-11) < effects.shape[2])] = _UNDETERMINED
    return reasons


def _refuse(template: Template, curves: Curves, reasons: np.ndarray) -> None:
    if _UNDETERMINED in reasons:
        raise ValueError(
            "These directions cannot determine the anisotropy. It takes three directions in the plane, such as "
            "azimuth=[0, 60, 120], and five in space, not all in one plane. Add directions, or hold a parameter: "
            "with fix={'azimuth': 0}, two directions are enough."
        )
    raise ValueError(
        f"Too few filled classes to fit: the {template.name} model needs at least "
        f"{max(template.unknowns, 1)}, not all at distance 0, and the table has {curves.classes.max(initial=0)}. "
        "Give more bins= or a larger maxlag=, or hold parameters with fix=."
    )


def _for_covariance(
    result: Result, templates: list[Template], curves: Curves, weights: Hashable, notes: list[str]
) -> tuple[list[Template], Curves, np.ndarray | None]:
    """A covariance shows the structures. The nugget is what they leave of each group's variance, if that is known."""
    if weights == "cressie" or not all(each.is_bounded for each in templates):
        raise ValueError(f"A {result.measure} needs a model with a sill, and weights= other than 'cressie'.")
    limits = templates[0].limits
    if "sill" in limits or ("nugget" in limits and limits["nugget"][0] == limits["nugget"][1]):
        return templates, replace(curves, measure="covariance"), None
    if (variances := _variances(result)) is not None:
        # Every fixed sill gives the same number of unknowns, if it is above the parts that fix= holds.
        some = float(np.fmax.reduce(variances, initial=0)) or 1e300
        return [_with_sill(each, some) for each in templates], replace(curves, measure="covariance"), variances
    if not ((curves.h == 0) & (curves.weights > 0)).any():
        templates = [replace(each, limits=each.limits | {"nugget": (0.0, 0.0)}) for each in templates]
        notes.append("the variance is unknown, so the nugget is set to 0; give it with fix={'sill': ...}")
    return templates, replace(curves, measure="covariance_at_0"), None


def _variances(result: Result) -> np.ndarray | None:
    count, attrs = result.labels.count, result.attrs
    if result.measure == "correlation" or attrs.get("standardized"):
        return np.ones(count)
    if "variance" in result.rows:
        variances = np.zeros(count)
        np.fmax.at(variances, result.group, result.numbers("variance"))
        return variances
    is_one_sample = "groups" not in attrs and set(result.labels.groups()) <= {"direction", "variable"}
    return np.full(count, attrs["variance"]) if is_one_sample and "variance" in attrs else None
