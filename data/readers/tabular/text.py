"""From bytes to text."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from varflow.data.readers.prices.vocabulary import HEADER_WORDS, normalised
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp932", "cp1250", "cp1251", "cp1254", "gbk", "cp949", "cp950", "euc_jp")
_SAMPLE_BYTES = 100_000
_JAPANESE = re.compile(r"[\u3040-\u30ff\uff01-\uff5e]{2}")
_EVERYDAY_HANZI = re.compile(rb"[\xb0-\xd7][\xa1-\xfe]")  # the first level of GB 2312
# Of those whose bytes are Hangul too, the commonest in the names of companies and columns.
_COMMON_HANZI = frozenset(
    "安百半包宝保报北备本比币标表博部材财产长场车成城称程持创达大代贷单当导道德的等迪地电店东动都度"
    "额发方房份分风丰福富钢港高格个工公股购关管光广贵国海航行号合和河恒宏湖户沪华化环汇货机基集技际"
    "级计家价建江交借节金进京精净境酒九居均军开康科客空控口款矿来蓝类理利力立联粮量林零流龙路率码贸"
    "茅煤美门民名明南能年宁农盘品平浦期其企器气汽前桥青权券全人日融"
)
_COMMON_HANGUL = frozenset(
    "가각간감강개거건격결경계고공과관광교구국권그금급기나날내네년노농뉴는니다단담당대더데도동드등디"
    "라래량러레력로료루류률르리린림마만매메면명모목무문물미민바박반발방배버번법베변별보복본부분비사산"
    "삼상생서석선설성세션셀소손솔수순스시식신실심아안애액약양어업에엔여역연영오온외요용우운울원월위유"
    "율융은을의이익인일입자잔장재저적전정제조종주중증지진짜차채천철총최출치카케코크키타택터테토통투트"
    "티파판펀평포표품풍프플피하학한항해행험현협형호홀화환회효후"
)
# Western text has an accent here and there; another script read as cp1252 has runs of them.
_RUN_OF_HIGH_BYTES = re.compile(rb"[\x80-\xff]{3}|[\x81-\x90\x98-\x9f][\x40-\xff]")


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding: as given, as marked, or the one that makes the most sense."""
    fix = f"set {option('encoding')} to another" if encoding else "retype its odd character"
    encoding = encoding or _marked(content) or _utf8(content) or _code_page(content, name)
    try:
        return content.decode(encoding).removeprefix("\ufeff"), encoding
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(f"{name}, row {line}: the text is not {encoding}", remedy=fix) from None


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _utf8(content: bytes) -> str | None:
    """Also for UTF-8 with a stray byte: as a code page, every other accent would be garbled."""
    if content.isascii():
        return "utf-8"
    text = content.decode(errors="replace")
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    return "utf-8" if sound >= 2 * damaged else None


def _code_page(content: bytes, name: str) -> str:
    """Statistics misjudge a file of digits with one line of words, so known headers come first."""
    foreign = b"\n".join(line for line in content.splitlines() if not line.isascii())
    readings = {}
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[encoding] = foreign.decode(encoding)[:_SAMPLE_BYTES]
    scores = {encoding: _known_words(text) for encoding, text in readings.items()}
    if any(scores.values()):
        return max(scores, key=lambda encoding: scores[encoding])
    if _JAPANESE.search(readings.get("cp932", "")):
        return "cp932"
    if double_byte := _double_byte(readings):
        return double_byte
    if "cp1252" in readings and not _RUN_OF_HIGH_BYTES.search(foreign):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(foreign[:_SAMPLE_BYTES], cp_isolation=list(readings)).best()
    if not readings or best is None:
        raise InputError(
            f"{name}: cannot tell its text encoding", remedy=f"set {option('encoding')}"
        )
    return best.encoding


def _double_byte(readings: dict[str, str]) -> str | None:
    """GBK, EUC-KR and EUC-JP use the same byte pairs, so tell them by what is common in each."""

    def share(encoding: str, is_common: Callable[[str], object]) -> float:
        letters = [char for char in readings.get(encoding, "") if char.isalpha() and char > "~"]
        return sum(map(bool, map(is_common, letters))) / len(letters) if len(letters) > 1 else 0

    if share("euc_jp", lambda char: "ぁ" <= char <= "ヶ") > 0.2:
        return "euc_jp"
    hangul = share("cp949", lambda char: "가" <= char <= "힣")
    korean = share("cp949", _COMMON_HANGUL.__contains__)
    if hangul > 0.95 and korean >= share("gbk", _COMMON_HANZI.__contains__):
        return "cp949"
    if share("gbk", lambda char: _EVERYDAY_HANZI.fullmatch(char.encode("gbk"))) >= 0.75:
        return "gbk"
    return None


def _known_words(text: str) -> int:
    cells = re.split(r"[,;\t|\n]", text[:5000])
    words = {normalised(cell) for cell in cells if not cell.isascii()}
    return sum(len(word) > 1 for word in words & HEADER_WORDS)
