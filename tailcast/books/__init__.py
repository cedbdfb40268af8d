"""The risk of positions in money, by group, on one set of scenarios."""
