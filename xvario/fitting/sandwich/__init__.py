"""The covariance of weighted sums of a variogram's classes, for a Gaussian field with the fitted model.

A least-squares parameter is nearly such a sum. Classes share samples, and nearby pairs vary together, so their
errors are far from independent.
"""
