"""The `factor` model type."""
