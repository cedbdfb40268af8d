"""Labelled runs, day by day: what each forecast, and what its positions then gained."""
