"""The variogram map and directional fits of a real elevation model. Saves dem.png.

The model is matplotlib's sample of the Jacksboro fault, Tennessee.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.cbook import get_sample_data

import xvario  # noqa: F401  (adds .vario)

sample = get_sample_data("jacksboro_fault_dem.npz")
rows, columns = sample["elevation"].shape
north = max(sample["ymin"], sample["ymax"])
coords = {
    "lat": north - sample["dy"] * (np.arange(rows) + 0.5),
    "lon": sample["xmin"] + sample["dx"] * (np.arange(columns) + 0.5),
}
dem = xr.DataArray(sample["elevation"], coords, name="elevation", attrs={"units": "m"})

residuals = dem.vario.detrend(degree=2)
table = residuals.vario.empirical(maxlag=8, bins=20, azimuth=[0, 45, 90, 135])
fit = table.vario.fit("spherical")
print(f"{table['pairs'].sum().item():,} pairs of {dem.size:,} cells; ranges in km")
print(fit.to_dataframe()[["model", "nugget", "psill", "range"]])

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
dem.plot(ax=left, cmap="cividis")
residuals.vario.map(maxlag=8, step=0.25).vario.plot(ax=middle)
table.vario.plot(model=fit, ax=right)
figure.savefig("dem.png", dpi=110)
print("Saved dem.png")
