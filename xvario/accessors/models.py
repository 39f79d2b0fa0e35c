"""Methods that fit models."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask
import xarray as xr

from xvario import checks
from xvario.accessors.base import Accessor, Names, Table
from xvario.accessors.samples import SampleMethods
from xvario.chunked.fits import lazy_fit
from xvario.fitting.fit import fit
from xvario.fitting.rows import as_model
from xvario.models.model import Model
from xvario.results import kind_of, read_result
from xvario.variograms import METHODS


class ModelMethods(Accessor):
    def fit(
        self,
        model: str | Sequence[str] = "auto",
        *,
        weights: Hashable | None = None,
        fix: Mapping[str, float] | None = None,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        at: str = "distance",
        method: str = "wls",
        criterion: str = "aic",
        value: Names = None,
        **empirical: Any,
    ) -> Table:
        """Fit a nugget plus a structure to a variogram, a cloud, or straight to samples.

        No starting values are needed, and units do not matter: the range is searched globally, and
        for each range the sills are solved exactly and kept non-negative. Empty classes are ignored.

        Parameters
        ----------
        model : str or list of str, default "auto"
            "spherical", "exponential" or "gaussian"; a list of candidates; or "auto" for all that are
            valid in the data's dimension. Remove the nugget with ``fix={"nugget": 0}``.
        weights : str, optional
            Of the squared residuals: "pairs_over_h2" (the default), "pairs", "pairs_squared",
            "cressie" (pairs over the model squared, iterated), "none" (a cloud's default), or the
            name of a column.
        fix, bounds : dict, optional
            By parameter name: ``{"range": 10}``, ``{"nugget": (0.1, None)}``. The names are
            ``nugget``, ``psill``, ``sill``, and ``range`` or ``scale``.
        at : {"distance", "lag"}, default "distance"
            Which column is h.
        method : {"wls"}, default "wls"
            Weighted least squares.
        criterion : {"aic", "residual_variance", "sse"}, default "aic"
            How candidates are ranked.
        value, **empirical
            On samples: passed to `empirical`.

        Returns
        -------
        DataFrame or Dataset
            One row a group; several candidates add a level ``rank``, best first. Columns: ``model``,
            ``nugget``, ``psill``, ``range``, ``scale``, ``sill``, a ``_se`` for each free parameter,
            ``sse``, ``residual_variance``, ``aic``, ``converged`` and ``warning``.

        Warns
        -----
        FitWarning
            Once, if any group's best fit has a ``warning``.

        Examples
        --------
        >>> import xvario
        >>> table = xvario.datasets.coalash().vario.empirical("coalash", lag=1, nlags=9)
        >>> fit = table.vario.fit("spherical", fix={"range": 10}, weights="pairs_squared", at="lag")
        >>> fit[["model", "nugget", "psill", "range"]].round(4)
               model  nugget   psill  range
        0  spherical  1.0955  0.5396   10.0
        """
        if checks.choice("method", method, ("wls", *METHODS)) != "wls":
            empirical["method"] = method
        table, kind = self._data, kind_of(self._data) if value is None else None
        if kind is None:
            table, kind = SampleMethods(self._data).empirical(value, **empirical), "variogram"
        elif empirical:
            raise TypeError(
                f"fit() on a table takes no {checks.listing(empirical)}. Keywords of empirical() apply to "
                "samples; to fit part of a table, select its rows first."
            )
        settings = (model, weights, fix, bounds, at, criterion)
        if isinstance(table, xr.Dataset) and dask.is_dask_collection(table) and kind == "variogram":
            return lazy_fit(table, ["lag"], lambda chunk: fit(read_result(chunk, "variogram"), *settings, partial=True))
        return fit(read_result(table, kind), *settings)

    def model(self) -> Model:
        """The best row of a fit, as a `Model`.

        Returns
        -------
        Model

        Examples
        --------
        >>> import xvario
        >>> fit = xvario.datasets.coalash().vario.fit("spherical", fix={"range": 10})
        >>> fit.vario.model()
        Nugget(1.0...) + Spherical(psill=0.5..., range=10.0)
        """
        return as_model(self._data)
