"""A whole study of the coal ash data, from summary to kriged map. Saves study.png."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xvario

ash = xvario.datasets.coalash()
print(ash.vario.describe("coalash").T, end="\n\n")

# Ash falls from west to east, so the directions are compared on the residuals from a plane.
table = ash.vario.detrend("coalash").vario.empirical("coalash", lag=1, nlags=10, azimuth=[0, 45, 90, 135])

# The fit remembers that plane, and kriging takes it as the drift.
fit = ash.vario.fit(value="coalash", degree=1)
print(fit[["model", "method", "nugget", "psill", "range", "cv_rmse", "cv_z2", "warning"]])
validation = ash.vario.cross_validate("coalash", fit)
grid = xr.Dataset(coords={"y": np.arange(0.6, 23.5, 0.25), "x": np.arange(0.6, 16.5, 0.25)})
kriged = ash.vario.krige("coalash", fit, at=grid)

figure, axes = plt.subplots(2, 3, figsize=(15, 9), layout="constrained")
ash.vario.plot.histogram("coalash", ax=axes[0, 0])
ash.vario.plot.trend("coalash", ax=axes[0, 1:])
table.vario.plot(model=fit.vario.model(), ax=axes[1, 0])
validation.vario.plot(ax=axes[1, 1])
kriged["estimate"].plot(ax=axes[1, 2])
axes[1, 2].set(aspect="equal", title="kriged ash")
figure.savefig("study.png", dpi=100)
print("Saved study.png")
