"""The risk of a traded book from frames, with no Prefect and no store."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from varflow.api.market_frames import markets_from_frames, with_betas
from varflow.data.config.forecasting import Forecasting
from varflow.data.config.fund_rules import FundRule, check_rules
from varflow.data.config.loader import validated
from varflow.data.config.operations import Compute
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.scenarios import Scenario
from varflow.data.readers.navs import read_navs
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.positions.reported import read_reported
from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.analysis.common import HeadlineRows
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import Desk, desks
from varflow.riskmodels.books.notices import book_notices
from varflow.riskmodels.books.reported_pnl import with_reported
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.remedies import advising
from varflow.riskmodels.engine.forecast import forecast_series
from varflow.riskmodels.engine.notices import cautions
from varflow.riskmodels.engine.plan import ForecastPlan, check_forecastable
from varflow.tasks.books.open import open_book
from varflow.tasks.books.stress import named_overrides, stress_and_capital
from varflow.tasks.books.tables import analyse_desk, first_forecast_day, inventory
from varflow.tasks.funds.open import open_fund
from varflow.tasks.funds.record import tests_in_memory

Tables = list[tuple[str, pd.DataFrame]]


@dataclass(frozen=True, eq=False, kw_only=True)
class PortfolioRisk:
    """The tables that a run would publish for a traded book, each with that table's columns.

    Every desk is a `series`, and amounts are in the book's currency.

    Attributes
    ----------
    tomorrow
        The rows of `forecasts` that were made on the last day.
    forecasts, backtests, rankings, traffic_lights, stressed, fits, skipped, gaps, fallbacks
        Each desk's forecasts and their tests.
    positions, desks, contributions, var_changes, exception_drivers, worst_losses, groups
        What is held on the last day, and where its risk comes from.
    sensitivities, key_rates, carry, scenarios, scenario_positions, scenario_moves
        Greeks, carry and stress tests.
    capital, capital_parts, desk_tests, attribution
        The regulatory figures.
    fund_tests, tracking_contributions
        The legal tests that `fund_rules` asks for.
    notices
        All that was assumed, proxied, carried or left out.

    Examples
    --------
    >>> import pandas as pd, varflow
    >>> from arch.data import sp500
    >>> positions = pd.DataFrame({"date": ["2018-12-28"], "symbol": "SP500", "quantity": 100})
    >>> prices = sp500.load()["Close"].rename("SP500")
    >>> risk = varflow.portfolio_risk(
    ...     positions, prices, currency="USD", estimators=["hs"], horizons=[1]
    ... )
    >>> risk.positions[["symbol", "quantity", "value", "status"]].round()
      symbol  quantity     value status
    0  SP500     100.0  250685.0     ok
    """

    tomorrow: pd.DataFrame = field(repr=False)
    forecasts: pd.DataFrame = field(repr=False)
    backtests: pd.DataFrame = field(repr=False)
    rankings: pd.DataFrame = field(repr=False)
    traffic_lights: pd.DataFrame = field(repr=False)
    stressed: pd.DataFrame = field(repr=False)
    fits: pd.DataFrame = field(repr=False)
    skipped: pd.DataFrame = field(repr=False)
    gaps: pd.DataFrame = field(repr=False)
    fallbacks: pd.DataFrame = field(repr=False)
    positions: pd.DataFrame = field(repr=False)
    desks: pd.DataFrame = field(repr=False)
    contributions: pd.DataFrame = field(repr=False)
    var_changes: pd.DataFrame = field(repr=False)
    exception_drivers: pd.DataFrame = field(repr=False)
    worst_losses: pd.DataFrame = field(repr=False)
    sensitivities: pd.DataFrame = field(repr=False)
    carry: pd.DataFrame = field(repr=False)
    scenarios: pd.DataFrame = field(repr=False)
    scenario_positions: pd.DataFrame = field(repr=False)
    scenario_moves: pd.DataFrame = field(repr=False)
    capital: pd.DataFrame = field(repr=False)
    capital_parts: pd.DataFrame = field(repr=False)
    desk_tests: pd.DataFrame = field(repr=False)
    attribution: pd.DataFrame = field(repr=False)
    notices: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    fund_tests: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    tracking_contributions: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    key_rates: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)


def portfolio_risk(
    positions: pd.DataFrame,
    prices: pd.DataFrame | pd.Series | None = None,
    *,
    name: str = "portfolio",
    currency: str | None = None,
    currencies: Mapping[str, str] | None = None,
    fx: pd.DataFrame | pd.Series | None = None,
    base: str | None = None,
    volatilities: pd.DataFrame | pd.Series | None = None,
    curves: Mapping[str, pd.DataFrame] | None = None,
    rates: str | Mapping[str, str] = "par",
    market: Mapping[str, Mapping[str, pd.DataFrame | pd.Series]] | None = None,
    spreads: Mapping[str, str] | None = None,
    calendar: str | None = None,
    volatility: str | None = None,
    betas: Mapping[str, float] | None = None,
    time_passes: bool | None = None,
    pnl: pd.DataFrame | None = None,
    scenarios: Sequence[Mapping[str, Any]] = (),
    fund_rules: Sequence[Mapping[str, Any]] = (),
    nav: pd.Series | None = None,
    risk_classes: Mapping[str, str] | None = None,
    liquidity_horizons: Mapping[str, int] | None = None,
    estimators: Sequence[str] | None = ("combined", "hs", "factor_fhs"),
    levels: Sequence[float] = (0.975, 0.99),
    horizons: Sequence[int] = (1, 10),
    holding_methods: Sequence[str] | None = None,
    window: int = 250,
    fit_window: int = 1000,
    start: date | str | None = None,
    seed: int = 0,
    models: Mapping[str, Mapping[str, Any]] | None = None,
) -> PortfolioRisk:
    """VaR and ES of a book and each of its desks, with backtests, contributions and stress tests.

    Parameters
    ----------
    positions
        The columns of a position file: `symbol`, a `quantity` or an `amount`, and optionally
        `date`, `desk`, `type` and the rest. Without dates the book is taken as always held.
    prices
        Daily prices with dates in the index or a column: closes, one column a symbol, or rows
        with a symbol column. Adjusted closes give the moves, where there are any.
    name
        The book's series. A desk's is this, a slash, and the desk's path.
    currency
        The currency that the book is kept in. By default, the only one in `currencies`, or "USD".
    currencies
        The currency of each symbol or curve, with "GBp" for pence. It may instead be a column of
        `positions`. One that nothing states is the book's.
    fx
        Exchange rates by date, in columns named like "EURUSD": dollars for one euro.
    base
        The currency of which each column of `fx` gives the price, if the columns are named by a
        single currency, as the ECB's are.
    volatilities
        Implied volatilities by date, in percent, one column a symbol.
    curves
        Each yield curve by its symbol: rates by date, in percent, one column a tenor.
    rates
        "par", "zero", "swap" or "real": what the `curves` hold, or what each does by its symbol.
    market
        Market data of any `kind` that a source may have, by kind and then by symbol, such as
        ``{"volatility": {"VIX": closes}}``.
    spreads
        The spread in `market` that moves each rating's bonds, such as ``{"default": "IG"}``.
    calendar
        An exchange such as "XNYS", or a symbol whose dates to use. By default, the main exchange
        of the book's currency.
    volatility
        The symbol of the implied volatility that moves every option whose row names none. Columns
        such as "VIX 9D" and "VIX 3M" are the tenors of "VIX".
    betas
        The `beta` of each column of `volatilities` that is not to have the default.
    time_passes
        Whether scenarios and outcomes age every position by the horizon.
    pnl
        The P&L that desks report: `date`, `desk`, and `actual` or `hypothetical`.
    scenarios
        Stress tests, each with the keys of a `[[scenarios]]` table.
    fund_rules
        Legal VaR tests, each with the keys of a `[[fund_rules]]` table but `portfolio`.
    nav
        The fund's net assets by date. By default, its market value.
    risk_classes
        For capital, the `risk_class` of each price, volatility, curve or currency that is not of
        the default class, such as ``{"WTI": "energy"}``.
    liquidity_horizons
        For capital, the days (10, 20, 40, 60 or 120) of each that is less liquid than its class.
    estimators
        The estimators' names, or None for all.
    levels
        Confidence levels, as decimals.
    horizons
        Holding periods, in trading days.
    holding_methods
        The rules that take a forecast beyond one day, or None for all.
    window
        The days in the sample of `hs` and its kin.
    fit_window
        The days to which models are fitted.
    start
        The first date to report. By default, the first on which anything is held.
    seed
        The seed of every simulation.
    models
        Variants of estimators by name, each with the keys of a `[models.NAME]` table.

    Returns
    -------
    PortfolioRisk
        The tables. VaR and ES are positive for a loss, in the book's currency.

    Raises
    ------
    InputError
        For a bad argument, or a position that cannot be valued on the last day. Whatever else
        calls for care is issued as a warning, and is among the `notices`.

    Examples
    --------
    >>> import pandas as pd, varflow
    >>> from arch.data import nasdaq, sp500
    >>> prices = pd.DataFrame({"SP500": sp500.load()["Close"], "NASDAQ": nasdaq.load()["Close"]})
    >>> positions = pd.DataFrame(
    ...     {"date": "2018-12-03", "desk": ["Core", "Hedge"],
    ...      "symbol": ["NASDAQ", "SP500"], "quantity": [100, -150]}
    ... )
    >>> risk = varflow.portfolio_risk(
    ...     positions, prices, currency="USD", estimators=["hs"], levels=[0.99], horizons=[1]
    ... )
    >>> risk.tomorrow.set_index("series")["var"].round().to_dict()
    {'portfolio': 13826.0, 'portfolio/Core': 25858.0, 'portfolio/Hedge': 8639.0}
    """
    for argument, frame in {
        "positions": positions,
        "pnl": pnl if pnl is not None else positions,
    }.items():
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{argument} must be a pandas frame, not {type(frame).__name__}")
    keys: dict[str, object] = {"estimators": estimators, "levels": levels, "horizons": horizons}
    keys |= {"holding_methods": holding_methods, "window": window, "fit_window": fit_window}
    keys |= {"start": start, "seed": seed, "models": models}
    settings = validated(Forecasting, {k: v for k, v in keys.items() if v is not None})
    plan = settings.plan()
    book_keys: dict[str, object] = {
        "currency": currency,
        "calendar": calendar,
        "spreads": spreads or {},
    }
    book_keys |= {"volatility": volatility, "time_passes": time_passes}
    terms = validated(Portfolio, {"name": name, "path": ".", **book_keys})
    tests = [validated(Scenario, each) for each in scenarios]
    rules = [validated(FundRule, {"portfolio": name, **each}) for each in fund_rules]
    check_rules(rules, settings, [name])
    terms = terms.as_fund() if rules else terms

    with advising("frames"):
        markets = markets_from_frames(
            prices, currencies or {}, fx, base, volatilities, curves or {}, rates, market or {}
        )
        markets = with_betas(markets, betas or {})
        home, notices = markets.home_currency(name, terms.currency)
        reader = PositionReader(name, home, markets.symbols())
        ledger = reader.frame(positions, "positions")
        book, said = open_book(terms, home, ledger, markets, tests)
        overrides = named_overrides(markets.data, risk_classes or {}, liquidity_horizons or {})
        book = replace(book, risk_classes=overrides)
        if pnl is not None:
            book = with_reported(book, read_reported("pnl", pnl, terms))
        notices += [
            *markets.notices,
            *reader.notices,
            *said,
            *book_notices(book, plan.settings.reach),
        ]
        for notice in notices:
            if notice.code == "unpriced":
                raise InputError(notice.text)
        made, said = _book_tables(book, plan, tests)
        navs = None if nav is None else read_navs([("nav", nav.to_frame("nav"))], terms)
        for rule in rules:
            fund = open_fund(rule, settings, book, markets, {name: terms}, navs)
            rows, told = tests_in_memory(fund)
            made += [("fund_tests", rows), ("tracking_contributions", fund.tracking_rows())]
            said += told
    notices += [*cautions(plan), *said]
    for text in dict.fromkeys(each.text for each in notices if each.severity != "note"):
        warnings.warn(text, stacklevel=2)
    return _result([*made, ("notices", _notice_rows(notices))], book)


def _book_tables(
    book: Book, plan: ForecastPlan, tests: Sequence[Scenario]
) -> tuple[Tables, list[Notice]]:
    every = desks(book)
    check_forecastable(every[0], plan)
    with ThreadPoolExecutor(Compute().thread_count()) as pool:
        by_desk = list(pool.map(partial(_desk_tables, plan=plan), every))
    stress, notices = stress_and_capital(book, tests, first_forecast_day(book, plan))
    tables = [pair for made, _ in by_desk for pair in made]
    tables += [*inventory(book, plan.settings).items(), *stress.items()]
    return tables, [notice for _, said in by_desk for notice in said] + notices


def _desk_tables(desk: Desk, plan: ForecastPlan) -> tuple[Tables, list[Notice]]:
    made = forecast_series(desk, plan)
    headline = HeadlineRows(dict(made.parts)["traffic_lights"], made.tomorrow)
    analysis = analyse_desk(desk, plan, headline)
    return [*made.parts, *analysis.tables.items()], [*made.notices, *analysis.notices]


def _notice_rows(notices: Sequence[Notice]) -> pd.DataFrame:
    rows = pd.DataFrame(map(asdict, dict.fromkeys(notices)), columns=TABLES["notices"].schema.names)
    return rows.assign(date=pd.to_datetime(rows["date"]))


def _result(made: Tables, book: Book) -> PortfolioRisk:
    parts: dict[str, list[pa.Table]] = defaultdict(list)
    for name, rows in made:
        parts[name].append(TABLES[name].conform(rows).cast(TABLES[name].schema))
    names = [each.name for each in fields(PortfolioRisk) if each.name in TABLES]
    tables = {
        name: as_frame(pa.concat_tables(parts[name] or [TABLES[name].schema.empty_table()]))
        for name in names
    }
    rows = tables["forecasts"]
    return PortfolioRisk(
        **tables,
        tomorrow=rows[rows["date"] == book.factor_history.dates[-1]].reset_index(drop=True),
    )
