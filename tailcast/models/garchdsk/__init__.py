"""Grigoletto and Lisi's GARCH with Pearson IV errors and dynamic skewness and kurtosis."""
