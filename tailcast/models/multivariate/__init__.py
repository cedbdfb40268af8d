"""Models of a portfolio's assets together. Arrays here are (columns, dates) or (columns, paths)."""
