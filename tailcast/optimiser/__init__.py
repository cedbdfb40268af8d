"""Climbing a log-likelihood to a checked optimum, and standard errors there."""
