"""What the pictures hold."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xvario

pytestmark = pytest.mark.filterwarnings("ignore::xvario.FitWarning")
ASH = xvario.datasets.coalash()


@pytest.mark.parametrize("data", [ASH, ASH.to_xarray()])
def test_each_direction_gets_its_points_and_its_own_curve(data):
    table = ASH.vario.empirical(azimuth=[0, 90], bins=6)
    fit = table.vario.fit("spherical")
    ax = plt.subplots()[1]
    assert data.vario.empirical(azimuth=[0, 90], bins=6).vario.plot(model=fit[::-1], ax=ax) is ax
    _, east, _, curve = ax.lines
    np.testing.assert_allclose(east.get_xydata(), table.loc[90, ["distance", "gamma"]])
    np.testing.assert_allclose(curve.get_ydata(), fit.loc[[90]].vario.model()(curve.get_xdata()))
    assert curve.get_color() == east.get_color()


def test_cloud_and_map():
    assert len(ASH.vario.cloud(maxlag=1).vario.plot().lines[0].get_xdata()) == 369
    assert ASH.vario.map(maxlag=3, step=1).vario.plot().collections[0].get_array().shape == (7, 7)


def test_samples_are_not_a_result():
    with pytest.raises(TypeError, match="empirical"):
        ASH.vario.plot()


def test_circles_set_the_largest_values_aside():
    grid = xr.DataArray([[0, 1, 4], [20, 21, 500]], {"y": [30, 10], "x": [0, 10, 20]}, name="v")
    ax = grid.vario.plot.circles()
    plain, outer, inner = ax.collections
    assert plain.get_offsets().tolist() == [[10, 30], [20, 30], [0, 10]]
    np.testing.assert_allclose((plain.get_widths() / 10) ** 2, [1 / 20, 4 / 20, 1])
    assert outer.get_offsets().tolist() == inner.get_offsets().tolist() == [[10, 10], [20, 10]]
    assert not ax.yaxis_inverted()
    assert "2 set aside" in ax.get_legend().get_texts()[1].get_text()
    assert len(grid.vario.plot.circles(tolerance=0).collections) == 1
    assert not (0 * grid).vario.plot.circles().collections
    with pytest.raises(ValueError, match="'v' has negative"):
        (grid - 1).vario.plot.circles()
