"""Methods that draw."""

from typing import TYPE_CHECKING, Any

from xvario.accessors.base import Accessor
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
