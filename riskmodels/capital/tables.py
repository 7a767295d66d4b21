"""A book's capital figures, and the tables `capital` and `capital_parts`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.backtests.traffic_light import capital_factors
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import exposed
from varflow.riskmodels.books.largest_loss import largest_losses
from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.capital import basel
from varflow.riskmodels.capital.basel import YEAR
from varflow.riskmodels.capital.daily import DailyCapital, daily_capital
from varflow.riskmodels.capital.desk_tests import DeskVarHistory, attribution_tests, desk_tests
from varflow.riskmodels.capital.imcc import DAYS_NEEDED, Imcc, imcc
from varflow.riskmodels.capital.liquidity import Liquidity, RiskClassOverrides, cascade
from varflow.riskmodels.capital.measures import LEAST_REDUCED_SHARE, MEASURES
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.risk_classes import HORIZONS
from varflow.riskmodels.stress.coverage import SEARCH_FROM, HistoryCoverage

_LEAST_MULTIPLIER = 3
_STRESSED_VAR = ("stressed_var_10d", "basel_2_5")
_IMCC = ("imcc", "frtb_modellable")
_STRESSED_ES = ("es_stressed", *_IMCC)
_CHARGES = ("basel_2_5", "frtb_modellable")


@dataclass
class CapitalResult:
    """Capital figures, with one array element for each desk."""

    book: Book
    values: dict[str, Floats] = field(default_factory=dict)
    periods: dict[str, tuple[Ints, int]] = field(default_factory=dict)
    parts: dict[str, Floats] = field(default_factory=dict)
    caveats: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add(self, measure: str, values: Floats, starts: Ints | int, days: int) -> None:
        """Record a measure, with the first day and the length of the period that it rests on."""
        self.values[measure] = values
        self.periods[measure] = np.broadcast_to(starts, values.shape), days

    def caution(
        self, measures: tuple[str, ...], text: str | None, column: int | None = None
    ) -> None:
        """Add a caveat to some measures of one series, or of all."""
        if text is None:
            return
        for each in range(len(self.book.series)) if column is None else [column]:
            for measure in measures:
                self.caveats.setdefault((each, measure), []).append(text)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of the table `capital`."""
        dates, no_date = self.book.factor_history.dates, np.datetime64("NaT", "D")
        for column, series in enumerate(self.book.series):
            for measure in MEASURES:
                value, first, last = np.nan, no_date, no_date
                if measure in self.values:
                    value, (starts, days) = self.values[measure][column], self.periods[measure]
                    if value > 0:
                        first, last = dates[starts[column]], dates[starts[column] + days - 1]
                yield {
                    "series": series,
                    "date": dates[-1],
                    "measure": measure,
                    "value": value,
                    "first_date": first,
                    "last_date": last,
                    "note": "; ".join(self.caveats.get((column, measure), ())) or None,
                }

    def part_rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of the table `capital_parts`."""
        date = self.book.factor_history.dates[-1]
        for column, series in enumerate(self.book.series):
            for part, values in self.parts.items():
                yield {"series": series, "date": date, "part": part, "value": float(values[column])}


def capital_tables(
    book: Book, stated: RiskClassOverrides, memory: dict[str, np.ndarray] | None = None
) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """Return the capital tables of the book's last day. Each desk counts as a book of its own.

    `memory` is as `daily_capital` takes it.
    """
    record, figures = DeskVarHistory.of(book), CapitalResult(book)
    tests = desk_tests(record)
    days = book.last_day + 1
    if days >= YEAR:
        _add_measures(figures, record, tests, stated, {} if memory is None else memory)
    if days < DAYS_NEEDED:
        text = f"it needs {DAYS_NEEDED} days of market history, and there are {days}"
        figures.caution(tuple(each for each in MEASURES if each not in figures.values), text)
        figures.notices.append(note("capital_short", book.name, f"{book.name}: no capital: {text}"))
    tables = {
        "capital": pd.DataFrame(figures.rows()),
        "capital_parts": pd.DataFrame(figures.part_rows()),
        "desk_tests": tests,
        "attribution": attribution_tests(record),
    }
    return tables, figures.notices + list(_failed_tests(tests, tables["attribution"]))


def _add_measures(
    figures: CapitalResult,
    record: DeskVarHistory,
    tests: pd.DataFrame,
    stated: RiskClassOverrides,
    memory: dict[str, np.ndarray],
) -> None:
    book = figures.book
    today = book.on(book.last_day)
    days = np.arange(max(today.day + 1 - basel.MEAN_DAYS, book.first_day, YEAR - 1), today.day + 1)
    var = record.var[days, 0]
    # A desk's means start on the day that it opened.
    found = daily_capital(book, stated, days, memory)
    daily = DailyCapital(*np.where(np.isnan(var), np.nan, found))
    counts = tests[tests["level"] == basel.VAR_LEVEL]
    plus, multiplier = np.transpose([capital_factors(n) for n in counts["exceptions"]])
    one_day = np.maximum([var, daily.stressed_var], 0)
    _add_basel(figures, today, _to_ten_days(book, days, one_day), _LEAST_MULTIPLIER + plus)
    if today.day + 1 >= DAYS_NEEDED:
        liquidity = Liquidity.of(today, stated)
        figures.notices += liquidity.notices(stated)
        _add_frtb(figures, liquidity, daily, multiplier)
    for column, tested in enumerate(counts["days"]):
        if tested < YEAR:
            text = f"the multiplier rests on {tested} outcomes, not {YEAR}"
            figures.caution(
                tuple(name for name in _CHARGES if name in figures.values), text, column
            )


def _to_ten_days(book: Book, days: Ints, one_day: Floats) -> Floats:
    """Scale by √10, as the rules do, but not beyond what the positions can lose."""
    limits = [largest_losses(book, *exposed(book, name, days), days) for name in book.series]
    return np.minimum(basel.TO_TEN_DAYS * one_day, np.maximum(np.transpose(limits), one_day))


def _add_basel(figures: CapitalResult, today: Snapshot, daily: Floats, multiplier: Floats) -> None:
    """`daily` has the ten-day VaR and stressed VaR, each as days by series."""
    var, stressed = daily
    coverage = HistoryCoverage(today)
    starts = basel.stressed_var(today, coverage.starts)[1]
    var_mean = _mean(var, 0)
    stressed_mean = _mean(stressed, 0)
    charge = basel.requirement(var[-1], var_mean, multiplier)
    charge += basel.requirement(stressed[-1], stressed_mean, multiplier)

    figures.add("var_10d", var[-1], today.day + 1 - YEAR, YEAR)
    figures.add("stressed_var_10d", stressed[-1], starts, YEAR)
    figures.add("basel_2_5", charge, starts, YEAR)
    figures.parts |= {
        "multiplier": multiplier,
        "mean_days": _days_in_mean(figures, "basel_2_5", var),
        "var_10d_mean": var_mean,
        "stressed_var_10d_mean": stressed_mean,
    }
    factors, first_move = today.factor_history.factors.all, today.factor_history.first_move
    for column, start in enumerate(starts.tolist()):
        if len(young := np.flatnonzero(coverage.factors[column] & (first_move > start))):
            names = listed(factors[each].name for each in young)
            text = f"the stressed period starts before the quotes of {names}"
            figures.caution(_STRESSED_VAR, text, column)
        figures.caution(_STRESSED_VAR, coverage.jumps(column, start, start + YEAR - 1), column)


def _days_in_mean(figures: CapitalResult, measure: str, daily: Floats) -> Floats:
    days = (~np.isnan(daily)).sum(axis=0)
    for column in np.flatnonzero(days < basel.MEAN_DAYS).tolist():
        text = f"the means are of {days[column]} days, not {basel.MEAN_DAYS}"
        figures.caution((measure,), text, column)
    return np.asarray(days)


def _add_frtb(
    figures: CapitalResult, liquidity: Liquidity, daily: DailyCapital, multiplier: Floats
) -> None:
    book = figures.book
    found, current = imcc(liquidity), book.last_day + 1 - DAYS_NEEDED
    figures.add("es_10d", found.by_horizon[0], current, DAYS_NEEDED)
    figures.add("es_liquidity_adjusted", cascade(found.by_horizon), current, DAYS_NEEDED)
    figures.add("es_stressed", found.whole.value, found.stressed_from, DAYS_NEEDED)
    figures.add("imcc", found.value, found.stressed_from, DAYS_NEEDED)
    mean = _mean(daily.imcc, 0)
    required = basel.requirement(found.value, mean, multiplier)
    figures.add("frtb_modellable", required, found.stressed_from, DAYS_NEEDED)
    share = _mean(daily.reduced_share, 1)
    figures.parts |= {
        f"es_horizon_{h}": es for h, es in zip(HORIZONS, found.by_horizon, strict=True)
    }
    figures.parts |= {
        "es_reduced_current": found.whole.reduced_current,
        "es_reduced_stressed": found.whole.reduced_stressed,
        "reduced_share": share,
        "frtb_multiplier": multiplier,
        "frtb_mean_days": _days_in_mean(figures, "frtb_modellable", daily.imcc),
        "imcc_mean": mean,
    }
    figures.parts |= {f"imcc_{name}": each.value for name, each in found.by_class.items()}
    _add_frtb_caveats(figures, liquidity, found, share)


def _add_frtb_caveats(
    figures: CapitalResult, liquidity: Liquidity, found: Imcc, share: Floats
) -> None:
    book, coverage = figures.book, HistoryCoverage(liquidity.snapshot)
    for column, day in enumerate(found.stressed_from.tolist()):
        figures.caution(_STRESSED_ES, coverage.jumps(column, day, day + DAYS_NEEDED - 1), column)
    for column, start in enumerate(book.factor_history.dates[found.searched_from]):
        if start > SEARCH_FROM:
            text = f"the search for a stressed period starts on {start}, and the rules ask for 2007"
            figures.caution(_STRESSED_VAR + _STRESSED_ES, text, column)
            if column == 0:
                figures.notices.append(
                    note("stress_search_short", book.name, f"{book.name}: {text}")
                )
    young = [
        book.factor_history.factors.all[c].name
        for c in np.flatnonzero(liquidity.held & ~found.reduced)
    ]
    low = np.flatnonzero(share < LEAST_REDUCED_SHARE).tolist()
    for column in low:
        text = f"the factors with a full history give {share[column]:.0%} of the ES"
        figures.caution(_STRESSED_ES, f"{text}, and the rules ask for 75%", column)
    if len(low):
        text = (
            f"{book.name}: the factors with a full history give under 75% of the ES of "
            f"{listed(book.series[column] for column in low)}, so `imcc` does not meet the rules"
        )
        text += f"; the history is short for {listed(young)}" if young else ""
        figures.notices.append(warning("reduced_set_small", book.name, text))
    for name, each in found.by_class.items():
        for column in np.flatnonzero(each.unscaled).tolist():
            text = f"no {name} factor with a full history carries risk, so proxies stand in"
            figures.caution(_STRESSED_ES if found.whole.unscaled[column] else _IMCC, text, column)


def _mean(figures: Floats, default: float) -> Floats:
    """Return the mean over the days that are not NaN."""
    days = (~np.isnan(figures)).sum(axis=0)
    return np.where(days > 0, np.nansum(figures, axis=0) / np.maximum(days, 1), default)


def _failed_tests(tests: pd.DataFrame, attribution: pd.DataFrame) -> Iterator[Notice]:
    for row in tests[~tests["passed"].fillna(True)].itertuples():
        text = (
            f"{row.series} fails the desk test: {row.exceptions} exceptions at {row.level:.1%} "
            f"in {row.days} days, where {row.allowed} are allowed"
        )
        yield warning("desk_test_failed", row.series, text)
    for row in attribution.itertuples():
        if row.zone in ("amber", "red"):
            text = (
                f"{row.series}: P&L attribution is {row.zone} "
                f"(Spearman {row.spearman:.2f}, Kolmogorov–Smirnov {row.ks:.3f})"
            )
            yield warning("attribution_failed", row.series, text)
