"""From a request and its data to VaR and ES."""
