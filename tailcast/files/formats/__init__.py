"""The first stage: from bytes to a grid of cells."""
