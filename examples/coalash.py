"""The variogram of the coal ash data, and its published spherical fit. Saves coalash.png."""

import xvario

ash = xvario.datasets.coalash()
table = ash.vario.empirical("coalash", lag=1, nlags=16)
print(table, end="\n\n")

# The settings of the GRASS tutorial's fit: a range of 10, the classes below it, weights of N².
fit = table.query("lag < 10").vario.fit("spherical", fix={"range": 10}, weights="pairs_squared", at="lag")
print(fit[["model", "nugget", "psill", "range", "sill"]], end="\n\n")

table.vario.plot(model=fit).figure.savefig("coalash.png", dpi=150)
print("Saved coalash.png")
