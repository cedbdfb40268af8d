import gzip
import struct
import tracemalloc
import zipfile

import pytest

from tests.tailcast.files.helpers import CLEAN, assert_clean, assert_refused, zipped


def test_packed_files():
    assert_clean(gzip.compress(CLEAN.encode()))
    assert_clean(zipped({"a/prices.csv": CLEAN, "__MACOSX/a/._prices.csv": "x", "README.txt": "Words"}))
    assert_clean(zipped({"prices.csv.gz": gzip.compress(CLEAN.encode())}))


def test_sheet_chooses_among_zipped_files():
    two = zipped({"a.csv": "Close\n1\n2\n", "data/b.csv": CLEAN})
    assert_refused(two, "ambiguous_sheet", "'a.csv', 'data/b.csv'", "sheet=")
    assert_refused(two, "unknown_sheet", sheet="c.csv")
    for sheet in ("data/b.csv", "B.CSV", "2"):
        assert_clean(two, sheet=sheet)


def understated(content):
    archive = bytearray(zipped({"a.csv": content}))
    struct.pack_into("<I", archive, archive.rindex(b"PK\x01\x02") + 24, 100)
    return bytes(archive)


@pytest.mark.parametrize(
    ("pack", "code"),
    [
        (gzip.compress, "file_too_large"),
        (lambda content: zipped({"a.csv": content}), "file_too_large"),
        (lambda content: zipped({"xl/workbook.xml": content}), "file_too_large"),
        (understated, "corrupt_file"),
    ],
)
def test_a_bomb_is_refused_before_it_is_unpacked(pack, code):
    bomb = pack(b"1\n" * 15_000_000)
    tracemalloc.start()
    try:
        assert_refused(bomb, code, limits={"max_unpacked_bytes": 1_000_000})
        assert tracemalloc.get_traced_memory()[1] < 8_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (gzip.compress(CLEAN.encode())[:-12], "corrupt_file"),
        (zipped({"a.csv": CLEAN})[:-30], "corrupt_file"),
        (zipped({}), "no_data"),
        (zipped({"a.csv": CLEAN}, zipfile.ZIP_BZIP2), "unsupported_file"),
        (
            zipped({"a": zipped({"b": zipped({"c": zipped({"d": zipped({"e": CLEAN})})})})}),
            "unsupported_file",
        ),
        (zipped({"content.xml": "<a/>", "mimetype": "ods"}), "corrupt_file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "corrupt_file"),
        (b"%PDF-1.7 1 2 3", "unsupported_file"),
        (b"<!DOCTYPE html><p>429</p>", "unsupported_file"),
        (bytes(range(256)) * 8, "unsupported_file"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_named(content, code):
    assert_refused(content, code)
