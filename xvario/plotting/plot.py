"""Which picture an object gets."""

from xvario.aliases import Data, Names
from xvario.plotting.estimates import plot_variogram
from xvario.plotting.fitted import plot_fitted
from xvario.plotting.lag_map import plot_map
from xvario.plotting.model_curves import Models
from xvario.plotting.scatter import plot_validation
from xvario.plotting.style import Panels
from xvario.tables.kinds import kind_of, names_in
from xvario.tables.result import read_result


def plot(data: Data, model: Models, ax: Panels | None, value: Names) -> Panels:
    kind = kind_of(data)
    if kind is None and {"observed", "estimate", "zscore"} <= names_in(data):
        return plot_validation(data, ax)
    if kind is None and model is not None:
        return plot_fitted(data, model, value, ax)
    if kind is None or kind == "fit":
        raise TypeError(
            "plot() draws a result, such as that of empirical(), or a fit over its samples, as in "
            "samples.vario.plot(model=fit). For samples alone, use plot.locations() or plot.histogram()."
        )
    if value is not None:
        raise TypeError("value= is for samples, but this is a result already. Select its rows with query or sel.")
    draw = plot_map if kind == "map" else plot_variogram
    return draw(read_result(data, kind), model, ax)
