"""Estimates against distance, with model curves: variograms, envelopes, space-time tables and clouds."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.typing import ColorType

from xvario.aliases import Attrs
from xvario.plotting import style
from xvario.plotting.model_curves import Curve, Models, draw_models, models_for
from xvario.plotting.style import Panels
from xvario.tables.result import Result

FEW_PAIRS = 30
_MOST_IN_LEGEND, _MOST_PANELS, _MOST_COUNTS, _MOST_DOTS = 12, 16, 25, 5000
_OVERLAID = ("direction", "time_lag")


def plot_variogram(result: Result, model: Models, ax: Panels | None) -> Panels:
    """One Axes, or an array of them: a panel for each group, and a matrix for a cross table."""
    groups = result.labels.groups().astype(object)
    if not len(groups):
        raise ValueError("The table has no rows to draw. Check the selection.")
    models, keys = models_for(model, groups), [key for key in groups if key not in _OVERLAID]
    panels = list(groups.groupby(keys, sort=False, dropna=False).indices.values()) if keys else []
    if isinstance(ax, Axes) or not 1 < len(panels) <= (_MOST_PANELS if ax is None else np.inf):
        ax = style.axes(ax)
        _draw_panel(ax, result, groups, models, result.attrs)
        return ax
    is_matrix = set(keys) == {"tail", "head"} and groups["head"].nunique() ** 2 == len(panels)
    axes = style.panels(ax, len(panels), groups["head"].nunique() if is_matrix else None)
    for each, members in zip(axes.flat, sorted(panels, key=min), strict=False):
        attrs = {**result.attrs, "value": ""} if {"tail", "variable"} & set(keys) else result.attrs
        _draw_panel(each, result, groups.iloc[members].drop(columns=keys), models, attrs)
        each.set_title(style.group_title(groups.iloc[members[0]][keys]), fontsize="medium")
    return axes


def _draw_panel(ax: Axes, result: Result, groups: pd.DataFrame, models: list[Curve], attrs: Attrs) -> None:
    h, estimate = result.numbers("distance" if "distance" in result.rows else "lag"), result.numbers(result.measure)
    shown, colours = np.isin(result.group, groups.index) & ~np.isnan(estimate), _colours(groups)
    pairs = result.numbers("pairs") if "pairs" in result.rows else np.full(h.size, np.nan)
    for at, (number, labels) in enumerate(groups.iterrows()):
        rows, colour, label = shown & (result.group == number), colours[number], style.group_title(labels) or None
        if result.kind == "cloud":
            _draw_cloud(ax, h[rows], estimate[rows], colour, label, len(groups) == 1)
            continue
        look: Any = {"marker": style.MARKERS[at % len(style.MARKERS)], "markersize": 5, "color": colour}
        few = rows & (pairs < FEW_PAIRS)
        joined = ":" if "time_lag" in groups and not models else "none"
        ax.plot(h[rows], estimate[rows], linestyle=joined, label=label, **look)
        if few.any():
            ax.scatter(h[few], estimate[few], 25, "white", marker=look["marker"], edgecolors=[colour], zorder=3)
        if "lower" in result.rows and "upper" in result.rows:
            band, name = (
                (result.numbers(each)[rows] for each in ("lower", "upper")),
                "95% of shuffles" if at == 0 else None,
            )
            ax.fill_between(h[rows], *band, color=colour, alpha=0.15, linewidth=0, label=name)
        if f"{result.measure}_se" in result.rows:
            error = result.numbers(f"{result.measure}_se")[rows]
            ax.vlines(h[rows], estimate[rows] - error, estimate[rows] + error, colors=[colour], linewidth=1)
    notes = _show_pairs(
        ax,
        h[shown],
        estimate[shown],
        pairs[shown],
        [colours[each] for each in result.group[shown]] if result.kind != "cloud" else [],
        len(groups),
    )
    end = 1.06 * np.fmax.reduce(h[shown], initial=0) or 1
    draw_models(ax, result, models, colours, end)
    ax.set_xlim(0, end)
    ax.margins(y=0.08)
    if result.measure == "gamma" and not (estimate[shown] < 0).any():
        ax.update_datalim([(0, 0)])
        ax.autoscale_view(scalex=False)
        ax.set_ylim(bottom=0)
    ax.set(
        xlabel=style.with_units("distance", attrs.get("distance_units")),
        ylabel=style.measure_title(result.measure, attrs),
    )
    handles = ax.get_legend_handles_labels()[0]
    handles = [*(handles if len(handles) <= _MOST_IN_LEGEND else []), *notes]
    if handles:
        ax.legend(
            handles=handles, frameon=False, fontsize="small", loc="upper left" if result.kind == "cloud" else "best"
        )


def _colours(groups: pd.DataFrame) -> dict[int, ColorType]:
    """Distinct colours, or a ramp for series that are ordered or many."""
    if "time_lag" in groups or len(groups) > len(style.COLOURS):
        return dict(
            zip(
                groups.index,
                map(tuple, matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(groups)))),
                strict=True,
            )
        )
    return dict(zip(groups.index, style.COLOURS, strict=False))


def _show_pairs(
    ax: Axes, h: np.ndarray, estimate: np.ndarray, pairs: np.ndarray, colours: list[ColorType], series: int
) -> list[Line2D]:
    """Write the counts beside a short series, or show them as halos. Returns the legend entries that explain it."""
    if not colours or np.isnan(pairs).any():
        return []
    notes = [("o", 5, "white", f"under {FEW_PAIRS} pairs")] if (pairs < FEW_PAIRS).any() else []
    if series == 1 and h.size <= _MOST_COUNTS:
        for place, count in zip(zip(h, estimate, strict=True), pairs, strict=True):
            text = f"{count:.0f}" if count < 1e5 else f"{count:.1e}".replace("e+0", "e").replace("e+", "e")
            note = ax.annotate(
                text, place, (0, 5), textcoords="offset points", ha="center", fontsize="x-small", color="0.35"
            )
            note.set_path_effects([withStroke(linewidth=2, foreground="white")])
        notes.append(("$n$", 6, "0.35", "pairs in the class"))
    elif series <= _MOST_IN_LEGEND:
        ax.scatter(h, estimate, 225 * pairs / pairs.max(), colours, alpha=0.2, linewidths=0)
        notes.append(("o", 15, "0.85", f"halo area: {pairs.max():,.0f} pairs"))
    return [
        Line2D(
            [],
            [],
            linestyle="none",
            marker=marker,
            ms=size,
            mfc=face,
            mec="0.35" if face == "white" else "none",
            label=label,
        )
        for marker, size, face, label in notes
    ]


def _draw_cloud(ax: Axes, h: np.ndarray, gamma: np.ndarray, colour: ColorType, label: str | None, alone: bool) -> None:
    if alone and h.size > _MOST_DOTS:
        density = ax.hexbin(h, gamma, gridsize=60, mincnt=1, norm=LogNorm(), cmap="viridis", linewidths=0.2)
        ax.figure.colorbar(density, ax=ax, label="pairs")
    else:
        ax.plot(h, gamma, ".", markersize=4, alpha=0.4, markeredgewidth=0, rasterized=True, color=colour, label=label)
