"""Losses, scores and tests that rank forecasters."""
