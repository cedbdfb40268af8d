"""Rolling forecasts and the tests that judge them."""
