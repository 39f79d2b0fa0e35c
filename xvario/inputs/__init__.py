"""From pandas and xarray objects to plain arrays: names, missing values and validation."""
