"""Takes a file out of its zip or gzip, within the limit on unpacked bytes."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from tailcast.errors import quote_names
from tailcast.files.context import Context, refusal, shown

_DEEPEST = 3
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_TABLES = {".csv", ".tsv", ".json", ".parquet", ".gz", ".zip", *_WORKBOOKS}
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}

Parts = dict[str, bytes]


def unpack(content: bytes, context: Context) -> bytes | Parts:
    """The file inside any packing; for a workbook, its parts by name."""
    for _ in range(_DEEPEST + 1):
        context.check_bytes(len(content))
        if content.startswith(b"\x1f\x8b"):
            with _unpacking("gzip"), gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
                content = _read_within_limit(packed, context)
            context.note("Unpacked the gzip file.")
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _unpacking("zip or workbook"), zipfile.ZipFile(io.BytesIO(content)) as archive:
                if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
                    return _workbook_parts(archive, context)
                content = _read_members(archive, [_choose_member(archive, context)], context)[0]
        else:
            return content
    raise refusal(
        "unsupported_file", "The file is an archive within archives. Unpack it, and send the table."
    )


def repacked(parts: Parts) -> bytes:
    """A workbook's reader gets only what was measured."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return packed.getvalue()


def choose(names: list[str], likely: list[str], noun: str, context: Context) -> str:
    """The one that the `sheet` option names, else the only likely one."""
    wanted = context.options.sheet
    if wanted is None:
        if len(likely) == 1:
            return likely[0]
        raise refusal(
            "ambiguous_sheet",
            f"There are several {noun}s: {quote_names(likely)}. Choose one with sheet=NAME.",
            "sheet",
            likely,
        )
    if wanted in names:
        return wanted
    alike = [name for name in names if wanted.strip().casefold() in _spellings(name)]
    if len(alike) == 1:
        return alike[0]
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise refusal(
        "unknown_sheet",
        f"There is no {noun} {shown(wanted)}. Set sheet=NAME to one of {quote_names(names)}.",
        "sheet",
        names,
    )


def _spellings(name: str) -> tuple[str, str]:
    return name.strip().casefold(), PurePosixPath(name).name.casefold()


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, NotImplementedError) as error:
        raise refusal(
            "corrupt_file", f"The {kind} file is damaged or cut short. Download or save it again."
        ) from error


def _read_within_limit(packed: gzip.GzipFile, context: Context) -> bytes:
    content = io.BytesIO()
    while chunk := packed.read(1 << 20):
        content.write(chunk)
        context.check_bytes(content.tell())
    return content.getvalue()


def _read_members(archive: zipfile.ZipFile, names: list[str], context: Context) -> list[bytes]:
    members = [archive.getinfo(name) for name in names]
    context.check_bytes(sum(member.file_size for member in members))
    contents = []
    for member in members:
        # Only these two methods let zipfile unpack a bounded amount at a time.
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(
                "unsupported_file",
                "The zip file has a password or an unusual compression. Unpack it, and send the table.",
            )
        with archive.open(member) as packed:
            # A member that is longer than it declares fails its checksum here.
            contents.append(packed.read(member.file_size + 1))
    return contents


def _workbook_parts(archive: zipfile.ZipFile, context: Context) -> Parts:
    endings = (".xml", ".rels", *(() if "xl/workbook.xml" in archive.namelist() else (".bin", "mimetype")))
    names = [name for name in dict.fromkeys(archive.namelist()) if name.endswith(endings)]
    return dict(zip(names, _read_members(archive, names, context), strict=True))


def _choose_member(archive: zipfile.ZipFile, context: Context) -> str:
    everything = archive.namelist()
    if "[Content_Types].xml" in everything:
        raise _unsupported("a document")
    names = [
        name
        for name in everything
        if not name.endswith("/") and "__MACOSX" not in name and not PurePosixPath(name).name.startswith(".")
    ]
    if not names:
        raise refusal("no_data", "The zip file is empty. Send a table of prices or returns.")
    name = names[0]
    if len(names) > 1:
        tables = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLES]
        if len(tables) == 1 and tables[0].lower().endswith(_WORKBOOKS):
            name = tables[0]  # `sheet` is then for the workbook.
        else:
            name = choose(names, tables or names, "zipped file", context)
            context.options = context.options.model_copy(update={"sheet": None})
    context.note(f"Took {shown(name)} from the zip file.")
    return name


def refuse_other_formats(content: bytes) -> None:
    for signature, name in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise _unsupported(name)
    if content[257:262] == b"ustar":
        raise _unsupported("a tar archive")


def refuse_markup(text: str) -> None:
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise _unsupported("a web page or XML, as a failed download often is")


def _unsupported(what: str) -> Exception:
    return refusal("unsupported_file", f"The file is {what}. Send CSV, TSV, JSON, Parquet or a workbook.")
