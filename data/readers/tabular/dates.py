"""Dates as people write them. A time-zone stamp keeps its local date."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from varflow.data.config.sources import DateOrder
from varflow.data.readers.prices.vocabulary import normalised

ORDERS: dict[DateOrder, tuple[int, int, int]] = {
    "ymd": (0, 1, 2),
    "dmy": (2, 1, 0),
    "mdy": (2, 0, 1),
}
EARLIEST_YEAR, LATEST_YEAR = 1700, 2200
UNIX_DIGITS = (9, 10, 12, 13, 15, 16, 18, 19)  # from seconds to nanoseconds

_BUDDHIST_YEARS = range(2451, 2650)  # as Thailand counts them
_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari styczeń stycznia январь января",
    "february februar février febrero fevereiro febbraio februari luty lutego февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt marzec marca март марта",
    "april avril abril aprile kwiecień kwietnia апрель апреля",
    "may mai mayo maio maggio mei maj maja май мая",
    "june juni juin junio junho giugno czerwiec czerwca июнь июня",
    "july juli juillet julio julho luglio lipiec lipca июль июля",
    "august août agosto augustus sierpień sierpnia август августа",
    "september septembre septiembre setembro settembre wrzesień września сентябрь сентября",
    "october oktober octobre octubre outubro ottobre październik października октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember décembre diciembre dezembro dicembre grudzień grudnia декабрь декабря",
)
# Every start of three letters or more. "jui" is June or July in French, and English wins ties.
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in map(normalised, names.split())
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_ERAS = {"M": 1867, "T": 1911, "S": 1925, "H": 1988, "R": 2018}
_ERAS |= dict(zip(("明治", "大正", "昭和", "平成", "令和"), _ERAS.values(), strict=True))
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?(\d{{1,2}}|元)[./年-](\d{{1,2}})[./月-](\d{{1,2}})日?")
_TIME = re.compile(
    r"(?i)(?:T|,?\s+)((?:오[전후] ?|[上下]午 ?|午[前後] ?)?\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r"(?: ?[ap]m)?|(?<=\d{8}[ T])\d{4,6}|(?<=[./-]\d{4} )\d\d?\.\d\d\.\d\d)"
    r"\s*(?:z|[a-z]{2,5})?\s*(?:[+-]\d\d?:?\d{0,2})?\s*(?:[a-z]{3,4}|\[?[a-z]+/[a-z_/]+\]?)?$"
)
_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|\s*\([^()\d]{1,3}\)$")
_TRIPLE = re.compile(r"(\d{1,4}) ?([-/. 年년]) ?(\d{1,2}) ?[-/. 月월] ?(\d{1,4})[.日일]?")
_NAMED = re.compile(r"(?i)(?<=\d)(?:st|nd|rd|th)\b|\bde\b|\bг\.?$")


class Stamp(NamedTuple):
    """Three numbers, and the orders in which they could be year, month and day."""

    numbers: tuple[int, ...]
    orders: tuple[DateOrder, ...]
    time: str = ""

    @property
    def is_buddhist(self) -> bool:
        return max(self.numbers) in _BUDDHIST_YEARS

    def read(self, order: DateOrder) -> date | None:
        order = order if len(self.orders) > 1 else self.orders[0]
        if order not in self.orders:
            return None
        year, month, day = (self.numbers[place] for place in ORDERS[order])
        if year < 100:  # the latest such year that is not in the future
            year += 2000 if 2000 + year <= date.today().year + 1 else 1900
        elif year in _BUDDHIST_YEARS:
            year -= 543
        try:
            return date(year, month, day) if EARLIEST_YEAR <= year <= LATEST_YEAR else None
        except ValueError:
            return None


def parse_stamp(text: str, *, serials: bool = True) -> Stamp | None:
    """With `serials`, a bare number may be Excel's day count, YYMMDD or Unix time."""
    if len(text) > 80:
        return None
    text = unicodedata.normalize("NFKC", text).strip("'=\" ")
    clock = ""
    if timed := _TIME.search(text):
        text, clock = text[: timed.start()], timed[1]
    text = _WEEKDAY.sub("", text)
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        stamp = _from_number(text, serials)
    elif era := _ERA.fullmatch(text):
        year = _ERAS[era[1]] + int(era[2].replace("元", "1"))
        stamp = Stamp((year, int(era[3]), int(era[4])), ("ymd",))
    elif triple := _TRIPLE.fullmatch(text):
        numbers = int(triple[1]), int(triple[3]), int(triple[4])
        orders: tuple[DateOrder, ...] = ("dmy", "mdy") if len(triple[4]) == 4 else tuple(ORDERS)
        stamp = Stamp(numbers, ("ymd",) if len(triple[1]) == 4 or triple[2] in "年년" else orders)
    else:
        stamp = _from_month_name(text)
    return stamp and stamp._replace(time=stamp.time or clock)


def is_date(text: str, *, serials: bool = False) -> bool:
    stamp = parse_stamp(text, serials=serials)
    return stamp is not None and any(map(stamp.read, stamp.orders))


def looks_daily(days: Sequence[date]) -> bool:
    """Whether enough dates follow each other closely to rule out another reading of them."""
    steps = np.abs(np.diff(np.array(days, dtype="datetime64[D]")).astype(np.int64))
    return len(days) > 31 and bool(np.mean(steps <= 5) > 0.8)


def runs_daily(cells: Sequence[str]) -> bool:
    """Whether bare numbers are dates that run from day to day, and no count of the rows."""
    stamps = [parse_stamp(cell) for cell in cells]
    for order in ORDERS:
        days = [day for stamp in stamps if stamp and (day := stamp.read(order))]
        if len(days) == len(cells) and looks_daily(days):
            steps = np.diff([day.toordinal() for day in days])
            counts_rows = len(cells[0]) == 5 and np.abs(steps).max() == 1
            if ((steps > 0).all() or (steps < 0).all()) and not counts_rows:
                return True
    return False


def _from_number(text: str, serials: bool) -> Stamp | None:
    digits = text.partition(".")[0]
    if len(digits) in (8, 14) and digits.startswith(("18", "19", "20")):
        return Stamp((int(digits[:4]), int(digits[4:6]), int(digits[6:8])), ("ymd",), digits[8:])
    if not serials:
        return None
    if len(digits) == 6:
        return Stamp((int(digits[:2]), int(digits[2:4]), int(digits[4:])), tuple(ORDERS))
    if len(digits) == 5:
        moment = datetime(1899, 12, 30) + timedelta(days=float(text))
    elif len(digits) in UNIX_DIGITS:
        per_second = 1000 ** ((len(digits) - 9) // 3)
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(digits) // per_second)
    else:
        return None
    return Stamp((moment.year, moment.month, moment.day), ("ymd",), f"{moment:%H:%M}")


def _from_month_name(text: str) -> Stamp | None:
    words = re.findall(r"[0-9]+|[^\W\d_]+", _NAMED.sub(" ", text))
    if len(words) != 3 or sum(word.isdecimal() and len(word) <= 4 for word in words) != 2:
        return None
    numbers = tuple(int(w) if w.isdecimal() else _MONTHS.get(normalised(w), 0) for w in words)
    if not all(number or word.isdecimal() for number, word in zip(numbers, words, strict=True)):
        return None
    if not words[0].isdecimal():
        return Stamp(numbers, ("mdy",))
    if words[1].isdecimal():
        return None
    return Stamp(numbers, ("ymd",) if len(words[0]) == 4 else ("dmy",))
