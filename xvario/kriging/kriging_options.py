"""The keywords of `krige` and `cross_validate`."""

from dataclasses import dataclass

from xvario import checks
from xvario.aliases import Names, Table
from xvario.models.model import Model


@dataclass(frozen=True, kw_only=True)
class KrigingOptions:
    model: Model | Table | None
    neighbors: int | None = None
    mean: float | None = None
    degree: int | None = None
    covariates: Names = None

    def __post_init__(self) -> None:
        if self.model is None:
            raise TypeError(
                "Kriging needs model=: a fit, or a Model. If the value is left out, give the model by keyword."
            )
        if self.neighbors is not None:
            checks.count("neighbors", self.neighbors)
        if self.mean is not None and (self.degree or checks.as_list(self.covariates)):
            raise ValueError(
                "mean= is a known constant, while degree= and covariates= estimate a drift. Give only one."
            )

    @property
    def names_the_mean(self) -> bool:
        return not (self.mean is None and self.degree is None and self.covariates is None)
