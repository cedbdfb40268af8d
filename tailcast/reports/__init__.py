"""A finished job as one self-contained, printable page."""
