"""Methods that draw."""

from typing import TYPE_CHECKING, Any

from xvario.accessors.base import Accessor, Names
from xvario.inputs.samples import request
from xvario.results import kind_of, read_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots(Accessor):
    """The pictures of an object, reached as ``obj.vario.plot``."""

    def __call__(self, model: Any = None, ax: "Axes | None" = None) -> "Axes":
        """Draw what the table holds: a variogram, a cloud or a map.

        Parameters
        ----------
        model : Model or table from `fit`, optional
            Drawn as a curve. A fit of several groups gives each group its own best model.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xvario
        >>> table = xvario.datasets.coalash().vario.empirical("coalash")
        >>> table.vario.plot(model=table.vario.fit("spherical", fix={"range": 10})).get_ylabel()
        'semivariance of coalash'
        """
        kind = kind_of(self._data)
        if kind is None or kind == "fit":
            raise TypeError(
                "plot() draws the result of empirical(), cloud() or map(). Call it on one of those, "
                "and pass a fit as model=."
            )
        from xvario.plotting.map import plot_map
        from xvario.plotting.variogram import plot_variogram

        result = read_result(self._data, kind)
        if kind != "map":
            return plot_variogram(result, model, ax)
        if model is not None:
            raise ValueError("A map plot draws no model curve. Leave out model=.")
        return plot_map(result, ax)

    def circles(
        self, value: Names = None, tolerance: float = 0.05, *, coords: Names = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw each cell of a grid or lattice as a circle whose area is value / maxval of the full circle.

        maxval starts at the largest value. While smallest / maxval is below `tolerance`, the largest
        remaining value is set aside, to be drawn as a circle within a circle, and maxval drops to the
        next one. Zeros are not drawn and do not count as the smallest. North is up.

        Parameters
        ----------
        value : name, optional
            As in `empirical`. It must not be negative.
        tolerance : float, default 0.05
            The least share of the full circle that the smallest one may have.
        coords : list of names, optional
            As in `empirical`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xvario
        >>> xvario.datasets.coalash().vario.plot.circles("coalash", tolerance=0.55).get_title()
        'coalash'
        """
        from xvario.plotting.circles import plot_circles

        return plot_circles(request(self._data, value, coords, None), tolerance, ax)
