"""Summary statistics against scipy's."""

import numpy as np
import pytest
import xarray as xr
from helpers.simulation import scattered
from scipy import stats


def test_describe():
    frame = scattered().assign(constant=2, empty=np.nan)
    table, v = frame.vario.describe(), frame.v.to_numpy()
    classes = round(4 * (0.75 * 79**2) ** 0.2)
    counts = np.histogram(stats.norm.cdf(v, v.mean(), v.std(ddof=1)), classes, (0, 1))[0]
    expected = {"std": v.std(ddof=1), "skewness": stats.skew(v), "kurtosis": stats.kurtosis(v)}
    expected |= {"shapiro_p": stats.shapiro(v).pvalue, "chi_square_p": stats.chisquare(counts, ddof=2).pvalue}
    assert table.loc["v", list(expected)].to_dict() == pytest.approx(expected)
    assert table["count"].to_dict() == {"v": 80, "constant": 80, "empty": 0}
    xr.testing.assert_allclose(frame.reset_index(drop=True).to_xarray().vario.describe(), table.to_xarray())
