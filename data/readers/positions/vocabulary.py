"""The headers and words of position files. Of a column's names, the first that is found wins."""

import re
import unicodedata
from functools import lru_cache

from varflow.data.market.exchanges import BY_CURRENCY
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.securities.master import TYPES
from varflow.riskmodels.instruments.registry import TERMS

_HEADERS = {
    "date": """date as_of as_of_date as_at position_date holdings_date holding_date cob cob_date
        valuation_date business_date report_date reporting_date snapshot_date
        datum stichtag 基準日""",
    "time": "time zeit uhrzeit",
    "desk": "desk desk_path desk_name trading_desk book",
    "symbol": """symbol ticker ticker_symbol issuer_ticker holding_ticker stock_ticker instrument
        underlying code security_id ric identifier security_ticker equity_symbol stock_symbol
        trading_symbol financial_instrument symbol_cusip symbol_isin epic kortnamn isin cusip
        security 銘柄コード コード 銘柄コード・ティッカー ティッカー
        代码 证券代码 股票代码 종목코드""",
    "id": "isin cusip security_identifier isin_code",
    "name": """name description security_name security_description holding_name investment_name
        company company_name stock_name instrument_name equity_description holdings stock product
        bezeichnung wertpapiername namn navn libellé 銘柄名 銘柄名称 銘柄 ファンド名 名称""",
    "quantity": """quantity qty shares shares_held units units_held position holding contracts
        number_of_shares no_of_shares shares_par_value face face_value nominal par_value stück
        anzahl menge 数量 保有数量 株数 long_quantity long_qty open_quantity owned_quantity
        quantity_available share_quantity shares_contracts shares_par face_amount volym antal
        保有株数 持有数量""",
    "pledged": "quantity_pledged_margin",
    "short_quantity": "short_quantity short_qty",
    "amount": "amount",
    "side": "side long_short l_s direction buy_sell b_s action trade_side position_direction",
    "type": """type instrument_type security_type sec_type asset_type asset_class asset_category
        product_type""",
    "detail": "level_of_detail data_discriminator",
    "currency": """market_currency local_currency trading_currency currency currency_primary ccy
        währung 通貨 market_price_currency marktwährung valuta""",
    "price": """price last_price market_price close_price closing_price mark_price current_price
        share_price last mark ltp previous_closing_price 現在値""",
    "market_value": """market_value_base base_market_value market_value current_value
        position_value mkt_val mkt_value total_value value cur_val net_liq marknadsvärde marktwert
        kurswert 評価額 時価評価額 市值""",
    "value_currency": "market_value_currency",
    "fx_rate": "fx_rate",
    "weight": "weight",
    "balance": "ending_cash",
    "notional": "notional_value notional exposure_value",
    **{flag: flag for flag in ("puttable", "convertible", "floating")},
    "callable": "callable call_date",
}
_LABELS = {
    "hedge": "hedge",
    "exchange": "exchange listing_exchange mic marknad börse",
    "sector": "sector gics_sector sektor",
    "industry": "industry sub_industry",
    "country": "country location standort",
    "rating": "rating",
    "issuer": "issuer",
}
HEADERS = {field: tuple(names.split()) for field, names in _LABELS.items()}
HEADERS |= {name: (name, *term.headers) for name, term in TERMS.items() if not term.solved}
HEADERS |= {field: tuple(names.split()) for field, names in _HEADERS.items()}
SIZES = ("quantity", "amount", "market_value", "short_quantity", "notional")
FEATURES = ("callable", "puttable", "convertible", "floating")

_SIDES = {
    1: "long l buy b bought bot cover buy_to_cover buy_to_open buy_to_close",
    -1: "short s sell sold sld sell_short short_sell sell_to_open sell_to_close",
}
SIDES = {"": 0} | {
    normalised(word): sign for sign, words in _SIDES.items() for word in words.split()
}
NO_SYMBOL = "(blank)"
NO = {"", "no", "n", "false", "0", "none"}

TOTAL = re.compile(
    r"(?i)^(sub|grand)?[ -]?totals?\b(?! return)|\b(sub-?)?totals?:?$"
    r"|^(sum|summe|gesamt|net assets)\b|^[合小総]計|合計$"
)
SHORTS = re.compile(r"(?i)^(shorts?( (positions?|sales?|holdings|book))?|.*\bsold short):?$")
SCALED = re.compile(
    r"(?i)[(\[].*(000|%|thousand|million|(?<![a-z])(k|m|mm|mn|mio|bn)(?![a-z])).*[)\]]|%$"
)
NO_VALUE = re.compile(
    r"(?i)%|cost|paid|av(g|erage)|purchase|buy|entry|book|invested|basis|change|chg|gain|\bp[&/n]?l\b"
    r"|weight|dividend|income|einstand|kauf|\bga[vk]\b|取得|損益|成本"
)
"""Headers of figures that multiply out as a price or value does, and are neither."""
OF_TRADES = re.compile(
    r"(?i)^(trade|transaction|settle(ment)?|run|activity) ?(date|type)$|^(buy/sell|proceeds)$"
)
CURRENCY_NAME = re.compile(
    r"(?i)euro( currency)?|pound sterling|(\w+ ){1,2}(dollar|yen|franc|krona|krone|pound)"
)
CASH = re.compile(
    r"(?i)(?<![a-z])cash(?![a-z])|money (market|accounts?)|^u\.?s\.? dollars?$|^pending activity$"
    r"|^(net )?other assets|(bank|insured|direct) deposit|deposit sweep|預り金|现金"
)
_CURRENCY_WORDS = {
    "USD": r"u\.?s\.? ?dollar|米ドル|美元",
    "EUR": r"^euro( currency)?$|€",
    "GBP": r"sterling|british pound|£",
    "JPY": r"\byen\b|円",
    "CHF": r"swiss franc",
    "CAD": r"canadian dollar",
    "AUD": r"australian dollar",
    "HKD": r"hong kong dollar|港元",
    "INR": r"indian rupee|₹",
}
_CURRENCIES = frozenset([*BY_CURRENCY, "AED", "QAR", "KWD", "EGP", "VND", "NGN", "KZT"])
_UNIT = re.compile(rf"\s*([(\[].*[)\]]|(\bin )?(%|\b({'|'.join(_CURRENCIES)})))\W*$")
# The first that a type's name has decides. What is left is no instrument of ours.
_KINDS = {
    "": r"swap|warrant|right|barrier|exotic|convertible|structured|cfd|mortgage|asset.backed",
    "cash": r"\bcash\b|money market|^currencies$",
    "future_option": r"future.*option|option.*future|^fop$",
    "option": r"^(equity|index|stock|listed)[ _]options?$|^(call|put)s?$",
    "future": r"future",
    "stock": r"stock|share|equit|\bet[fnpc]s?\b|fund|reit|deposit[ao]ry|\b[ag]dr|crypto|preferred",
    "bond": r"bond|fixed.income|treasur|\bbills?\b|\bnotes?\b|\bcds?$|certificate of deposit",
}


def type_named(text: str) -> str:
    """Return the instrument that a file's word for a type means, or else the word itself."""
    if not text or normalised(text) in TYPES:
        return TYPES.get(normalised(text), "stock")
    kinds = (kind for kind, words in _KINDS.items() if re.search(words, text.lower()))
    kind = next(kinds, "")
    is_odd = kind in ("stock", "bond") and re.search(r"(?i)option|forward|link|float", text)
    return text.lower() if is_odd or not kind else kind


@lru_cache(maxsize=4096)
def bare(header: str) -> str:
    """Return a header normalised, and without the unit at its end: "(EUR)", "in EUR" or "%"."""
    return normalised(_UNIT.sub("", unicodedata.normalize("NFKC", header)))


def is_currency(text: str) -> bool:
    return text.upper() in _CURRENCIES and text[:2].isupper()


def currency_in(text: str) -> str:
    """Return the first currency that a header or a name gives by its code, name or sign, or ""."""
    codes = filter(_CURRENCIES.__contains__, re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", text))
    named = (code for code, words in _CURRENCY_WORDS.items() if re.search(words, text.lower()))
    return next(codes, "") or next(named, "")
