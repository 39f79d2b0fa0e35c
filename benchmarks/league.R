# Writes real variables from the packages gstat, sp and fields to a CSV file, with three random folds, and with the
# estimate of each held-out sample from gstat's automatic fit. Run by trust.py.
suppressMessages({library(sp); library(gstat); library(fields)})
set.seed(1)
data(meuse, jura, sic97, sic2004, walker, oxford, coalash, ozone2, NorthAmericanRainfall, COmonthlyMet)

variable <- function(name, x, y, value) {
  samples <- na.omit(data.frame(name, x, y, value))
  samples <- samples[!duplicated(samples[c("x", "y")]), ]
  samples$fold <- sample(rep(0:2, length.out = nrow(samples)))
  for (fold in 0:2) {
    held_out <- samples$fold == fold
    training <- samples[!held_out, ]
    model <- suppressWarnings(fit.variogram(variogram(value ~ 1, ~ x + y, training), vgm(c("Sph", "Exp", "Gau"))))
    samples$gstat[held_out] <- krige(value ~ 1, ~ x + y, training, samples[held_out, ], model, debug.level = 0)$var1.pred
  }
  samples
}
in_km <- function(name, lon, lat, value) variable(name, 111.2 * lon * cos(mean(lat) * pi / 180), 111.2 * lat, value)

jura <- rbind(prediction.dat, validation.dat)
rain <- as.data.frame(sic_full)
lake <- as.data.frame(walker)
hill <- sample(length(volcano), 500)
america <- as.data.frame(NorthAmericanRainfall[c("longitude", "latitude", "elevation", "precip")])[sample(1720, 900), ]
league <- rbind(
  variable("Meuse, log zinc", meuse$x, meuse$y, log(meuse$zinc)),
  variable("Meuse, elevation", meuse$x, meuse$y, meuse$elev),
  variable("Meuse, organic matter", meuse$x, meuse$y, meuse$om),
  variable("Jura, Cr", jura$Xloc, jura$Yloc, jura$Cr),
  variable("Jura, Ni", jura$Xloc, jura$Yloc, jura$Ni),
  variable("Jura, Zn", jura$Xloc, jura$Yloc, jura$Zn),
  variable("Swiss rainfall", rain$X, rain$Y, rain$rainfall),
  variable("German gamma dose", sic.test$x, sic.test$y, sic.test$dayx),
  variable("Walker Lake, V", lake$X, lake$Y, lake$V),
  variable("Oxford, pH", oxford$XCOORD, oxford$YCOORD, oxford$PH1),
  variable("Oxford, elevation", oxford$XCOORD, oxford$YCOORD, oxford$ELEV),
  variable("coal ash", coalash$x, coalash$y, coalash$coalash),
  variable("Maunga Whau", 10 * row(volcano)[hill], 10 * col(volcano)[hill], volcano[hill]),
  in_km("ozone", ozone2$lon.lat[, 1], ozone2$lon.lat[, 2], ozone2$y[16, ]),
  in_km("America, elevation", america$longitude, america$latitude, america$elevation),
  in_km("America, rainfall", america$longitude, america$latitude, america$precip),
  in_km("Colorado, temperature", CO.loc[, 1], CO.loc[, 2], CO.tmax.MAM.climate),
  in_km("Colorado, rainfall", CO.loc[, 1], CO.loc[, 2], CO.ppt.MAM.climate)
)
write.csv(league, commandArgs(trailingOnly = TRUE), row.names = FALSE)
cat("\n", nrow(league))
