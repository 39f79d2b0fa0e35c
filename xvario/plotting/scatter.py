"""Values against values: heads against tails, and observations against their estimates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from xvario import checks
from xvario.data.selection import Selection
from xvario.empirical.at_once import PointField
from xvario.empirical.cloud import listed_pairs
from xvario.lags.directions import directions
from xvario.lags.lag_classes import LagClasses
from xvario.lags.polar import Polar
from xvario.limits import PairLimit
from xvario.plotting import style
from xvario.plotting.locations import MOST_DOTS, placed_values, value_title


def plot_hscatter(selection: Selection, lag: Any, tolerance: Any, cones: dict[str, Any], ax: Axes | None) -> Axes:
    placed_values(selection)
    lag, tolerance = selection.space.length(lag), selection.space.length(tolerance)
    lag, directions_ = checks.number("lag", lag), directions(selection.space.geometry.ndim, **cones)
    tolerance = lag / 2 if tolerance is None else checks.number("lag_tolerance", tolerance, zero=True)
    limits = np.array([[lag], [max(lag - tolerance, 0)], [lag + tolerance]])
    field = PointField(selection, PairLimit("An h-scatter plot", MOST_DOTS, 0))
    binning = Polar(
        LagClasses(limits[0], limits[1], limits[2], closed=tolerance != lag / 2),
        directions_,
        field.rounding_error,
        True,
    )
    tail, head = field.values[selection.values[0]][listed_pairs(field, binning)[3:]]
    if tail.size < 2:
        raise ValueError(f"Fewer than two pairs are {lag:g} ± {tolerance:g} apart. Change lag= or lag_tolerance=.")
    ax = style.axes(ax)
    ends = (
        (tail, head) if directions_ is not None else (np.append(tail, head), np.append(head, tail))
    )  # both orientations
    ax.plot(*ends, ".", color=style.COLOURS[0], alpha=0.5, markeredgewidth=0, rasterized=True)
    ax.axline((tail[0], tail[0]), slope=1, color="0.15", linewidth=1)
    drawn = f"{tail.size:,} pairs" + " drawn at random" * (tail.size == MOST_DOTS)
    ax.set(
        xlabel=f"{value_title(selection)} at the tail", ylabel=f"{value_title(selection)} at the head", aspect="equal"
    )
    ax.set_title(f"lag {lag:g} ± {tolerance:g}: {drawn}, γ = {np.mean((head - tail) ** 2) / 2:.3g}", fontsize="medium")
    return ax


def plot_validation(table: Any, ax: Axes | None) -> Axes:
    observed, estimate, zscore = (np.ravel(table[name]) for name in ("observed", "estimate", "zscore"))
    ax, name = style.axes(ax), style.with_units(table.attrs.get("value", ""), table.attrs.get("value_units"))
    error, square = np.nanmean((observed - estimate) ** 2) ** 0.5, np.nanmean(zscore**2)
    summary = f"root mean square error {error:.3g}, mean z² {square:.3g}"
    ax.plot(estimate, observed, ".", color=style.COLOURS[0], rasterized=observed.size > MOST_DOTS)
    ax.axline((float(np.nanmean(observed)),) * 2, slope=1, color="0.15", linewidth=1)
    ax.set(xlabel=f"estimated {name}", ylabel=f"observed {name}")
    ax.set_aspect("equal", "datalim")
    ax.set_title(summary, fontsize="medium")
    return ax
