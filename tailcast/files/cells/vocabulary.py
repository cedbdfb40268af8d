"""The words in headers and dates, in the languages and spellings of the usual vendors."""

import re
import unicodedata
from enum import Enum, auto


class Role(Enum):
    """What a column's header says that it holds."""

    ADJUSTED = auto()
    CLOSE = auto()
    PRICE = auto()
    RETURN = auto()
    HIGH = auto()
    #: Another price of the same period: the open, the low, the bid.
    QUOTE = auto()
    #: Neither a price nor a return: volume, dividends.
    OTHER = auto()


#: The prices to take, best first.
PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE)

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i"})
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|%")


def fold(text: str) -> str:
    """Without case or accents."""
    parts = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(part for part in parts if not unicodedata.combining(part))


def words(label: str) -> list[str]:
    return _WORD.findall(fold(_CAMEL.sub(" ", label[:200].replace("PnL", "Pnl"))))


#: Every word below, with its accents.
SPELLINGS: set[str] = set()


def _set(text: str) -> frozenset[str]:
    SPELLINGS.update(text.split())
    return frozenset(fold(text).split())


CURRENCIES = _set(
    "usd eur gbp gbx chf jpy cny cnh rmb hkd cad aud nzd sek nok dkk pln czk huf ron rub try inr krw sgd twd "
    "thb idr myr php brl mxn ars clp cop zar ils aed sar kr zł kč ft fr sfr rs tl lei руб 円 元 원"
)
_ADJUSTED = _set(
    "adj adjusted adjclose bereinigt bereinigter ajusté ajustée ajustado ajustada aggiustata rettificata "
    "調整後終値 수정종가"
)
_CLOSE = _set(
    "close closing closes adjclose settle settlement schluss schlusskurs schlusspreis clôture fermeture "
    "cierre chiusura fechamento fecho slot slotkoers zamknięcie stängning stängningskurs slutkurs "
    "sluttkurs lukkekurs päätöskurssi kapanış záró закрытие закрытия κλείσιμο 終値 調整後終値 收盘 收盘价 "
    "收盤 收盤價 종가 수정종가"
)
_PRICE = _set(
    "price prices last prc nav kurs kurse preis letzter zuletzt cours dernier prix precio último prezzo "
    "preço cotação cotización koers prijs laatste cena ostatnio senaste pris fiyat şimdi цена курс τιμή "
    "价格 価格 株価 基準価額 가격"
)
_RETURN = _set(
    "return returns ret retx logret logreturn logreturns pnl rendite renditen rendement rendements "
    "rendimiento rentabilidad retorno rendimento rendimenti avkastning zwrot zwrotu getiri доходность "
    "收益率 収益率 수익률"
)
_HIGH = _set(
    "high max hoch höchst höchstkurs tageshoch haut máximo máxima massimo hoog najwyższy högsta yüksek макс "
    "максимум 高値 最高 最高价 最高價 고가"
)
_LOW = _set(
    "low min tief tiefst tiefstkurs tagestief bas mínimo mínima laag najniższy lägsta düşük мин минимум 安値 "
    "最低 最低价 最低價 저가"
)
_QUOTE = _LOW | _set(
    "open opening bid ask prev previous vwap average avg erster eröffnung eröffnungskurs vortag ouverture ouv "
    "apertura abertura otwarcie öppning açılış откр открытие 始値 开盘 开盘价 開盤價 시가"
)
_CHANGE = _set("change chg var variation variación variazione variação veränderung diff zmiana изм")
_OTHER = _set(
    "volume vol turnover trades shares dividend dividends split splits openint cap volumen umsatz stück "
    "stücke stuecke volumi wolumen hacim объём 出来高 成交量 成交额 거래량"
)
_DATE = _set(
    "date dates datetime timestamp time day month year week period tradedate caldt dt t unix epoch yyyymmdd "
    "yyyymm dtyyyymmdd datum tag monat jahr zeit handelstag jour mois année séance fecha día mes año data "
    "giorno dato dag päivä tarih дата ημερομηνία 日付 日期 年月日 날짜 일자"
)
_DATE_FILLERS = _set("trade trading observation as of value price nav utc gmt local stamp ms s")
_FILLERS = CURRENCIES | _set("px daily weekly monthly log simple total in de du traded %")

TIME_WORDS = _set("time zeit uhrzeit heure hora ora czas время")
YEAR_WORDS = _set("year yr jahr année año anno ano rok")
MONTH_WORDS = _set("month mon monat mois mes mese")
DAY_WORDS = _set("day tag jour día giorno")
SYMBOL_WORDS = _set("ticker tickers symbol symbols name asset instrument security stock isin ric permno code")
INDEX_WORDS = _set("unnamed index idx id no nr n num number row obs observation x level")
TOTAL_WORDS = _set("total totals sum average mean count summe gesamt mittelwert moyenne promedio")

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia январь января ocak",
    "february februar février febrero febbraio fevereiro februari luty lutego февраль февраля şubat",
    "march märz mrz maerz mars marzo março maart mrt marzec marca март марта mart",
    "april avril abril aprile kwiecień kwietnia апрель апреля nisan",
    "may mai mayo maggio maio mei maj maja май мая mayıs",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня haziran",
    "july juli juillet julio luglio julho lipiec lipca июль июля temmuz",
    "august août agosto augustus augusti sierpień sierpnia август августа ağustos",
    "september septembre septiembre settembre setembro wrzesień września сентябрь сентября eylül",
    "october oktober octobre octubre ottobre outubro październik października октябрь октября ekim",
    "november novembre noviembre novembro listopad listopada ноябрь ноября kasım",
    "december dezember décembre diciembre dicembre dezembro grudzień grudnia декабрь декабря aralık",
)


def _months() -> dict[str, int]:
    """Every name, and each abbreviation of three letters or more that only one month has."""
    meanings: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTH_NAMES, 1):
        for name in _set(names):
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], set()).add(number)
    return {name: min(numbers) for name, numbers in meanings.items() if len(numbers) == 1}


MONTHS = _months()
#: Words in a date that carry nothing: weekdays, ordinals and joints.
DATE_NOISE = _set(
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so lundi mardi mercredi "
    "jeudi vendredi samedi dimanche st nd rd th er of de at m г 年 月 日 년 월 일"
)


def role(label: str) -> Role | None:
    """Found among the label's words, so that `AAPL.Close` and `4. close` are closes."""
    found = set(words(label))
    if found & _HIGH:
        return Role.HIGH
    if found & _QUOTE:
        return Role.QUOTE
    if found & _OTHER:
        return Role.OTHER
    is_price = bool(found & (_CLOSE | _PRICE))
    if found & _RETURN:
        if "index" in found:  # A total return index is a level; an index return is not.
            return Role.PRICE if "return index" in " ".join(words(label)) else Role.RETURN
        return None if is_price else Role.RETURN
    if found & _CHANGE:
        return Role.RETURN if "%" in found else Role.OTHER
    if found & {"log", "ln", "pct", "%"}:
        return None
    if found & _ADJUSTED:
        return Role.ADJUSTED if is_price or "adjusted" in found else None
    if found & _CLOSE:
        return Role.CLOSE
    if is_price:
        return Role.PRICE
    return Role.RETURN if fold(label).replace(" ", "") in ("p&l", "p/l") else None


def is_bare(label: str) -> bool:
    """Whether the label is a role and no more: `Adj Close`, but not `Gold price`."""
    known = (_ADJUSTED, _CLOSE, _PRICE, _RETURN, _HIGH, _QUOTE, _CHANGE, _OTHER, _FILLERS)
    return role(label) is not None and all(any(word in group for group in known) for word in words(label))


def is_low(label: str) -> bool:
    return not _LOW.isdisjoint(words(label))


def is_adjusted(label: str) -> bool:
    return not _ADJUSTED.isdisjoint(words(label))


def own_words(label: str) -> tuple[str, ...]:
    """What is left of a label without the words for a price's role: `AAPL` of `AAPL.Adjusted`."""
    roles = _ADJUSTED | _CLOSE | _PRICE | _HIGH | _LOW | {"px"}
    parts = re.findall(r"[^\W_]+", _CAMEL.sub(" ", label))
    return tuple(part for part in parts if fold(part) not in roles)


def is_date_label(label: str) -> bool:
    found = set(words(label))
    return bool(found & _DATE) and found <= _DATE | _DATE_FILLERS


def is_one_of(label: str, group: frozenset[str]) -> bool:
    found = words(label)
    return bool(found) and all(word in group for word in found)
