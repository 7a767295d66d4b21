"""What vendors call each column, in several languages. Earlier names win over later ones."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


@lru_cache(maxsize=8192)
def normalised(header: str) -> str:
    """Without case, accents, spaces or punctuation. `%` stays: "Close %" is not a close."""
    letters = unicodedata.normalize("NFKD", header.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(char for char in letters if char.isalnum() or char == "%")


def _names(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(normalised(name) for name in text.split()))


FIELD_NAMES = {
    "date": _names(
        """date dates trade_date trading_date price_date observation_date business_date
        nav_date 净值日期 as_of_date effective_date value_date exchange_date dtyyyymmdd
        yyyymmdd date_of_data datadate dlycaldt caldt traddt date_time datetime timestamp
        time_period datum data fecha tarih dato päivä päivämäärä tanggal ngày handelstag séance
        дата 日付 日付け 日時 年月日 基準日 取引日 データ日付 日期 交易日期 날짜 일자 gmt_time
        local_time open_time day time period"""
    ),
    "symbol": _names(
        """symbol ticker ticker_symbol tic ric ts_code tckrsymb sc_code instrument security
        símbolo symbole тикер 銘柄コード コード 股票代码 代码 종목코드 code permno isin stock
        asset name"""
    ),
    "open": _names(
        """open open_price opening_price opening px_open open_px openprc dlyopen opnpric prcod
        price_open day_open o eröffnung eröffnungskurs erster eröffn ouverture ouv apertura
        abertura otwarcie açılış öppen öppningskurs откр открытие 始値 开盘 开盘价 開盤價 開市
        시가"""
    ),
    "high": _names(
        """high high_price highest_price px_high high_px askhi dlyhigh hghpric prchd price_high
        day_high h max maximum hoch höchst höchstkurs tageshoch plus_haut haut máximo máxima
        massimo najwyższy hoog yüksek högst макс максимум 高値 最高 最高价 最高價 高 고가"""
    ),
    "low": _names(
        """low low_price lowest_price px_low low_px bidlo dlylow lwpric prcld price_low day_low
        l min minimum tief tiefst tiefstkurs tagestief plus_bas bas mínimo mínima najniższy laag
        düşük lägst мин минимум 安値 最低 最低价 最低價 低 저가"""
    ),
    "close": _names(
        """close close_price closing_price closing close_last px_close px_last price_close
        trdprc_1 last_px dlyclose clspric prccd schluss schlusskurs clôture clot cierre
        fechamento chiusura zamknięcie slot slotkoers kapanış stängningskurs закрытие закр 終値
        收盘 收盘价 收盤價 收市 종가 settle settlement last last_price latest zuletzt letzter
        dernier último ostatnio laatste şimdi senaste price kurs cours prix precio preço prezzo
        цена 株価 基準価額 nav nav_per_share net_asset_value unit_nav 单位净值
        prc dlyprc px c obs_value value wert valor valeur index_level level
        yield rate"""
    ),
    "adj_close": _names(
        """adj_close adjusted_close adjusted adj_close_price adjusted_price close_adj adj
        adjustment_close 基準価額分配金再投資 分配金再投資基準価額 cierre_ajustado
        fechamento_ajustado clôture_ajustée 調整後終値 終値調整値 调整后收盘价 수정종가"""
    ),
    "volume": _names(
        """volume tickvol tick_volume vol px_volume total_volume shares_traded dlyvol vo v
        volumen wolumen volumi stücke hacim volym объём 出来高 売買高 成交量 交易量 거래량"""
    ),
}

DATE_PARTS = (
    _names("year yr yyyy jahr année año ano anno 年 년"),
    _names("month mon mm monat mois mes mese 月 월"),
    _names("day dd tag jour día giorno 日 일"),
)
TUPLE = re.compile(r"\('(.*)', '(.*)'\)")
HEADER_WORDS = frozenset(name for names in FIELD_NAMES.values() for name in names)

_FIELD_OF = {
    name: (field, rank) for field, names in FIELD_NAMES.items() for rank, name in enumerate(names)
}
_REMARK = re.compile(
    r"^\d+[a-z]?\.\s+|\s*[(（\[][^()%（）\[\]]*[)）\]]\s*$"
    r"|\s+(Adjusted c|C)lose price adjusted for .*"  # Yahoo's tooltips, copied with its table
)
_ADJUSTED = re.compile(r"^(split)?adj(usted|ustment)?|(?<!un)adj(usted)?$|[qh]fq$|[前后]复权")
_UNIT = re.compile(r"\s*([(（\[][^(（\[]*[)）\]]|(in )?%)$")
_CHANGE = re.compile(r"(?i)((daily|log|net|pct|%)[ _]?)?(change|chg|returns?)[ _]?(%|\(%\)|pct)?")
_RETURN = re.compile(
    r"(?i)\b(log|lg|ln|dly|daily|[ve]w)?(returns?|rets?|ret[dx])\b|\bsprtrn\b|\bmkt[ .-]?rf\b"
    r"|pct ?(chg|change)|rendement|retorno|涨跌幅|騰落率|수익률"
)
_MEASURES = _names(
    """net asset per share unit units daily dly official market mid bid ask spot total
    gross excess simple log return returns ret pct percent change index prices values in of the
    end eod usd eur gbp jpy chf quote fixing settle series data unnamed 0 1 基金 单位净值 净值
    anteilswert rücknahmepreis liquidative cota valor cuota"""
)
_TICKER = re.compile(r"[A-Z0-9.^=/-]{1,12}")
_TENOR = re.compile(
    r"(?i)(dgs|dtb|dfii|usgg|gt)\d+.*"
    r"|\d+(\.\d+)?[ -]?(y|yr|yrs|years?|m|mo|months?|wk|年|ヶ月|jahre?)"
    r"|yield|利回り|rendite"
)


@lru_cache(maxsize=8192)
def field_of(header: str) -> tuple[str, int] | None:
    """The field that a header names, and its rank among those names. "4. close (USD)" counts."""
    word = normalised(header)
    if word not in _FIELD_OF:
        # Tried before the remark is taken off, which may be "(adjusted)".
        plain = _FIELD_OF.get(_ADJUSTED.sub("", word))
        if plain and plain[0] == "close":
            return "adj_close", len(FIELD_NAMES["adj_close"]) + plain[1]
        word = normalised(_REMARK.sub("", header))
    return _FIELD_OF.get(word)


def field_name(header: str) -> str:
    """Empty for a header that names no field."""
    found = field_of(header)
    return found[0] if found else ""


def without_unit(header: str) -> str:
    """Normalised, and with no "(EUR)" or "%" at its end."""
    return normalised(_UNIT.sub("", header))


def lists_tickers(header: Sequence[str]) -> bool:
    """Whether a header names symbols that may pass for fields: C, V, O, LOW and OPEN trade."""
    named = {cell: field_name(cell) for cell in header if cell}
    cells = [cell for cell, field in named.items() if field != "date"]
    if not all(map(_TICKER.fullmatch, cells)) or {"high", "low", "close"} <= set(named.values()):
        return False
    words = [cell for cell in cells if named[cell] and len(cell) > 1]
    sure = any(named[cell] == "symbol" or re.search("CLOSE|LAST|PRC", cell) for cell in words)
    return not sure and len(cells) > max(2 * len(words), 1)


def names_a_change(header: str) -> bool:
    return bool(_CHANGE.fullmatch(header)) and header != "CHG"


def names_a_return(header: str) -> bool:
    """It may yet be an index of them: the figures tell."""
    return bool(_RETURN.search(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header))) or names_a_change(
        header
    )


def names_no_instrument(header: str) -> bool:
    """Whether a header only says what the figures are, as "Net Asset Value (USD)" does."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", header)))
    if len(words) == 1 and _TICKER.fullmatch(header) and len(header) <= 4 and header != "RET":
        return False
    return all(
        normalised(word) in _MEASURES or (field_of(word) and len(word) > 1) for word in words
    )


def names_a_yield(header: str) -> bool:
    return bool(_TENOR.fullmatch(unicodedata.normalize("NFKC", header).strip()))
