"""A mean, a volatility and a distribution for one series."""
