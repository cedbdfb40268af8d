"""Compilation and the small numerical pieces that every layer shares."""
