"""Methods that fit models."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask
import xarray as xr

from xvario import checks
from xvario.accessors.base import Accessor, Names, Table
from xvario.accessors.samples import SampleMethods
from xvario.chunked.fits import lazy_fit
from xvario.fitting.candidates import Choices
from xvario.fitting.fit import fit_table, joined_levels
from xvario.fitting.likelihood import fit_samples
from xvario.fitting.rows import as_model
from xvario.inputs.samples import request
from xvario.models.model import Model
from xvario.results import kind_of, names_in
from xvario.tables import MAP_LEVELS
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
        anisotropy: str | None = None,
        method: str = "wls",
        criterion: str = "aic",
        value: Names = None,
        degree: int | None = None,
        covariates: Names = None,
        **empirical: Any,
    ) -> Table:
        """Fit models to a variogram, a covariance, a map or a cloud, or straight to samples.

        No starting values are needed, and units do not matter: ranges are searched globally, and for
        each the sills are solved exactly and kept non-negative. Empty classes are ignored. A cross
        table gives a linear model of coregionalization.

        Parameters
        ----------
        model : str or list of str, default "auto"
            A name such as "spherical"; a nested sum such as "spherical + exponential"; a list of
            candidates; or "auto", for whichever of spherical, exponential and gaussian are valid for
            the data. A nugget is always included: remove it with ``fix={"nugget": 0}``.
        weights : str, optional
            Of the squared residuals: "pairs_over_h2" (the default), "pairs", "pairs_squared",
            "cressie" (pairs over the model squared, iterated), "none" (a cloud's default), or the
            name of a column.
        fix, bounds : dict, optional
            By the name of a parameter's column: ``{"range": 10}``, ``{"range_2": (50, None)}``.
        at : {"distance", "lag"}, default "distance"
            Which column is h.
        anisotropy : {None, "geometric", "zonal"}, optional
            None fits each direction alone. "geometric" fits them together, and adds ``azimuth`` and
            ``ratio``, and in 3-D ``dip`` and ``ratio_vertical``. "zonal" lets the sill change with
            direction too.
        method : {"wls", "ml", "reml"}, default "wls"
            Weighted least squares or, on samples, maximum likelihood and its restricted form. On
            samples, a method of `empirical` is passed on to it.
        criterion : {"aic", "residual_variance", "sse"}, default "aic"
            How candidates are ranked.
        value : name or list of names, optional
            On samples: what to fit.
        degree, covariates : int and names, optional
            On samples: the mean, as in `detrend`. It defaults to a constant.
        **empirical
            On samples: passed to `empirical`. Likelihood takes `coords`, `geographic` and `by`.

        Returns
        -------
        DataFrame or Dataset
            One row a group; several candidates add a level ``rank``, best first. Columns: ``model``,
            ``nugget``, ``psill``, ``range``, ``scale``, ``sill``, shape parameters, a ``_se`` for each
            free parameter, ``sse``, ``residual_variance``, ``aic``, ``converged`` and ``warning``.
            Nested structures are numbered by rising range. Likelihood adds ``log_likelihood``, and
            ``likelihood``, which is "exact" or "vecchia".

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
        choices = Choices(model, fix, bounds, anisotropy, criterion)
        table, kind = self._data, kind_of(self._data) if value is None else None
        if checks.choice("method", method, ("wls", "ml", "reml", *METHODS)) in METHODS:
            empirical["method"] = method
        likelihood, has_trend = method in ("ml", "reml"), degree is not None or covariates is not None
        if kind is not None and (empirical or likelihood or has_trend):
            given = checks.listing(empirical) or (f"method={method!r}" if likelihood else "degree= or covariates=")
            raise TypeError(f"fit() on a table takes no {given}. Call it on the samples, with value=.")
        places = {name: empirical.get(name) for name in ("coords", "geographic", "by")}
        if likelihood:
            if unused := [
                *empirical.keys() - places.keys(),
                *["weights"] * (weights is not None),
                *["at"] * (at != "distance"),
            ]:
                raise TypeError(
                    f"method={method!r} uses no lag classes or weights. Leave out {checks.listing(unused)}."
                )
            return fit_samples(request(table, value, **places), choices, method, degree or 0, covariates)
        if kind is None:
            if value is None and "gamma" in (names := names_in(table)) and not names & {"x", "lon"}:
                raise ValueError(
                    "A table to fit needs the columns 'distance', 'gamma' and 'pairs'; rename them so. If these are "
                    "samples, name one with value=."
                )
            samples = SampleMethods(table)
            if has_trend:
                samples = SampleMethods(samples.detrend(value, degree or 0, covariates, **places))
            table, kind = samples.empirical(value, **empirical), "variogram"
        fit = functools.partial(fit_table, kind=kind, choices=choices, weights=weights, at=at)
        if isinstance(table, xr.Dataset) and dask.is_dask_collection(table) and kind in ("variogram", "map"):
            whole = [dim for dim in ("lag", *MAP_LEVELS, *joined_levels(table, kind, choices)) if dim in table.dims]
            return lazy_fit(table, whole, functools.partial(fit, partial=True))
        return fit(table)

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
