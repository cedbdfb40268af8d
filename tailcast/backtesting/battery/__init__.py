"""The VaR, ES and density tests. Each is one function of a `Case`, and one line in `registry`."""
