"""The likelihood of one series, for any mean, volatility and distribution."""
