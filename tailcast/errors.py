"""Faults that the caller's data or model causes. Anything else that is raised is a bug."""

from collections.abc import Sequence

Location = tuple[str | int, ...]


class InputError(Exception):
    """`code` is stable and public, `message` names the cause and the cure, `loc` is the request's field."""

    def __init__(self, code: str, message: str, loc: Location = (), choices: Sequence[str] = ()) -> None:
        super().__init__(code, message, loc, choices)
        self.code = code
        self.message = message
        self.loc = loc
        #: The values of that field that would settle a doubt.
        self.choices = choices

    def __str__(self) -> str:
        return self.message


class FitError(InputError):
    """This sample gives no estimate. A backtest carries the last good parameters past it."""


def quote_names(names: list[str] | tuple[str, ...], most: int = 8) -> str:
    """A bounded list of users' names for a message."""
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
