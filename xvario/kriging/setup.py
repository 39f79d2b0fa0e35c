"""From the keywords of `krige` and what a fit says of itself, to a kriging system."""

import math
from collections.abc import Hashable

import numpy as np

from xvario import checks
from xvario.data.blocks.sample_block import SampleBlock
from xvario.data.drift import Drift, read_drift
from xvario.data.samples import read_samples
from xvario.data.selection import Selection
from xvario.data.sources import cf
from xvario.data.space import Space
from xvario.kriging.kriging import MOST_FACTORISED, MOST_NEIGHBOURS, Kriging
from xvario.kriging.kriging_options import KrigingOptions
from xvario.kriging.places import Places
from xvario.lags.sphere import Sphere
from xvario.models.model import Model
from xvario.tables.fit_rows import read_model, scaled
from xvario.tables.origin import Origin

_OVERRULE = "To use its numbers all the same, pass fit.vario.model()."


class Setup:
    """The complete samples, their drift and their kriging system. Each estimate leaves `left_out` places out."""

    def __init__(self, selection: Selection, options: KrigingOptions, left_out: int) -> None:
        model, origin = read_model(options.model)
        mean = None if options.mean is None else float(checks.numbers("mean", options.mean).item())
        check_origin(origin, selection.space)
        _check_model(model, selection.space, mean)
        if options.names_the_mean:
            self.drift = read_drift(selection, options.degree or 0, options.covariates)
        else:
            self.drift = fitted_drift(selection, origin)
        if selection.is_chunked(self.drift.covariates):
            raise ValueError("Kriging needs its samples in memory. Call .compute() on them; at= may stay chunked.")
        self.samples = samples = read_samples(self.drift.coded(selection), self.drift.covariates)
        if len(selection.values) != 1 or samples.labels.count != 1:
            raise ValueError("Kriging takes one value at one set of places. Name one, and select one slice with sel.")

        block = SampleBlock.of(samples)
        self.used = _complete_samples(block, self.drift)
        self.places = places = Places(
            selection.space.geometry, block.predictors[:, self.used], block.values[0, self.used], self.drift.terms
        )
        if origin.is_standardized:
            model = scaled(model, places.variance(about_drift=bool(origin.degree or origin.covariates)))
        self.kriging = Kriging(places, model, mean, _neighbours(options.neighbors, places.count - left_out))
        self.attrs = selection.attrs() | {"model": repr(model), "samples_dropped": samples.dropped}
        self.attrs["samples_averaged"] = self.used.size - places.count
        if not self.drift.is_constant:
            self.attrs |= {"degree": self.drift.degree, "covariates": ", ".join(map(str, self.drift.covariates))}


def fitted_drift(selection: Selection, origin: Origin) -> Drift:
    """The drift that a fit was made with, among the names of these samples."""
    named: dict[str, Hashable] = {str(name): name for name in selection.source.names}
    if missing := [name for name in origin.covariates if name not in named]:
        raise ValueError(
            f"The fit is of the residuals from {checks.listing(missing)}, which the samples lack. Add it to them, "
            "or name another drift with degree= or covariates=."
        )
    covariates, classes = ([named[name] for name in names] for names in (origin.covariates, origin.classes))
    return read_drift(selection, origin.degree, covariates, classes)


def _complete_samples(block: SampleBlock, drift: Drift) -> np.ndarray:
    used = next((used for _, used in block.series()), np.empty(0, int))
    if lacking := np.count_nonzero(~np.isnan(block.values)) - used.size:
        fault = f"{lacking:,} samples lack a value of {checks.listing(drift.covariates)}"
        if used.size < 2:
            raise ValueError(f"{fault}, which leaves too few to krige. Fill the gaps, or pass degree=0 for no drift.")
        checks.warn(f"{fault}, and are left out of the kriging.")
    return used


def _neighbours(wanted: int | None, available: int) -> int | None:
    """None stands for all."""
    if available < 1:
        raise ValueError("All samples lie at one place, so none can be estimated from others. Check coords=.")
    if wanted is not None and wanted < available:
        return checks.count("neighbors", wanted, most=MOST_NEIGHBOURS)
    if available > MOST_FACTORISED:
        raise ValueError(
            f"{available:,} samples are too many for one kriging system (the limit is {MOST_FACTORISED:,}). "
            "Use the nearest ones, for example with neighbors=32."
        )
    return None


def check_origin(origin: Origin, space: Space) -> None:
    if not origin.is_of_the_values:
        raise ValueError(
            f"This fit is of a {origin.fitted_to}, which is not the variogram of the values, so kriging with it would "
            f"give wrong variances. Fit the default estimator, or a robust one such as 'cressie'. {_OVERRULE}"
        )
    on_sphere = isinstance(space.geometry, Sphere)
    if origin.geographic not in (None, on_sphere):
        sphere, flat = "in km on the sphere", "in the units of flat coordinates, such as metres or plain degrees"
        raise ValueError(
            f"The fit's distances are {sphere if origin.geographic else flat}, but the samples' are "
            f"{sphere if on_sphere else flat}. Use the same coords= and geographic= in both calls. {_OVERRULE}"
        )
    fitted, own = cf.metres_in(origin.distance_units), cf.metres_in(space.units)
    if fitted and own and not math.isclose(fitted, own, rel_tol=1e-5):
        raise ValueError(
            f"The fit's distances are in {origin.distance_units}, but the samples' are in {space.units}. "
            f"Convert the coordinates, or fit these samples. {_OVERRULE}"
        )


def _check_model(model: Model, space: Space, mean: float | None) -> None:
    if mean is not None and not np.isfinite(model.sill):
        raise ValueError("Simple kriging needs a model with a sill. Leave out mean=.")
    if not model.is_isotropic and space.geometry.ndim > 3:
        raise ValueError("An anisotropic model has at most three axes. Name fewer in coords=.")
    for each in model.structures:
        if space.geometry.ndim > each.most_dimensions:
            raise ValueError(f"The {each.name} model is not valid in {space.geometry.ndim} dimensions. Choose another.")
        if isinstance(space.geometry, Sphere) and not each.valid_on_sphere(
            each.range if each.has_sill else np.inf, each.shape_value
        ):
            checks.warn(f"This {each.name} model is not valid with great-circle distance; variances may be wrong.")
