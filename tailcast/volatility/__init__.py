"""The registry of volatility recursions."""

VOLATILITIES = dict.fromkeys(["gjr", "garch", "aparch", "fgarch", "ngarch", "egarch", "ewma", "constant"])
