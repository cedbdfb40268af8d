"""Predictive distributions: all that forecasts, backtests and scores see of a model."""
