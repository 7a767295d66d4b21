"""Adding a daily run's tests to `fund_tests`, and what to say of them."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from varflow.data.schemas.funds import FUND_TESTS
from varflow.data.store.files import on_threads
from varflow.data.store.records import Records
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.funds.base import BACKTEST_DAYS
from varflow.riskmodels.funds.coverage import fund_notices
from varflow.riskmodels.funds.fund import Fund
from varflow.riskmodels.funds.record import KEY, events
from varflow.riskmodels.funds.verdicts import judged, partial_codes, with_clock
from varflow.tasks.monitoring.alerts import Alert, Kind
from varflow.tasks.monitoring.superseding import UNASKED, asked_for
from varflow.tasks.monitoring.wholeness import Doubts, codes_of
from varflow.tasks.runtime.guard import failing_alone
from varflow.tasks.runtime.workspace import Workspace

_COMPARED = ["nav", "var", "reference_var_share", "limit"]


class _Tested(NamedTuple):
    """One test's `new` rows, the rows that they have `replaced`, and what to say."""

    new: pd.DataFrame
    replaced: pd.DataFrame
    tracking: pd.DataFrame
    notices: list[Notice]
    alerts: list[Alert]


def extend_fund_tests(
    work: Workspace, records: Records, doubts: Doubts, run_id: str
) -> list[Alert]:
    """Extend the record of each fund whose book has figures, and return the alerts.

    It comes after `published` has been extended, which says what was whole and what was earned.
    """
    funds = [each for each in work.funds if each.desk.name in work.histories]
    test = partial(_guarded, work=work, records=records, doubts=doubts, run_id=run_id)
    results = list(on_threads(test, funds, work.threads))
    for each in results:
        records.supersede(FUND_TESTS.name, each.replaced, run_id)
        if len(each.new):
            records.add(FUND_TESTS.name, each.new)
        work.notices += each.notices
    if any(len(each.replaced) for each in results):
        work.notices[:] = [each for each in work.notices if each.code != "nothing_superseded"]
    if tracking := [each.tracking for each in results if len(each.tracking)]:
        tables = {"tracking_contributions": pd.concat(tracking)}
        work.hashes |= work.draft.write_tables(tables, "", "all")
    return [alert for each in results for alert in each.alerts]


def tests_in_memory(fund: Fund) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the rows that a first run would publish, and its notices."""
    days = _days_to_test(fund)
    rows = judged(fund, days, partial_codes(fund, days)).assign(run_id=None)
    rows = FUND_TESTS.typed(with_clock(fund, rows, FUND_TESTS.empty(), _outcomes(fund)))
    return rows, [*_standing(fund, rows.iloc[-1]), *fund_notices(fund)]


def _outcomes(fund: Fund, published: pd.DataFrame | None = None) -> Floats:
    """Return the P&L after each day. What was `published` knows the positions of its own day."""
    desk = fund.desk
    outcomes = pd.Series(desk.realized(1), desk.dates.astype("datetime64[ms]"))
    if published is not None:
        outcomes.update(published[published["horizon"] == 1].set_index("date")["realized"])
    actual = desk.actual() if fund.rule.tests_actual_pnl else None
    return np.asarray(outcomes if actual is None else np.where(np.isnan(actual), outcomes, actual))


def _days_to_test(fund: Fund) -> Ints:
    """Return the days that a test covers. An undated book is known to be held on its last alone."""
    desk = fund.desk
    first = desk.opened if desk.book.ledger.is_dated else len(desk) - 1
    if fund.plan.start is not None:
        first = max(first, int(np.searchsorted(desk.dates[:-1], fund.plan.start)))
    return np.arange(first, len(desk))


def _guarded(fund: Fund, work: Workspace, records: Records, doubts: Doubts, run_id: str) -> _Tested:
    causes: list[str] = []
    with failing_alone(f"Testing {fund.desk.name}", causes.append, fatal=(MemoryError,)):
        return _test(fund, work, records, doubts, run_id)
    text = f"{fund.desk.name}: the {fund.rule.title} test could not be worked out: {causes[0]}"
    nothing = pd.DataFrame()
    return _Tested(nothing, nothing, nothing, [Notice("monitor_failed", "error", None, text)], [])


def _test(fund: Fund, work: Workspace, records: Records, doubts: Doubts, run_id: str) -> _Tested:
    name = fund.desk.name
    record = records.tables[FUND_TESTS.name]
    before = record[(record[KEY] == pd.Series(fund.key)).all(axis=1)]
    published = records.tables["published"].query("series == @name")

    days = _days_to_test(fund)
    dates = pd.DatetimeIndex(fund.desk.dates[days].astype("datetime64[ms]"))
    known = published.set_index("date")["partial"].reindex(dates).fillna("").tolist()
    known[-1] = codes_of(doubts).get(name, "")
    codes = pd.Series(partial_codes(fund, days, known), dates, dtype=object)
    old = before.set_index("date").reindex(dates)
    is_recent = days > days[-1] - BACKTEST_DAYS
    is_mended = (old["partial"].notna() & codes.isna()).to_numpy() & is_recent
    is_asked = is_recent & (asked_for(work) is not None) & _may_be_mistaken(old, published, run_id)
    is_missing = old["run_id"].isna().to_numpy()
    due = is_missing | is_mended | is_asked | (days == days[-1])

    rows = judged(fund, days[due], codes[due].tolist()).assign(run_id=run_id)
    was = old[due].reset_index()
    differs = ~np.isclose(rows[_COMPARED], was[_COMPARED], rtol=1e-9, equal_nan=True).all(axis=1)
    mistaken = is_asked[due] & differs & ~is_missing[due]
    whole_now = is_mended[due] & ~mistaken
    replaced = pd.concat(
        [was[mistaken].assign(**asked_for(work) or UNASKED), was[whole_now].assign(**UNASKED)]
    ).rename(columns={"index": "date"})
    new = rows[is_missing[due] | mistaken | whole_now]
    after = before[~before["date"].isin(new["date"])]
    if len(new):
        new = FUND_TESTS.typed(with_clock(fund, new, after, _outcomes(fund, published)))
        after = pd.concat([after, new]).sort_values("date", ignore_index=True)
    notices = [*_standing(fund, after.iloc[-1]), *fund_notices(fund)]
    notices += _changes(fund, after.iloc[-1], rows.iloc[-1], replaced)
    return _Tested(new, replaced, fund.tracking_rows(), notices, [*_alerts(fund, before, after)])


def _may_be_mistaken(old: pd.DataFrame, published: pd.DataFrame, run_id: str) -> np.ndarray:
    """Find the rows that went out with the last, and the days that were published anew."""
    with_last = old["run_id"].isin(old["run_id"].dropna()[-1:])
    return np.asarray(with_last | old.index.isin(published.query("run_id == @run_id")["date"]))


def _alerts(fund: Fund, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[Alert]:
    """Yield what the record did not tell before. A first run tells only what still matters."""
    told = {(each.kind, each.identity) for each in events(fund.rule, fund.terms, before)}
    last = after.iloc[-1]
    figures = last[["utilisation", "limit", "days_in_breach", "overshootings"]].dropna()
    details = {"rule": fund.rule.name, "test": fund.terms.test, **figures.astype(float).to_dict()}
    for event in sorted(events(fund.rule, fund.terms, after), key=lambda each: each.date):
        matters = len(before) or event.is_open or event.date == last["date"]
        if matters and (event.kind, event.identity) not in told:
            text = f"{fund.title}: {event.text}"
            dated = details | {"date": f"{event.date:%Y-%m-%d}"}
            yield Alert(cast(Kind, event.kind), text, fund.desk.name, dated)


def _standing(fund: Fund, last: pd.Series) -> Iterator[Notice]:
    """Warn of a test that is not met, on every run while that lasts."""
    if last["status"] != "met":
        day = f" (day {last['days_in_breach']} of a breach)" if last["days_in_breach"] else ""
        text = f"{fund.title}: {last['status']}{day}: {last['result']}"
        yield warning(f"fund_{last['status']}", fund.desk.name, text, last["date"].date())


def _changes(
    fund: Fund, last: pd.Series, now: pd.Series, replaced: pd.DataFrame
) -> Iterator[Notice]:
    """Report what was superseded, and a last day whose verdict is `now` not the record's."""
    if now["status"] != last["status"]:
        date = last["date"].date()
        text = (
            f"{fund.title}: the record keeps `{last['status']}` for {date}, and this run gives "
            f"`{now['status']}`: {now['result']}. If the record is wrong, use --supersede REASON"
        )
        yield warning("fund_record_differs", fund.desk.name, text, date)
    for (reason, who), rows in replaced.groupby(["reason", "asked_by"]):
        text = f"{fund.title}: {counted(len(rows), 'test')} superseded, as {who} asked: {reason}"
        yield note("superseded", None, text)
