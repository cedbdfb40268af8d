"""Tailcast forecasts market risk. The public Python API is `tailcast.client`; the rest is internal."""

__version__ = "0.1.0"
