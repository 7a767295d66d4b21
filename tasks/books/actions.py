"""Corporate actions and trades, applied to a book's ledger, and what a run says of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.config.portfolios import Portfolio
from varflow.data.market.bars import as_date
from varflow.data.market.splits import known_actions
from varflow.data.schemas.actions import CORPORATE_ACTIONS
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.ledger import POSITION, Ledger
from varflow.riskmodels.books.reorganisations import possible_spin_offs, renamed, spun_off
from varflow.riskmodels.books.share_counts import Applied, Reading
from varflow.riskmodels.books.splits import price_names, restated
from varflow.riskmodels.books.transactions import summed
from varflow.riskmodels.core.corporate_actions import CorporateAction, ratio_text
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.instruments.stock import Stock
from varflow.tasks.books.series import SourceSeries


class Held(NamedTuple):
    """A book's `ledger` and market `data` in the shares of its last day, with its trades summed."""

    ledger: Ledger
    data: MarketData
    applied: tuple[Applied, ...]
    notices: list[Notice]


def with_new_names(ledger: Ledger, markets: SourceSeries) -> tuple[Ledger, list[Applied]]:
    """Return the ledger under today's symbols, and the renames that it took."""
    named = (bars for bars in markets.series.values() if any(each.other for each in bars.problems))
    renames = {each for bars in named for each in known_actions(bars) if each.kind == "rename"}
    applied = []
    for rename in sorted(renames, key=lambda each: (each.date, each.symbol)):
        if (changed := renamed(ledger, rename, markets.data)) is not ledger:
            applied.append(Applied(rename, evidence="the corrections"))
        ledger = changed
    return ledger, applied


def through_actions(
    portfolio: Portfolio,
    currency: str,
    ledger: Ledger,
    markets: SourceSeries,
    renames: Sequence[Applied] = (),
    earlier: Run | None = None,
) -> Held:
    """Apply the splits and spin-offs to a ledger, and sum its trades.

    `earlier` is the last version, which tells what was read before a split.
    """

    @cache
    def actions_of(symbol: str, kind: str = "split") -> list[CorporateAction]:
        known = known_actions(markets.series[symbol]) if symbol in markets.series else []
        return [each for each in known if each.kind == kind]

    name = portfolio.name
    readings = _readings(earlier, name, markets)
    ledger, data, splits, odd_trades = restated(
        ledger, markets.data, currency, actions_of, portfolio.quantities, readings
    )
    applied = [*renames, *splits]
    notices = []
    has_trades = ledger.has_trades
    parents = set(price_names(ledger.securities)) & markets.series.keys()
    spin_offs = [
        each
        for symbol in parents
        if ledger.is_dated and any(found.other for found in markets.series[symbol].problems)
        for each in actions_of(symbol, "spin_off")
    ]
    for each in sorted(spin_offs, key=lambda each: (each.date, each.symbol)):
        parent, child = (
            _shares_since(each.date, actions_of(x), markets) for x in (each.symbol, each.other)
        )
        changed, left = spun_off(ledger, each, each.ratio * child / parent)
        if left.any():
            text = (
                f"{name}: {ledger.where(int(left.argmax()))} is held through the spin-off of "
                f"{each.other} on {each.date}, and is no quantity of shares, so it gets none of "
                "the new ones; give the positions of that day"
            )
            notices.append(warning("spin_off_unapplied", name, text, as_date(each.date)))
        if changed is not ledger:
            applied.append(Applied(each, evidence="the corrections"))
        ledger = changed
    has_opening = (ledger.entry == POSITION).any()
    ledger = summed(ledger)
    if spin_offs and not has_trades:  # the new shares leave it a book of positions
        ledger = replace(ledger, entry=np.full_like(ledger.entry, POSITION))
    if not has_opening:
        notices += _sold_unheld(name, ledger)
    last_rows = (ledger.date == ledger.date[-1]) | np.isnat(ledger.date)
    held = set(price_names(ledger.securities)[ledger.security[last_rows & (ledger.quantity != 0)]])
    notices += _of_applied(name, applied, held, ledger.date[-1])
    for where, symbol, ratio in odd_trades:
        text = (
            f"{name}: {where}: {symbol} traded at {ratio:.3g} times that day's close. If it has "
            "split since, its quantity is out by that ratio until the corrections have the `split`"
        )
        notices.append(warning("trade_price" if symbol in held else "price_mismatch", name, text))
    notices += _in_new_units(name, held, markets)
    for each in possible_spin_offs(ledger, data):
        row = f"{each.symbol},{each.date},spin_off,{each.other} {each.ratio:.6g}"
        text = (
            f"{name}: {each.other} came into the book as it was first quoted, on {each.date}, when "
            f"{each.symbol} lost about as much, and that counts as a loss. If it was spun off, "
        )
        text += advice(f"add `{row}` to the corrections file", frames="give adjusted closes")
        notices.append(warning("possible_spin_off", name, text, as_date(each.date)))
    return Held(ledger, data, tuple(applied), notices)


def action_rows(book: Book) -> pd.DataFrame:
    """Return the rows of `corporate_actions`."""
    rows = [
        (
            book.name,
            each.action.date,
            each.action.symbol,
            each.action.kind,
            each.action.ratio,
            each.action.other or None,
            each.quantities,
            each.evidence or None,
            *(each.reading or (np.datetime64("NaT"), np.nan)),
        )
        for each in book.actions
    ]
    return pd.DataFrame(rows, columns=CORPORATE_ACTIONS.schema.names)


def is_answered(notice: Notice, book: Book) -> bool:
    """Whether a notice calls a split unused that changed no price, but does count for the book."""
    return notice.code == "correction_unused" and any(
        (each.action.symbol, each.action.date.item()) == (notice.subject, notice.date)
        for each in book.actions
    )


def _shares_since(
    date: np.datetime64, splits: Sequence[CorporateAction], markets: SourceSeries
) -> float:
    """Return the last day's shares in one share of a date."""
    last = {each: markets.series[each.symbol].dates[-1] for each in splits}
    return float(np.prod([each.ratio for each in splits if date < each.date <= last[each]]))


def _readings(
    earlier: Run | None, name: str, markets: SourceSeries
) -> Callable[[CorporateAction], Reading | None]:
    @cache
    def kept(run: Run) -> pd.DataFrame:
        return run.table(CORPORATE_ACTIONS.name, name).dropna(subset="read_on")

    def reading(split: CorporateAction) -> Reading | None:
        if earlier is not None:
            with suppress(InputError, OSError, pa.ArrowException):  # damage is reported elsewhere
                return _kept(kept(earlier), split) or _held_before(earlier, name, split, markets)
        return None

    return reading


def _kept(rows: pd.DataFrame, split: CorporateAction) -> Reading | None:
    """Return what the first run after a split found in the one before."""
    if split.symbol not in rows["symbol"].to_numpy():
        return None
    rows = rows[(rows["symbol"] == split.symbol) & np.isclose(rows["ratio"], split.ratio)]
    rows = rows[(rows["date"] - split.date).abs() <= pd.Timedelta(days=90)]
    if rows.empty:
        return None
    return Reading(np.datetime64(rows["read_on"].iloc[0], "D"), rows["read_quantity"].iloc[0])


def _held_before(
    earlier: Run, name: str, split: CorporateAction, markets: SourceSeries
) -> Reading | None:
    """Return what a version held, if it is from before a split and its closes were too."""
    series = earlier.manifest.series.get(name)
    if series is None or (date := np.datetime64(series.last_date, "D")) >= split.date:
        return None
    bars = markets.series[split.symbol].until(date)
    closes = earlier.table("prices", split.symbol).set_index("date")["close"]
    if not len(bars.dates) or (was := closes.get(bars.dates[-1])) is None:
        return None
    change = abs(np.log(was / bars.closes()["close"].iloc[-1]))
    if split.in_closes and change < abs(np.log(split.ratio)) / 2:
        return None
    held = earlier.table("positions", name)
    own = held.filter(["symbol", "underlying"]).eq(split.symbol).any(axis=1)
    return Reading(date, float(held.loc[own, "quantity"].abs().sum()))


def _of_applied(
    name: str, applied: Sequence[Applied], held: set[str], last: np.datetime64
) -> Iterator[Notice]:
    def told(each: Applied) -> str:
        action = each.action
        if action.kind == "rename":
            return f"{action.other} is held as {action.symbol}"
        if action.kind == "spin_off":
            return f"{action.symbol} gave {action.ratio:g} {action.other} on {action.date}"
        return f"{action.symbol} split {ratio_text(action.ratio)} on {action.date}"

    latest_first = sorted(applied, key=lambda each: each.action.date, reverse=True)
    if done := [told(x) for x in latest_first if x.evidence and x.quantities != "adjusted"]:
        text = f"{name}: applied to what is held: {listed(done)} (table `corporate_actions`)"
        yield note("corporate_action", name, text)
    for each in latest_first:
        action = each.action
        stands = action.symbol in held and last < action.date
        if not each.evidence:
            taken = "restated already" if each.quantities == "adjusted" else "as traded"
            text = (
                f"{name}: {told(each)}, and nothing shows whether the quantities before it are as "
                f"traded. They are taken as {taken}; if that is wrong, "
                f"{'what is held now' if stands else 'its value until then'} is out by that ratio"
            )
            setting = 'set `quantities = "as_traded"` or `"adjusted"`'
            text += f". To settle it, {advice(setting, frames='give each row its `price`')}"
            yield warning("split_undecided", name, text, as_date(action.date))
        elif each.ignored:
            text = (
                f"{name}: {told(each)}, and the positions since have the same quantity as before. "
                "They are taken as written, so correct them if they have missed the split"
            )
            yield warning("split_undecided", name, text, as_date(action.date))
        elif each.evidence == "the files alone" and stands:
            text = (
                f"{name}: the stated prices of {action.symbol} are {action.ratio:.6g} times ours "
                f"throughout, which is taken for a split after {last}. Give it as a "
                "`split` in the corrections file, or else check the symbol and multiplier"
            )
            yield warning("split_undecided", name, text, as_date(action.date))


def _in_new_units(name: str, held: set[str], markets: SourceSeries) -> Iterator[Notice]:
    for symbol in sorted(held & markets.series.keys()):
        for each in markets.series[symbol].problems:
            if each.problem == "unit_change" and each.action != "accepted":
                text = f"{name}: the prices of {symbol} may be in the wrong unit: {each.detail}"
                yield warning("suspect_price", name, text, as_date(each.date))


def _sold_unheld(name: str, ledger: Ledger) -> Iterator[Notice]:
    """A list of trades that starts too late sells shares that it never bought."""
    is_share = (ledger.securities.type == Stock.name)[ledger.security]
    short = is_share & (ledger.date == ledger.date[-1]) & (ledger.quantity < 0)
    if short.any():
        symbols = listed(ledger.securities.symbol[ledger.security[short]])
        text = (
            f"{name}: the trades leave it short of {symbols}. "
            "If those were held before the first trade, give the opening positions as `path`"
        )
        yield warning("trades_short", name, text)
