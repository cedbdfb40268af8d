"""Reads the files that people have: CSV, TSV, workbooks and JSON, plain or packed."""

from tailcast.files.reading import Reading, read_table

__all__ = ["Reading", "read_table"]
