"""Joint laws of shocks that have mean 0 and a given covariance."""
