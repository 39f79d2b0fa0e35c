"""A user's text is never read as mathematics."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xvario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of fits to noise

NAME = r"$\nonsense_$"  # no formula, so drawing it as one fails
ASH = xvario.datasets.coalash().rename(columns={"coalash": NAME})
ASH = ASH.assign(side=np.where(ASH["x"] > 7, NAME, "west"), other=ASH[NAME] ** 2)
AXIS = {"units": NAME}
GRID = xr.DataArray(
    np.random.default_rng(0).normal(size=(12, 12)),
    {"y": ("y", np.arange(12.0), AXIS), "x": ("x", np.arange(12.0), AXIS)},
    ("y", "x"),
    name=NAME,
    attrs={"units": NAME},
)
PLOTS = {
    "groups": lambda: ASH.vario.empirical(NAME, by="side").vario.plot(),
    "cross": lambda: ASH.vario.empirical([NAME, "other"], cross=True).vario.plot(),
    "cloud": lambda: ASH.vario.cloud(NAME, maxlag=2).vario.plot(),
    "units": lambda: GRID.vario.empirical().vario.plot(),
    "map": lambda: GRID.vario.map().vario.plot(),
    "fit": lambda: ASH.vario.plot(model=ASH.vario.fit("spherical", value=NAME)),
}


@pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)
def test_a_dollar_sign_stays_text(plot):
    plot()
    figure = plt.gcf()
    figure.canvas.draw()
    assert any("nonsense" in each.get_text() for each in figure.findobj(plt.Text))
