"""The second stage: what a cell is, and its value."""
