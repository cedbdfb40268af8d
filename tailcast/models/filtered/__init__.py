"""Filtered historical simulation for any number of columns."""
