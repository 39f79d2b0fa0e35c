"""Estimates against distance, with model curves: variograms and clouds."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xvario.fitting.rows import best_rows, read_fit, row_terms
from xvario.models.model import Model
from xvario.plotting import style
from xvario.results import Result

Terms = list[tuple[float, Model]]

_MOST_IN_LEGEND = 12


def plot_variogram(result: Result, model: Any, ax: Axes | None) -> Axes:
    h = result.numbers("distance" if "distance" in result.rows else "lag")
    estimate, groups = result.numbers(result.measure), result.labels.groups().astype(object)
    curves = _curves(model, groups)
    ax = style.axes(ax)
    for number in range(len(groups)):
        rows = (result.group == number) & ~np.isnan(estimate)
        look: dict[str, Any] = {"marker": style.MARKERS[number % len(style.MARKERS)], "markersize": 5}
        if result.kind == "cloud":
            look = {"marker": ".", "markersize": 3, "alpha": 0.4, "markeredgewidth": 0, "rasterized": True}
        colour, label = style.COLOURS[number % len(style.COLOURS)], style.group_title(groups.iloc[number])
        ax.plot(h[rows], estimate[rows], linestyle="none", color=colour, label=label or None, **look)
    end = 1.04 * np.fmax.reduce(h, initial=0) or 1
    lags = np.linspace(0, end, 400)[1:]
    lags[0] = end * 1e-9
    for owner, terms in curves:
        # An anisotropic model that is for all groups gets a curve for each one's direction.
        isotropic = all(term.is_isotropic for _, term in terms)
        for drawn in range(len(groups)) if owner is None and not isotropic else [owner]:
            direction = {} if isotropic else _direction(result, drawn)
            gamma = sum(sign * term(lags, **direction) for sign, term in terms)
            sill = sum(sign * term.sill for sign, term in terms)
            shown = (
                gamma
                if result.measure == "gamma"
                else (sill - gamma) / (sill if result.measure == "correlation" else 1)
            )
            colour = "0.15" if drawn is None else style.COLOURS[drawn % len(style.COLOURS)]
            ax.plot(lags, shown, color=colour, linewidth=1.5, label=_summary(terms) if drawn is None else None)
    ax.set_xlim(0, end)
    if result.measure == "gamma" and not (estimate < 0).any():
        ax.update_datalim([(0, 0)])
        ax.autoscale_view(scalex=False)
        ax.set_ylim(bottom=0)
    ax.set_xlabel(style.with_units("distance", result.attrs.get("distance_units")))
    ax.set_ylabel(style.measure_title(result.measure, result.attrs))
    if 0 < len(ax.get_legend_handles_labels()[0]) <= _MOST_IN_LEGEND:
        ax.legend(frameon=False, loc="upper left" if result.kind == "cloud" else "best")
    return ax


def _curves(model: Any, groups: pd.DataFrame) -> list[tuple[int | None, Terms]]:
    """Each model with the number of the group that it belongs to, or None if it is for all."""
    if model is None:
        return []
    if isinstance(model, Model):
        return [(None, [(1, model)])]
    fit = read_fit(model)
    rows, fitted = best_rows(fit).dropna(subset="nugget"), fit.labels.groups().astype(object)
    shared = [key for key in fitted if key in groups]
    if not shared:
        return [(None, row_terms(row)) for _, row in rows.iterrows()]
    matches = groups[shared].assign(_drawn=groups.index).merge(fitted[shared].assign(_fitted=fitted.index))
    pairs = zip(matches["_drawn"], matches["_fitted"], strict=True)
    return [(drawn, row_terms(rows.loc[number])) for drawn, number in pairs if number in rows.index]


def _direction(result: Result, group: int | None) -> dict[str, float]:
    if result.kind == "cloud" or "azimuth" not in result.rows:
        raise ValueError("An anisotropic model has a curve for each direction. Plot it on a table made with azimuth=.")
    row = result.rows[result.group == group].iloc[0]
    return {"azimuth": row["azimuth"], "dip": row.get("dip", 0)}


def _summary(terms: Terms) -> str:
    parts = [f"nugget {sum(sign * term.nugget for sign, term in terms):.3g}"]
    for sign, each in ((sign, each) for sign, term in terms for each in term.structures):
        parts.append(f"{each.name} {sign * each.height:.3g}" + (f", range {each.range:.4g}" if each.has_sill else ""))
    return " + ".join(parts)
