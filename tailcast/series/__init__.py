"""From tables of prices or returns to the sample that a model sees."""
