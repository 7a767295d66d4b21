"""The headers and words of position files. Of a column's names, the first that is found wins."""

import re

from varflow.data.readers.prices.vocabulary import normalised

_HEADERS = {
    "date": """date as_of as_of_date as_at position_date holdings_date holding_date cob cob_date
        valuation_date business_date report_date reporting_date snapshot_date
        datum stichtag 基準日""",
    "desk": "desk desk_path desk_name trading_desk book",
    "symbol": """symbol ticker ticker_symbol issuer_ticker holding_ticker stock_ticker instrument
        underlying code security_id ric identifier isin cusip security 銘柄コード コード""",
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
    "multiplier": "multiplier mult contract_size contract_multiplier point_value",
    "proxy": "proxy",
    "coupon": "coupon coupon_rate",
    "frequency": "frequency coupon_frequency",
    "maturity": "maturity maturity_date",
    "spread": "spread",
    "right": "right put_call call_put option_type",
    "strike": "strike strike_price",
    "expiry": "expiry expiry_date expiration expiration_date",
    "volatility": "volatility vol implied_volatility",
    "dividend_yield": "dividend_yield",
    "style": "style exercise exercise_style option_style",
    "price": """price last_price market_price close_price closing_price mark_price current_price
        share_price""",
    "market_value": """market_value_base base_market_value market_value current_value
        position_value mkt_val mkt_value total_value value""",
    "notional": "notional_value notional",
    **{flag: flag for flag in ("puttable", "convertible", "floating")},
    "callable": "callable call_date",
}
HEADERS = {field: tuple(names.split()) for field, names in _HEADERS.items()}
SIZES = ("quantity", "amount", "market_value", "short_quantity")
FEATURES = ("callable", "puttable", "convertible", "floating")

_TYPES = {
    "stock": """stocks stk equity equities share shares common_stock common_shares ordinary_shares
        etf etfs fund funds mutual_fund mutual_funds etfs_closed_end_funds reit adr index margin
        short""",
    "cash": """currency money_market cash_and_money_market cash_and_equivalents cash_equivalents
        cash_collateral_and_margins cash_and_or_derivatives""",
    "future": "futures fut",
    "bond": "bonds fixed_income",
    "forward": "forwards fx_forward currency_forward",
    "option": "options opt equity_and_index_options",
}
TYPES = {
    normalised(word): kind for kind, words in _TYPES.items() for word in (kind, *words.split())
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
