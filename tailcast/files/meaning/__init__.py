"""The last stage: which series to keep, in what unit, and on which dates."""
