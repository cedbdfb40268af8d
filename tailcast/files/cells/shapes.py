"""What a cell is, told from its shape: its text with every digit written as 9.

A column has few shapes, so each is studied once and its cells are then read together.
"""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from tailcast.files.cells.vocabulary import CURRENCIES, DATE_NOISE, MONTHS, fold

Span = tuple[int, int]
#: No number or date is longer.
LONGEST = 80
NINES = bytes.maketrans(b"012345678", b"999999999")


class Kind(IntEnum):
    BLANK = 0
    MISSING = 1
    DATE = 2
    NUMBER = 3
    TIME = 4
    TEXT = 5


_MISSING = re.compile(
    r"[-–—−.?*:_…]+|n[./ ]?[adv]\.?|-?nan|nat|null|none|nil|<na>|\(null\)|\\n|k\. ?a\.|s/d|н/д|missing"
    r"|no data|not available|holiday|bank holiday|closed|#n/a.*|#n[vb]|#n/[ad]|#[\w/¡¿]+[!?]|\$\$er:.*|@na"
)
_NUMBER = re.compile(
    r"(?P<before>[^9]*?)(?P<digits>[.,]?9(?:[9.,'’\s]*9)?[.,]?(?:[eE][-+−]?9{1,3})?)(?P<after>[^9]*)"
)
_MARK = {
    point: re.compile(
        rf"9*(?:\{point}9*)?(?:[eE][-+−]?9+)?"
        rf"|9{{1,3}}(?P<mark>[{group}'’\s])(?:99(?P=mark))*(?:999(?P=mark))*999(?:\{point}9*)?"
    )
    for point, group in ((".", ","), (",", "."))
}
_MINUS = "-−–‐‑"
_CLOCK = r"(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,](?P<fraction>9+))?)?\s*(?P<half>[ap]\.?m\.?)?"
_ZONE = r"\s*(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[-+])(?P<hours>99?)(?::?(?P<minutes>99))?)?(?:\s*\(.*\))?"
_TIME = re.compile(_CLOCK + _ZONE, re.IGNORECASE)
_DATE_AND_TIME = re.compile(rf"(?P<date>.*?[^t\s_,-])[t\s_,-]+{_CLOCK}{_ZONE}", re.IGNORECASE)
_DATE_TOKEN = re.compile(r"9+|[^\W\d_]+|[^-/.,\s]")


@dataclass(frozen=True)
class NumberShape:
    digits: Span
    #: The decimal marks under which it is a number.
    marks: frozenset[str]
    #: Whether the two marks give different numbers, as in 1,234.
    ambiguous: bool
    negative: bool
    percent: bool
    currency: str


@dataclass(frozen=True)
class DateShape:
    #: The numbers of the date, left to right.
    fields: tuple[Span, ...]
    #: What they are, as letters of "ymd"; None where the shape does not tell.
    order: str | None
    named_month: int | None = None
    #: The match of the time and its offset.
    clock: re.Match[str] | None = None


def shape_of(cell: str) -> str:
    return cell.encode(errors="replace").translate(NINES).decode()


def kind_of(shape: str) -> Kind:
    if not shape:
        return Kind.BLANK
    if len(shape) > LONGEST:
        return Kind.TEXT
    if _MISSING.fullmatch(shape.casefold()):
        return Kind.MISSING
    if "9" not in shape:
        return Kind.TEXT
    if number_shape(shape):
        return Kind.NUMBER
    if date_shape(shape):
        return Kind.DATE
    return Kind.TIME if _TIME.fullmatch(shape) else Kind.TEXT


@lru_cache(maxsize=4096)
def number_shape(shape: str) -> NumberShape | None:
    match = _NUMBER.fullmatch(shape)
    if not match:
        return None
    digits, before, after = match["digits"], match["before"].lstrip("'"), match["after"]
    marks = frozenset(mark for mark, pattern in _MARK.items() if pattern.fullmatch(digits))
    bracketed = "(" in before and ")" in after
    around = (before + after).replace("(", "", bracketed).replace(")", "", bracketed)
    minuses = sum(map(around.count, _MINUS))
    currency = re.sub(rf"[{_MINUS}+%\s]", "", around)
    if not marks or minuses + bracketed + around.count("+") > 1 or not _is_currency(currency):
        return None
    # In Fr.5 the point is no decimal mark.
    if currency and ("%" in around or (digits[0] in ".," and currency[-1].isalpha())):
        return None
    ambiguous = len(marks) == 2 and ("." in digits or "," in digits)
    return NumberShape(
        match.span("digits"), marks, ambiguous, bool(minuses or bracketed), "%" in around, currency
    )


def _is_currency(text: str) -> bool:
    if not text or fold(text).rstrip(".") in CURRENCIES:
        return True
    country, sign = text[:-1], text[-1]  # US$, R$
    return unicodedata.category(sign) == "Sc" and len(country) <= 2 and (not country or country.isupper())


@lru_cache(maxsize=4096)
def date_shape(shape: str) -> DateShape | None:
    clock = _DATE_AND_TIME.fullmatch(shape)
    fields: list[Span] = []
    months: list[int] = []
    for token in _DATE_TOKEN.finditer(clock["date"] if clock else shape):
        word = fold(token[0])
        if word[:1] == "9":
            fields.append(token.span())
        elif word in MONTHS and word not in DATE_NOISE:
            months.append(MONTHS[word])
        elif word not in DATE_NOISE and (word, token.start()) != ("'", 0):
            return None
    # y is a year in full, and n any number of one or two digits.
    sizes = "".join({1: "n", 2: "n", 4: "y", 8: "8"}.get(stop - start, "?") for start, stop in fields)
    if months:
        order = {"ny": "dy", "yn": "yd", "nn": "dy", "y": "y"}.get(sizes)
        return DateShape(tuple(fields), order, months[0], clock) if order and len(months) == 1 else None
    if sizes == "8" and clock:
        at = fields[0][0]
        return DateShape(((at, at + 4), (at + 4, at + 6), (at + 6, at + 8)), "ymd", None, clock)
    orders = {"ynn": "ymd", "yn": "ym", "ny": "my", "nny": None, "nnn": None}
    if sizes not in orders or not _is_punctuated(shape[fields[0][0] : fields[-1][1]], sizes):
        return None
    return DateShape(tuple(fields), orders[sizes], None, clock)


def _is_punctuated(date: str, sizes: str) -> bool:
    """Tells 1/2/24 from a few numbers in a row, such as `1,2,24` or `1.5 24`."""
    joints = [joint.strip() for joint in re.split("9+", date)[1:-1]]
    if any("," in joint for joint in joints):
        return False
    if len(set(joints)) > 1:
        return all(joint.isalpha() for joint in joints)
    return joints[0] != "" or sizes in ("ynn", "nny")
