"""From bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

from tailcast.files.cells.shapes import Kind, kind_of, shape_of
from tailcast.files.cells.vocabulary import SPELLINGS, is_date_label, role
from tailcast.files.context import Context, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
#: The likeliest first.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp932", "gb18030", "cp949", "cp950"),
    *("mac_roman", "cp850", "iso8859_15", "latin_1"),
)
_INVISIBLE = "\0\x1a\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u2060"
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_WIDE_DIGIT = re.compile("[０-９]")
_NARROW = str.maketrans("０１２３４５６７８９．－＋％／：", "0123456789.-+%/:")
_SAMPLE_BYTES = 1 << 14


def decode(content: bytes, context: Context) -> str:
    """The text, with every line ending in a line feed."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise refusal(
                "corrupt_file",
                f"The file starts as {encoding.upper()} text but breaks off at byte {error.start:,}. Save it "
                "again as UTF-8.",
            ) from None
        encoding = _code_page(content, error.start)
        text = content.decode(encoding, errors="replace")
    start = text[:_SAMPLE_BYTES].rstrip("\0")
    if len(_CONTROLS.findall(start)) > 2 + len(start) // 100:
        raise refusal("unsupported_file", "The file is not text. Send CSV, TSV, JSON, Parquet or a workbook.")
    if encoding not in (None, "utf-8"):
        context.note(f"Read the text as {encoding}.")
    return clean(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def clean(text: str) -> str:
    """Without the characters that a user cannot see, and with East Asian wide digits as plain ones."""
    if text.isascii() and text.isprintable():
        return text
    if not text.isascii() and _WIDE_DIGIT.search(text):
        text = text.translate(_NARROW)
    for character in _INVISIBLE:
        if character in text:
            text = text.replace(character, "")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero for every other byte.
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > 4 * odd.count(0) else None


def _code_page(content: bytes, first_fault: int) -> str:
    """The page under which most cells make sense. A wrong one can garble a name, but never a digit."""
    start = content.rfind(b"\n", 0, first_fault) + 1
    lines = content[start : start + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines[: max(len(lines) - 1, 1)] if not line.isascii())
    scores = {page: _known_cells(sample, page) for page in _CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    # Statistics need whole words of another script: on an accent or two they are worse than the default.
    if scores[best] == 0 and re.search(rb"[\x80-\xff]{4}", sample):
        guess = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
        return guess.encoding if guess else best
    return best


def _known_cells(sample: bytes, page: str) -> int:
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return -1
    cells = {shape_of(cell.strip()) for cell in re.split(r'[,;\t|"\n]', text) if not cell.isascii()}
    # A word that is known without its odd characters says nothing for the page.
    known = [cell for cell in cells if _is_known(cell) and not _is_word(re.sub(r"[^\x00-\x7f]", " ", cell))]
    return len(known) + sum(cell.lower() in SPELLINGS for cell in known)


def _is_known(shape: str) -> bool:
    return kind_of(shape) != Kind.TEXT or _is_word(shape)


def _is_word(label: str) -> bool:
    return role(label) is not None or is_date_label(label)
