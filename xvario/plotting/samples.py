"""Pictures of the samples themselves: where they lie, how they are distributed, and their trend."""

from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from xvario import checks
from xvario.budgets import HeldPairs
from xvario.cloud import listed_pairs
from xvario.fields import PointField
from xvario.geometry import Sphere, unwrapped
from xvario.inputs.drift import read_drift
from xvario.inputs.samples import Request, read_samples, source_of
from xvario.lags import LagClasses, Polar, directions
from xvario.plotting import style
from xvario.summary import present_values
from xvario.trend import detrend

MOST_DOTS = 20_000


def plot_locations(asked: Request, ax: Axes | None) -> Axes:
    return _draw_map(style.axes(ax), asked, *_places(asked), _title(asked))


def plot_trend(asked: Request, degree: Any, covariates: Any, ax: Any) -> np.ndarray:
    places, values = _places(asked)
    residuals = _places(asked._replace(source=source_of(detrend(asked, read_drift(asked, degree, covariates)))))[1]
    left, right = axes = style.panels(ax, 2).ravel()[:2]
    trend, known = values - residuals, ~np.isnan(residuals)
    _draw_map(left, asked, places, trend, _title(asked)).set_title(f"trend of degree {degree}")
    if (
        len(places) == 2
        and known.sum() <= MOST_DOTS
        and np.linalg.matrix_rank(np.cov(places[:, known])) == 2
        and np.ptp(trend[known])
    ):
        left.use_sticky_edges = False
        left.tricontourf(*places[:, known], trend[known], 20, alpha=0.45, zorder=0, norm=left.collections[0].norm)
    extent = np.nanmax(np.abs(residuals))
    _draw_map(right, asked, places, residuals, _title(asked), cmap="RdBu_r", vmin=-extent, vmax=extent).set_title(
        "residuals"
    )
    return axes


def plot_histogram(data: Any, value: Any, bins: Any, ax: Axes | None) -> Axes:
    (title, values), ax = _distribution(data, value), style.axes(ax)
    bins = int(np.clip(2 * values.size ** (1 / 3), 5, 100)) if bins is None else checks.short("bins=", bins)
    if isinstance(bins, Integral):
        checks.count("bins", bins, most=MOST_DOTS)
    ax.hist(values, bins, color=style.COLOURS[0], edgecolor="white", linewidth=0.5)
    ax.axvline(values.mean(), color=style.COLOURS[1], label=f"mean {values.mean():.4g}")
    ax.axvline(np.median(values), color="0.15", linestyle="--", label=f"median {np.median(values):.4g}")
    ax.set(xlabel=title, ylabel="samples")
    ax.legend(frameon=False)
    return ax


def plot_probability(data: Any, value: Any, ax: Axes | None) -> Axes:
    (title, values), ax = _distribution(data, value), style.axes(ax)
    scores = special.ndtri((np.arange(values.size) + 0.625) / (values.size + 0.25))  # Blom's positions
    ax.plot(scores, np.sort(values), ".", color=style.COLOURS[0], rasterized=values.size > MOST_DOTS)
    ends = scores[[0, -1]]
    ax.plot(ends, values.mean() + values.std(ddof=1) * ends, color="0.15", label="normal, same mean and deviation")
    ax.set(xlabel="standard normal quantile", ylabel=title)
    ax.legend(frameon=False)
    return ax


def plot_hscatter(asked: Request, lag: Any, tolerance: Any, cones: dict[str, Any], ax: Axes | None) -> Axes:
    _places(asked)
    lag, tolerance = asked.space.length(lag), asked.space.length(tolerance)
    lag, aims = checks.number("lag", lag), directions(asked.space.geometry.ndim, **cones)
    tolerance = lag / 2 if tolerance is None else checks.number("lag_tolerance", tolerance, zero=True)
    limits = np.array([[lag], [max(lag - tolerance, 0)], [lag + tolerance]])
    field = PointField(asked, HeldPairs("An h-scatter plot", MOST_DOTS, 0))
    binning = Polar(LagClasses(limits[0], limits[1], limits[2], closed=tolerance != lag / 2), aims, field.slack, True)
    tail, head = field.values[asked.values[0]][listed_pairs(field, binning)[3:]]
    if tail.size < 2:
        raise ValueError(f"Fewer than two pairs are {lag:g} ± {tolerance:g} apart. Change lag= or lag_tolerance=.")
    ax = style.axes(ax)
    ends = (tail, head) if aims is not None else (np.append(tail, head), np.append(head, tail))  # both orientations
    ax.plot(*ends, ".", color=style.COLOURS[0], alpha=0.5, markeredgewidth=0, rasterized=True)
    ax.axline((tail[0], tail[0]), slope=1, color="0.15", linewidth=1)
    drawn = f"{tail.size:,} pairs" + " drawn at random" * (tail.size == MOST_DOTS)
    ax.set(xlabel=f"{_title(asked)} at the tail", ylabel=f"{_title(asked)} at the head", aspect="equal")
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


def _title(asked: Request) -> str:
    return style.with_units(str(asked.values[0]), asked.source.units(asked.values[0]))


def _distribution(data: Any, value: Any) -> tuple[str, np.ndarray]:
    source, found = present_values(data, value)
    (name, values), *others = found.items()
    if others or values.size < 2:
        raise ValueError(f"This plot takes one value= with two samples or more. There are {checks.listing(found)}.")
    return style.with_units(str(name), source.units(name)), values


def _places(asked: Request) -> tuple[np.ndarray, np.ndarray]:
    """The first two coordinates, and the values."""
    if asked.is_chunked():
        raise ValueError("This plot draws every sample. Select the part to show, and call .compute() on it.")
    samples = read_samples(asked)
    if len(asked.values) > 1 or samples.rows.labels.count > 1:
        raise ValueError("This plot shows one value at one set of places. Name one, and select one slice with sel.")
    places = samples.coordinates[:2].copy()
    if isinstance(asked.space.geometry, Sphere):
        places[0] = unwrapped(places[0])
    elif asked.space.is_time:
        places -= places.min()
    return places, samples.values[asked.values[0]]


def _draw_map(ax: Axes, asked: Request, places: np.ndarray, values: np.ndarray, title: str, **look: Any) -> Axes:
    names = [style.with_units(str(name), asked.source.units(name)) for name in asked.space.names]
    size = float(np.clip(8000 / values.size, 1, 36))
    if len(places) == 1:
        ax.scatter(places[0], values, size, style.COLOURS[0], linewidths=0)
        ax.set(xlabel=names[0], ylabel=title)
        return ax
    edge: Any = {"edgecolors": "0.4", "linewidths": 0.3 * (size > 9), "rasterized": values.size > MOST_DOTS}
    ax.figure.colorbar(
        ax.scatter(places[0], places[1], size, values, **edge | {"cmap": "viridis"} | look), ax=ax, label=title
    )
    on_sphere = isinstance(asked.space.geometry, Sphere)
    ax.set(
        xlabel=names[0], ylabel=names[1], aspect=1 / max(np.cos(np.radians(places[1].mean())), 0.2) if on_sphere else 1
    )
    ax.locator_params(nbins=5)
    return ax
