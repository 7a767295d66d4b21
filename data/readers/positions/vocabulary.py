"""The headers and words of position files. Of a column's names, the first that is found wins."""

import re

from varflow.data.readers.prices.vocabulary import normalised
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS

_HEADERS = {
    "date": """date as_of as_of_date as_at position_date holdings_date holding_date cob cob_date
        valuation_date business_date report_date reporting_date snapshot_date
        datum stichtag 基準日""",
    "desk": "desk desk_path desk_name trading_desk book",
    "symbol": """symbol ticker ticker_symbol issuer_ticker holding_ticker stock_ticker instrument
        underlying code security_id ric identifier isin cusip security 銘柄コード コード""",
    "id": "isin cusip",
    "name": """name description security_name security_description holding_name investment_name
        company""",
    "quantity": """quantity qty shares shares_held units units_held position holding contracts
        number_of_shares no_of_shares shares_par_value face face_value nominal par_value stück
        anzahl menge 数量 保有数量 株数 long_quantity long_qty""",
    "short_quantity": "short_quantity short_qty",
    "amount": "amount",
    "side": "side long_short l_s direction buy_sell b_s action trade_side",
    "type": """type instrument_type security_type sec_type asset_type asset_class asset_category
        product_type""",
    "detail": "level_of_detail data_discriminator",
    "currency": """market_currency local_currency trading_currency currency currency_primary ccy
        währung 通貨""",
    "price": """price last_price market_price close_price closing_price mark_price current_price
        share_price""",
    "market_value": """market_value_base base_market_value market_value current_value
        position_value mkt_val mkt_value total_value value""",
    "notional": "notional_value notional",
    **{flag: flag for flag in ("puttable", "convertible", "floating")},
    "callable": "callable call_date",
}
HEADERS = {name: (name, *term.headers) for name, term in TERMS.items() if not term.solved}
HEADERS |= {field: tuple(names.split()) for field, names in _HEADERS.items()}
SIZES = ("quantity", "amount", "market_value", "short_quantity", "notional")
FEATURES = ("callable", "puttable", "convertible", "floating")

TYPES = {
    normalised(word): name for name, each in INSTRUMENTS.items() for word in (name, *each.aliases)
}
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
    r"|^(sum|summe|gesamt|net assets)\b|^[合小総]計"
)
SHORTS = re.compile(r"(?i)^(shorts?( (positions?|sales?|holdings|book))?|.*\bsold short):?$")
SCALED = re.compile(
    r"(?i)[(\[].*(000|%|thousand|million|(?<![a-z])(k|m|mm|mn|mio|bn)(?![a-z])).*[)\]]|%$"
)
CURRENCY_NAME = re.compile(
    r"(?i)euro( currency)?|pound sterling|(\w+ ){1,2}(dollar|yen|franc|krona|krone|pound)"
)
CASH = re.compile(
    r"(?i)(?<![a-z])cash(?![a-z])|money market|^u\.?s\.? dollars?$|^pending activity$"
)
