"""The variogram of the coal ash data, its published spherical fit, and the default fit. Saves coalash.png."""

import xvario

ash = xvario.datasets.coalash()
table = ash.vario.empirical("coalash", lag=1, nlags=16)
print(table, end="\n\n")

# The settings of the GRASS tutorial's fit: a range of 10, the classes below it, weights of N².
fit = table.query("lag < 10").vario.fit("spherical", fix={"range": 10}, weights="pairs_squared", at="lag")
print(fit[["model", "nugget", "psill", "range", "sill"]], end="\n\n")

# For a map, let the samples choose the model by how well it predicts.
default = ash.vario.fit(value="coalash")
print(default[["model", "method", "nugget", "psill", "range", "cv_rmse", "cv_z2"]], end="\n\n")

ash.vario.plot(model=default).figure.savefig("coalash.png", dpi=150)
print("Saved coalash.png")
