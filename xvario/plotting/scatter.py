"""Values against values: heads against tails, and observations against their estimates."""

import numpy as np
from matplotlib.axes import Axes

from xvario import checks
from xvario.aliases import Length, Table
from xvario.data.samples import read_samples
from xvario.data.selection import Selection
from xvario.empirical.cloud import listed_pairs
from xvario.empirical.pair_limit import PairLimit
from xvario.empirical.sampling import Sampling
from xvario.lags.direction_options import DirectionOptions
from xvario.lags.lag_classes import LagClasses
from xvario.lags.polar import Polar
from xvario.plotting import style
from xvario.plotting.locations import MOST_DOTS, placed_values, value_title
from xvario.plotting.style import Panels


def plot_hscatter(
    selection: Selection,
    lag: Length | None,
    tolerance: Length | None,
    direction_options: DirectionOptions,
    ax: Axes | None,
) -> Axes:
    placed_values(selection)
    centre = checks.number("lag", selection.space.length(lag))
    half = (
        centre / 2
        if tolerance is None
        else checks.number("lag_tolerance", selection.space.length(tolerance), zero=True)
    )
    directions, samples = direction_options.directions(selection.space.geometry.ndim), read_samples(selection)
    one_class = LagClasses(
        np.array([centre]), np.array([max(centre - half, 0)]), np.array([centre + half]), closed=half != centre / 2
    )
    binning = Polar(one_class, directions, samples.rounding_error, oriented=True)
    pair_limit = PairLimit("An h-scatter plot", Sampling(sample=MOST_DOTS, seed=0))
    tail, head = samples.values[selection.values[0]][listed_pairs(samples, binning, pair_limit)[3:]]
    if tail.size < 2:
        raise ValueError(f"Fewer than two pairs are {centre:g} ± {half:g} apart. Change lag= or lag_tolerance=.")
    ax = style.axes(ax)
    ends = (
        (tail, head) if directions is not None else (np.append(tail, head), np.append(head, tail))
    )  # both orientations
    ax.plot(*ends, ".", color=style.COLOURS[0], alpha=0.5, markeredgewidth=0, rasterized=True)
    ax.axline((tail[0], tail[0]), slope=1, color="0.15", linewidth=1)
    drawn = f"{tail.size:,} pairs drawn at random" if tail.size == MOST_DOTS else f"{tail.size:,} pairs"
    ax.set(
        xlabel=f"{value_title(selection)} at the tail", ylabel=f"{value_title(selection)} at the head", aspect="equal"
    )
    ax.set_title(f"lag {centre:g} ± {half:g}: {drawn}, γ = {np.mean((head - tail) ** 2) / 2:.3g}", fontsize="medium")
    return ax


def plot_validation(table: Table, ax: Panels | None) -> Axes:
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
