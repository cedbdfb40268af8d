"""The `two_speed` volatility: a fast and a slow average of each period's movement."""
