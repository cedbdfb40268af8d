"""From a file's bytes to a table."""

from dataclasses import dataclass

from tailcast.series.table import Table
from tailcast.specs.base import Notice
from tailcast.specs.files import FileOptions


@dataclass(frozen=True)
class Reading:
    table: Table
    #: How the file was read.
    notes: list[str]
    warnings: list[Notice]


def read_table(
    content: bytes, options: FileOptions, *, max_unpacked_bytes: int, max_rows: int, max_columns: int
) -> Reading:
    raise NotImplementedError
