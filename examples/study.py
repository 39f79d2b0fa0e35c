"""A whole study of the coal ash data, from summary to kriged map. Saves study.png."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xvario

ash = xvario.datasets.coalash()
print(ash.vario.describe("coalash").T, end="\n\n")

# Ash falls from west to east, so the variograms are those of the residuals.
residuals = ash.vario.detrend("coalash", degree=1)
table = residuals.vario.empirical("coalash", lag=1, nlags=10, azimuth=[0, 45, 90, 135])
best = table.vario.fit(["spherical", "exponential", "gaussian"]).query("rank == 1")
print(best[["model", "nugget", "psill", "range", "warning"]], end="\n\n")

model = table.vario.fit("spherical", anisotropy="geometric", bounds={"ratio": (0.1, 1)}).vario.model()
validation = residuals.vario.cross_validate("coalash", model)
print(model, f"mean z² {np.mean(validation['zscore'] ** 2):.2f}, where 1 is ideal", sep="\n")

# Ordinary kriging from the nearest samples follows the trend by itself.
grid = xr.Dataset(coords={"y": np.arange(0.6, 23.5, 0.25), "x": np.arange(0.6, 16.5, 0.25)})
kriged = ash.vario.krige("coalash", model, at=grid, neighbors=24)

figure, axes = plt.subplots(2, 3, figsize=(15, 9), layout="constrained")
ash.vario.plot.histogram("coalash", ax=axes[0, 0])
ash.vario.plot.trend("coalash", ax=axes[0, 1:])
table.vario.plot(model=model, ax=axes[1, 0])
validation.vario.plot(ax=axes[1, 1])
kriged["estimate"].plot(ax=axes[1, 2])
axes[1, 2].set(aspect="equal", title="kriged ash")
figure.savefig("study.png", dpi=100)
print("Saved study.png")
