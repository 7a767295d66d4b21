"""The usual other spellings of a symbol, with Yahoo's first. No market data are needed."""

import re

from varflow.data.readers.securities.identifiers import futures_code, is_id

# Each of Yahoo's suffixes, with its currency, the ISIN's country, and what files call the exchange.
_MARKETS = """
    L   GBP GB london lse lon xlon ln lseetf uk
    T   JPY JP tokyo tyo xtks jt jp tsej 東証
    HK  HKD HK hong_kong hkex sehk xhkg hkg hk
    TO  CAD CA toronto tsx xtse cn ct
    V   CAD -  venture tsxv xtsx cv
    AX  AUD AU asx xasx au at
    NS  INR IN national_stock_exchange_of_india nse xnse in is
    BO  INR -  bombay bse xbom ib
    SW  CHF CH swiss swx xswx ebs sw se vx
    ST  SEK SE stockholm xsto sfb ss
    CO  DKK DK copenhagen xcse cph dc
    OL  NOK NO oslo xosl ose no
    DE  EUR DE xetra xetr xet etr ibis ibis2 gy gr
    PA  EUR FR paris xpar epa sbf fp
    AS  EUR NL amsterdam xams ams aeb eam na
    MI  EUR IT italiana milan xmil bit bvme im
    MC  EUR ES madrid xmad bme bm sm sq
    BR  EUR BE brussels xbru ebr bb
    HE  EUR FI helsinki xhel hex fh
    LS  EUR PT lisbon xlis pl
    VI  EUR AT wiener vienna xwbo av
    IR  EUR IE irish dublin xdub id
    AT  EUR GR athens asex ga
    F   EUR -  frankfurt xfra fra fwb gf
    KQ  KRW -  kosdaq kq
    KS  KRW KR korea krx xkrx ks kp
    TW  TWD TW taiwan twse xtai tt
    TWO TWD -  gretai taipei
    SS  CNY CN shanghai xshg sh c1 cg ch
    SZ  CNY -  shenzhen xshe sz c2 cs
    SI  SGD SG singapore sgx xses sp
    NZ  NZD NZ new_zealand nzx xnze nz
    SA  BRL BR xbsp bvmf bovespa b3 bz
    MX  MXN MX mexicana xmex mm mf
    JO  ZAR ZA johannesburg jse xjse sj
    TA  ILS IL tel_aviv tase xtae it
    WA  PLN PL warsaw wse xwar pw
    IS  TRY TR istanbul xist ti
    SR  SAR SA saudi tadawul xsau ab
    BK  THB TH thailand xbkk tb
    JK  IDR ID indonesia xidx ij
    KL  MYR MY malaysia xkls mk
    SN  CLP CL santiago xsgo ci
    BD  HUF HU budapest xbud hb
    PR  CZK CZ prague xpra cp
    QA  QAR QA qatar qd
    KW  KWD KW kuwait kk
    -   USD US new_york nyse nasdaq arca amex bats cboe xnys xnas arcx us un uw uq ur ua up uf uv
"""
_ROWS = [line.split() for line in _MARKETS.strip().splitlines()]
_BY_WORD = {word.replace("_", " "): row[0] for row in _ROWS for word in row[3:]}
_CURRENCY_OF = {row[0]: row[1] for row in _ROWS}
_BY_COUNTRY = {row[2]: row[0] for row in _ROWS}
_AT_HOME = "-"
_DIGITS = {"HK": 4, "KS": 6, "KQ": 6, "SS": 6, "SZ": 6}
_INDICES = {"SPX": "^GSPC", "SPXW": "^GSPC", "NDXP": "^NDX", "RUTW": "^RUT", "VIXW": "^VIX"}
_INDICES |= {name: f"^{name}" for name in ("XSP", "NDX", "RUT", "VIX")}
_COINS = frozenset(["BTC", "ETH", "SOL", "XRP", "ADA", "DOGE", "LTC"])
_TICKER = re.compile(r"[A-Z0-9&]{1,12}(?:[-./ ][A-Z0-9]{1,4}){0,2}")


def spellings(
    symbol: str, exchange: str = "", currency: str = "", id: str = "", *, future: bool = False
) -> list[str]:
    """Return the tickers that a symbol may stand for, the likeliest first.

    The `exchange`, `currency` and ISIN are as its row states them, and point to a suffix. A name
    or an ISIN has no spellings, and the symbol itself is among them if it is a likely one.
    """
    if future and (code := futures_code(symbol)):
        contract = f"{code.root}{code.month}{code.year}"
        return [contract, f"{code.root}=F"]
    ticker, market = _split(symbol)
    if future:
        return [f"{ticker.lstrip('/').removesuffix('=F')}=F"]
    if ticker in _INDICES:
        return [_INDICES[ticker], f"^{ticker}", ticker]
    if is_id(ticker) or not _TICKER.fullmatch(ticker):
        return []
    markets = _markets(market or _market_named(exchange), currency, id)
    if not markets and re.fullmatch(r"\d{3}[\dA-Z]", ticker):
        markets = ["T", "HK", "TW"]
    found = [
        stem if each == _AT_HOME else f"{_padded(stem, each)}.{each}"
        for each in markets or [_AT_HOME]
        for stem in _stems(ticker, with_class=each in (_AT_HOME, "ST", "CO", "TO"))
    ]
    found += _stems(ticker, with_class=True)
    if ticker.removesuffix("USD").rstrip("-/") in _COINS:
        found.append(f"{ticker.removesuffix('USD').rstrip('-/')}-USD")
    return list(dict.fromkeys(found))


def unpunctuated(symbol: str) -> str:
    """Return what BRK.B, BRK-B, BRK/B and BRKB have in common."""
    return re.sub(r"[-./ _*]", "", symbol.upper())


def _split(symbol: str) -> tuple[str, str]:
    """Return the ticker in a cell, and the market that the cell names, or ""."""
    text = symbol.strip().rstrip("*!#").strip()
    if found := re.fullmatch(
        r"(\d{3}[\dA-Z]\d{0,2})[ \u3000]+\S{3}.*|.+\(([A-Z0-9.:]{1,12})\)", text
    ):
        text = found[1] or found[2]
    text = text.upper().removesuffix(" EQUITY").removesuffix("-EQ").removesuffix("_EQ")
    if (found := re.fullmatch(r"(.+)[ :_]([A-Z0-9]{2,6})", text)) and found[2].lower() in _BY_WORD:
        return found[1].rstrip("/."), _BY_WORD[found[2].lower()]
    if found := re.fullmatch(r"([A-Z]{2,8}):(.+)|(US|HK|SH|SZ)\.(.{3,})", text):
        return found[2] or found[4], _BY_WORD.get((found[1] or found[3]).lower(), "")
    stem, _, suffix = text.rpartition(".")
    if stem and suffix in ("US", "N", "O", "OQ"):
        return stem, _AT_HOME
    if stem and suffix in _CURRENCY_OF:
        return stem, suffix
    if stem and len(suffix) > 1 and suffix.lower() in _BY_WORD:
        return stem, _BY_WORD[suffix.lower()]
    return text.rstrip("."), ""


def _market_named(exchange: str) -> str:
    """Return the market of an exchange's code, or of its name. America's names come last."""
    name = exchange.lower()
    if "omx" in name:
        name = name.replace("nasdaq", "")
    named = (market for word, market in _BY_WORD.items() if len(word) > 3 and word in name)
    return _BY_WORD.get(name) or next(named, "") or _BY_WORD.get(name.partition(" ")[0], "")


def _markets(named: str, currency: str, id: str) -> list[str]:
    currency = {"GBX": "GBP", "CNH": "CNY", "ZAC": "ZAR", "ILA": "ILS"}.get(
        currency.upper(), currency.upper()
    )
    trading = [market for market, own in _CURRENCY_OF.items() if own == currency]
    if named:
        # London quotes some funds in dollars, which New York may list too.
        return [named] if named in trading else [named, *trading[:1]]
    issued = _BY_COUNTRY.get(id[:2], "") if len(id) == 12 else ""
    if issued and not trading:
        return [issued]
    return sorted(trading, key=lambda market: (market != issued, market == "KQ"))[:5]


def _stems(ticker: str, *, with_class: bool) -> list[str]:
    """Return a ticker with each way of marking a class of shares."""
    parts = re.split(r"[-./ ]", ticker)
    if len(parts) > 1:
        return [mark.join(parts) for mark in ("-", ".", "")]
    if with_class and re.fullmatch("[A-Z]{2,4}[AB]", ticker):
        return [ticker, f"{ticker[:-1]}-{ticker[-1]}"]
    return [ticker]


def _padded(stem: str, market: str) -> str:
    return stem.lstrip("0").zfill(_DIGITS[market]) if market in _DIGITS and stem.isdigit() else stem
