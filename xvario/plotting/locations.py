"""Pictures of where the samples lie, and of their trend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from xvario.aliases import Names
from xvario.data.drift import read_drift
from xvario.data.samples import read_samples
from xvario.data.selection import Selection, source_of
from xvario.lags.sphere import Sphere, unwrapped
from xvario.plotting import style
from xvario.plotting.style import Panels
from xvario.transforms.detrend import detrend

MOST_DOTS = 20_000


def plot_locations(selection: Selection, ax: Axes | None) -> Axes:
    return _draw_map(style.axes(ax), selection, *placed_values(selection), value_title(selection))


def plot_trend(selection: Selection, degree: int, covariates: Names, ax: Panels | None) -> np.ndarray:
    places, values = placed_values(selection)
    residuals = placed_values(
        selection._replace(source=source_of(detrend(selection, read_drift(selection, degree, covariates))))
    )[1]
    left, right = axes = style.panels(ax, 2).ravel()[:2]
    trend, known = values - residuals, ~np.isnan(residuals)
    _draw_map(left, selection, places, trend, value_title(selection)).set_title(f"trend of degree {degree}")
    if (
        len(places) == 2
        and known.sum() <= MOST_DOTS
        and np.linalg.matrix_rank(np.cov(places[:, known])) == 2
        and np.ptp(trend[known])
    ):
        left.use_sticky_edges = False
        left.tricontourf(*places[:, known], trend[known], 20, alpha=0.45, zorder=0, norm=left.collections[0].norm)
    extent = np.nanmax(np.abs(residuals))
    _draw_map(
        right, selection, places, residuals, value_title(selection), cmap="RdBu_r", vmin=-extent, vmax=extent
    ).set_title("residuals")
    return axes


def value_title(selection: Selection) -> str:
    return style.with_units(str(selection.values[0]), selection.source.units(selection.values[0]))


def placed_values(selection: Selection) -> tuple[np.ndarray, np.ndarray]:
    """The first two coordinates, and the values."""
    if selection.is_chunked():
        raise ValueError("This plot draws every sample. Select the part to show, and call .compute() on it.")
    samples = read_samples(selection)
    if len(selection.values) > 1 or samples.labels.count > 1:
        raise ValueError("This plot shows one value at one set of places. Name one, and select one slice with sel.")
    places = samples.coordinates[:2].copy()
    if isinstance(selection.space.geometry, Sphere):
        places[0] = unwrapped(places[0])
    elif selection.space.is_time:
        places -= places.min()
    return places, samples.values[selection.values[0]]


def _draw_map(ax: Axes, selection: Selection, places: np.ndarray, values: np.ndarray, title: str, **look: Any) -> Axes:
    names = [style.with_units(str(name), selection.source.units(name)) for name in selection.space.names]
    size = float(np.clip(8000 / values.size, 1, 36))
    if len(places) == 1:
        ax.scatter(places[0], values, size, style.COLOURS[0], linewidths=0)
        ax.set(xlabel=names[0], ylabel=title)
        return ax
    edge: Any = {"edgecolors": "0.4", "linewidths": 0.3 * (size > 9), "rasterized": values.size > MOST_DOTS}
    ax.figure.colorbar(
        ax.scatter(places[0], places[1], size, values, **edge | {"cmap": "viridis"} | look), ax=ax, label=title
    )
    on_sphere = isinstance(selection.space.geometry, Sphere)
    ax.set(
        xlabel=names[0], ylabel=names[1], aspect=1 / max(np.cos(np.radians(places[1].mean())), 0.2) if on_sphere else 1
    )
    ax.locator_params(nbins=5)
    return ax
