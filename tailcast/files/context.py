"""What every stage of reading shares: the options, the limits, and what has been noticed so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tailcast.errors import InputError
from tailcast.specs.base import Notice, Severity
from tailcast.specs.files import FileOptions

#: Title, header and footer rows that a file may have beyond the limit on rows.
SPARE_ROWS = 1000


@dataclass
class Context:
    options: FileOptions
    max_unpacked_bytes: int
    max_rows: int
    max_columns: int
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    #: The decimal marks that any column proves, once a column has had to ask.
    proven_marks: set[str] | None = None

    @property
    def max_cells(self) -> int:
        """Empty cells cost memory but hardly any bytes, so they are counted as well."""
        return max(self.max_unpacked_bytes // 16, 200_000)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, code: str, message: str, severity: Severity = "caution") -> None:
        if all(warning.code != code for warning in self.warnings):
            self.warnings.append(Notice(code=code, message=message, severity=severity))

    def check_bytes(self, count: int) -> None:
        if count > self.max_unpacked_bytes:
            raise refusal(
                "file_too_large",
                f"The file unpacks to more than the limit of {self.max_unpacked_bytes:,} bytes. Send fewer "
                "rows or columns.",
            )

    def check_cells(self, count: int) -> None:
        if count > self.max_cells:
            raise refusal(
                "file_too_large",
                f"The file spans {count:,} cells, empty ones included; the limit is {self.max_cells:,}. "
                "Delete what lies outside the table, or send fewer rows or columns.",
            )

    def check_rows(self, count: int, spare: int = 0) -> None:
        if count > self.max_rows + spare:
            raise refusal(
                "too_many_rows", f"The file has more than the limit of {self.max_rows:,} rows. Send fewer."
            )

    def check_columns(self, count: int) -> None:
        if count > self.max_columns:
            raise refusal(
                "too_many_columns",
                f"The file has {count:,} series; the limit is {self.max_columns:,}. Choose some with "
                "columns=NAME.",
                "columns",
            )


def refusal(code: str, message: str, parameter: str | None = None, choices: Sequence[str] = ()) -> InputError:
    """`parameter` is the option that settles it. Messages write options as name=value."""
    return InputError(code, message, ("query", parameter) if parameter else ("body",), choices)


def shown(cell: str) -> str:
    """A cell in a message: short, and with no control characters."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}…")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
