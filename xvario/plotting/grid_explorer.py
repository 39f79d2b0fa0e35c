"""The dialog for a grid: head and tail, direction, lags and measure."""

from collections.abc import Hashable, Iterable

import matplotlib.pyplot as plt
from matplotlib.widgets import RadioButtons, Slider

from xvario.data.gridding import raster_for
from xvario.data.selection import Selection
from xvario.empirical.along import along
from xvario.empirical.measure import Measure
from xvario.plotting import style
from xvario.plotting.circles import plot_circles
from xvario.plotting.estimates import plot_variogram
from xvario.plotting.locations import plot_locations
from xvario.tables.result import read_result

DIRECTIONS = {"north": (0, 1), "east": (1, 0), "north-east": (1, 1), "south-east": (1, -1)}
MEASURES = {
    "semivariogram": "matheron",
    "pseudo cross": "pseudo",
    "covariogram": "covariance",
    "correlogram": "correlogram",
    "general relative": "general_relative",
}


class GridExplorer:
    """The variogram of a grid along a step, its head and tail means, and the head variable's circle plot.

    Keep a reference to it, or its widgets stop.

    Attributes
    ----------
    table : DataFrame or Dataset
        The result on show, as from `along`.
    figure, tail, head, direction, measure, nlags, tolerance
        The figure and its widgets.
    """

    def __init__(self, selection: Selection) -> None:
        raster = raster_for(selection, "explore() on samples", "Explore the result of empirical()")
        if (
            len(raster.grid.axes) < 2
            or raster.values[selection.values[0]].size != raster.grid.axes[0].size * raster.grid.axes[1].size
            or selection.is_chunked()
        ):
            raise ValueError("explore() shows one 2-D layer in memory. Select it first, with sel, isel or query.")
        self._asked, self._names = selection, {style.as_text(name): name for name in selection.values}
        self.figure = figure = plt.figure(figsize=(13, 7))
        self._variogram, self._means = figure.add_axes((0.24, 0.56, 0.3, 0.39)), figure.add_axes((0.24, 0.2, 0.3, 0.27))
        self._data = figure.add_axes((0.59, 0.2, 0.25, 0.75))

        def choice(title: str, bottom: float, labels: Iterable[str]) -> RadioButtons:
            buttons = RadioButtons(figure.add_axes((0.02, bottom, 0.14, 0.19), title=title), list(labels))
            buttons.on_clicked(self._redraw)
            return buttons

        self.tail, self.head = choice("tail", 0.76, self._names), choice("head", 0.515, self._names)
        self.direction, self.measure = choice("direction", 0.27, DIRECTIONS), choice("measure", 0.025, MEASURES)
        most = max(max(raster.grid.lattice.shape) - 1, 2)
        self.nlags = Slider(figure.add_axes((0.24, 0.05, 0.3, 0.04)), "lags", 1, most, valinit=min(10, most), valstep=1)
        self.tolerance = Slider(figure.add_axes((0.66, 0.05, 0.24, 0.04)), "tolerance", 0, 1, valinit=0.05)
        self.nlags.on_changed(self._redraw)
        self.tolerance.on_changed(self._draw_data)
        self._redraw()

    def _chosen(self, *buttons: RadioButtons) -> Selection:
        names: list[Hashable] = list(dict.fromkeys(self._names[each.value_selected] for each in buttons))
        return self._asked._replace(values=names, listed=False)

    def _redraw(self, _: str | float | None = None) -> None:
        selection, estimator = self._chosen(self.tail, self.head), MEASURES[self.measure.value_selected]
        measure = Measure(estimator=estimator, tail_to_head=len(selection.values) == 2)
        self.table = along(selection, measure, DIRECTIONS[self.direction.value_selected], int(self.nlags.val))
        result = read_result(self.table, "variogram")
        self._variogram.clear()
        plot_variogram(result, None, self._variogram)
        self._means.clear()
        for at, end in enumerate(("tail", "head")):
            look = {"marker": style.MARKERS[at], "color": style.COLOURS[at], "label": end}
            self._means.plot(result.rows["distance"], result.rows[f"{end}_mean"], **look)  # type: ignore[arg-type]
        self._means.set(xlabel=self._variogram.get_xlabel(), ylabel="mean", xlim=self._variogram.get_xlim())
        self._means.legend(frameon=False)
        self._draw_data()

    def _draw_data(self, _: str | float | None = None) -> None:
        for collection in self._data.collections:
            if collection.colorbar is not None:
                collection.colorbar.remove()
        self._data.clear()
        try:
            plot_circles(self._chosen(self.head), float(self.tolerance.val), self._data)
        except ValueError:  # negative values, or too many cells, have no circles
            plot_locations(self._chosen(self.head), self._data).set_title(
                "no circles: negative values or too many cells", fontsize="medium"
            )
        self.figure.canvas.draw_idle()
