import pytest

from tests.tailcast.files.helpers import CLEAN, assert_clean, assert_refused, read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(encoding):
    assert assert_clean(CLEAN.encode(encoding)).table.columns == ("Close",)


@pytest.mark.parametrize(
    ("encoding", "date", "close"),
    [
        ("cp1252", "Séance", "Clôture"),
        ("mac_roman", "Date", "Clôture"),
        ("cp850", "Fecha", "Último"),
        ("cp1250", "Data", "Zamknięcie"),
        ("cp1251", "Дата", "Цена закрытия"),
        ("cp932", "日付", "終値"),
        ("gb18030", "日期", "收盘价"),
        ("cp949", "날짜", "종가"),
    ],
)
def test_code_pages(encoding, date, close):
    reading = assert_clean(CLEAN.replace("Date,Close", f"{date},{close}").encode(encoding))
    assert reading.table.columns == (close,)
    assert f"Read the text as {encoding}." in reading.notes


def test_names_in_another_script():
    text = "Date,Газпром нефть,Сбербанк России\n2024-01-11,1.5,2.5\n"
    assert read(text.encode("cp1251"), values="prices").table.columns == ("Газпром нефть", "Сбербанк России")


def test_invisible_characters_and_line_ends():
    assert_clean(CLEAN.replace("101", "\u200e101").replace("\n", "\r\r\n") + "\x1a")


def test_utf16_that_breaks_off():
    assert_refused(CLEAN.encode("utf-16")[:-1], "corrupt_file", "UTF-16")
