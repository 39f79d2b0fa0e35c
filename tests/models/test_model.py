"""Models as values: arithmetic, labels, storage."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xvario

MODEL = xvario.Nugget(1) + xvario.Exponential(psill=2, scale=100) + xvario.Gaussian(psill=0.5, range=7)


def test_the_curve():
    assert MODEL([0, 1e-12, 300]) == pytest.approx([0, 1, 1.5 + 2 * (1 - np.exp(-3))])
    assert MODEL.covariance(0) == MODEL.sill == 3.5
    assert np.isnan(MODEL(np.nan))
    with pytest.raises(ValueError, match="negative"):
        MODEL(-1)


def test_labels_are_kept():
    assert MODEL(pd.Series([1.0], ["a"])).index.tolist() == ["a"]
    assert MODEL(xr.DataArray([1.0], {"h": [5]})).h.item() == 5


def test_a_model_is_a_value():
    copies = pickle.loads(pickle.dumps(MODEL)), xvario.Model.from_json(MODEL.to_json()), eval(repr(MODEL), vars(xvario))
    assert {MODEL, *copies} == {MODEL}
    assert xvario.Exponential(psill=2, scale=100) == xvario.Exponential(psill=2, range=300)
    assert MODEL + xvario.Nugget(1) != MODEL
    with pytest.raises(AttributeError):
        MODEL.nugget = 2


def test_json_of_version_1_opens():
    text = '{"version": 1, "nugget": 1.0, "structures": [{"model": "exponential", "psill": 2.0, "scale": 100.0}]}'
    assert xvario.Model.from_json(text) == xvario.Nugget(1) + xvario.Exponential(psill=2, range=300)
    with pytest.raises(ValueError, match="version 99"):
        xvario.Model.from_json(text.replace('"version": 1', '"version": 99'))


@pytest.mark.parametrize("arguments", [{"psill": -1, "range": 1}, {"psill": 1}, {"psill": 1, "range": 1, "scale": 1}])
def test_bad_parameters(arguments):
    with pytest.raises((ValueError, TypeError), match=r"psill=|range="):
        xvario.Spherical(**arguments)
