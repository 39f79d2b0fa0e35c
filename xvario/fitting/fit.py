"""Least-squares fits to a table: variograms, covariances, maps and clouds."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from xvario.fitting.candidates import Choices, with_failures
from xvario.fitting.coregionalization import fit_cross
from xvario.fitting.curves import Curves, default_weights, read_curves
from xvario.fitting.least_squares import solve
from xvario.fitting.report import Table, least_squares_report
from xvario.fitting.template import Template
from xvario.models.anisotropy import Anisotropy
from xvario.results import Kind, Result, names_in, read_result

_TOO_FEW = "too few filled classes"
_UNDETERMINED = "the directions do not determine the anisotropy"


def joined_levels(data: Any, kind: Kind, choices: Choices) -> list[Hashable]:
    """The levels that one fit spans, besides the lags."""
    joined: list[Hashable] = ["direction"] if choices.anisotropy else []
    if kind != "cloud" and {"tail", "head"} <= names_in(data):
        flat = data[[name for name in ("tail", "head") if name in data.columns]] if hasattr(data, "columns") else None
        ends = [data[end].variable if flat is None else flat.reset_index()[end] for end in ("tail", "head")]
        joined += ["tail", "head"] if (ends[0].astype(object) != ends[1].astype(object)).any() else []
    return joined


def fit_table(data: Any, kind: Kind, choices: Choices, weights: Any, at: Any, partial: bool = False) -> Any:
    """The table of fitted parameters. A `partial` table is a chunk, all of whose groups may be empty."""
    if kind == "fit":
        raise ValueError("This table is a fit already. Call fit() on a variogram, a map, a cloud or samples.")
    joined = joined_levels(data, kind, choices)
    result = read_result(data, kind, joined)
    if weights is None:
        weights = default_weights(kind)
    curves = read_curves(result, weights, at, choices.anisotropy is not None)
    axes = 0 if choices.anisotropy is None else 2 + bool((np.abs(curves.direction[2]) > 1e-9).any())
    on_sphere, notes = bool(result.attrs.get("geographic")), []
    templates = choices.templates(max(int(result.attrs.get("ndim", 1)), axes), on_sphere, axes)
    if axes == 3 and "dip" not in templates[0].limits and np.isin(np.abs(curves.direction[2]).round(9), (0, 1)).all():
        templates = [replace(each, limits=each.limits | {"dip": (0.0, 0.0)}) for each in templates]
        notes.append("the dip is held at 0, since no direction is oblique")
    variances = None
    if result.measure != "gamma":
        templates, curves, variances = _for_covariance(result, templates, curves, weights, notes)
    attrs = result.attrs | {"weights": str(weights)}
    reasons = [_reasons(template, curves) for template in templates]
    if not (partial or any((each == "").any() for each in reasons)):
        _refuse(templates[0], curves, reasons[0])
    if "tail" in joined:
        fits, levels, scores = fit_cross(result, templates, curves, reasons, weights == "cressie", choices.criterion)
    else:
        levels, scores = {}, None
        fits = [
            _fit_groups(*each, curves, weights == "cressie", on_sphere, variances)
            for each in zip(templates, reasons, strict=True)
        ]
    for table in fits if notes else ():
        table["warning"] = np.frompyfunc(lambda text: "; ".join([*notes, text] if text else notes), 1, 1)(
            table["warning"]
        )
    return choices.ranked(fits, result.labels, levels, attrs, scores)


def _fit_groups(
    template: Template, reasons: np.ndarray, curves: Curves, reweighted: bool, on_sphere: bool, sills: np.ndarray | None
) -> Table:
    """With `sills`, each group's total sill is held at its own."""

    def report(template: Template, curves: Curves) -> Table:
        return least_squares_report(template, curves, solve(template, curves, reweighted), on_sphere)

    fitted = curves[reasons == ""]
    if len(fitted.h) and sills is not None:
        distinct, which = np.unique(sills[reasons == ""], return_inverse=True)
        parts = [report(_with_sill(template, sill), fitted[which == at]) for at, sill in enumerate(distinct)]
        order = np.argsort(np.argsort(which, kind="stable"))
        solved = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
        return with_failures(template, solved, reasons)
    if not len(fitted.h):  # a made-up group still shows which columns there are
        rising = np.arange(1.0, template.unknowns + 2)[None]
        fitted = Curves(
            rising, rising, rising, np.cos(rising * np.arange(len(curves.direction))[:, None, None]), rising
        )
    return with_failures(template, report(template, fitted), reasons)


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
        effects = (
            np.stack([*[stretch * 1e-4] * ranged, *moves], axis=2) * ((curves.weights > 0) & (curves.h > 0))[..., None]
        )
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
    result: Result, templates: list[Template], curves: Curves, weights: Any, notes: list[str]
) -> tuple[list[Template], Curves, np.ndarray | None]:
    """A covariance shows the structures. The nugget is what they leave of each group's variance, if that is known."""
    if weights == "cressie" or not all(each.is_bounded for each in templates):
        raise ValueError(f"A {result.measure} needs a model with a sill, and weights= other than 'cressie'.")
    limits = templates[0].limits
    if "sill" in limits or ("nugget" in limits and limits["nugget"][0] == limits["nugget"][1]):
        return templates, replace(curves, measure="covariance"), None
    if (variances := _variances(result)) is not None:
        some = float(np.fmax.reduce(variances, initial=0))  # any fixed sill gives the same number of unknowns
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
