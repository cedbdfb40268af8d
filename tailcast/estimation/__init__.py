"""Maximum likelihood: the optimiser and the standard errors."""
