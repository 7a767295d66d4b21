"""The tables `capital` and `capital_parts` of one book, with the desk tests that go with them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.backtests.traffic_light import capital_factors
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.engine.desk_tests import Record, attribution_tests, desk_tests
from varflow.riskmodels.instruments.dependence import dependence
from varflow.riskmodels.portfolio import basel
from varflow.riskmodels.portfolio.book import Book
from varflow.riskmodels.portfolio.capital import LEAST_REDUCED_SHARE, MEASURES
from varflow.riskmodels.portfolio.imcc import DAYS_NEEDED, SEARCH_FROM, imcc, reduced_share
from varflow.riskmodels.portfolio.liquidity import Liquidity, Statements, cascade
from varflow.riskmodels.portfolio.listing import listed
from varflow.riskmodels.portfolio.risk_classes import HORIZONS
from varflow.riskmodels.portfolio.snapshot import Snapshot
from varflow.riskmodels.portfolio.year_tails import YEAR

_LEAST_MULTIPLIER = 3
_STRESSED_ES = ("es_stressed", "imcc")


@dataclass
class _Figures:
    """What is found, with an entry for each series in every array."""

    book: Book
    values: dict[str, Floats] = field(default_factory=dict)
    periods: dict[str, tuple[Ints, int]] = field(default_factory=dict)
    parts: dict[str, Floats] = field(default_factory=dict)
    caveats: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add(self, measure: str, values: Floats, starts: Ints | int, days: int) -> None:
        """A measure, with the first day and the length of the period that it rests on."""
        self.values[measure] = values
        self.periods[measure] = np.broadcast_to(starts, values.shape), days

    def caution(self, measures: tuple[str, ...], text: str, column: int | None = None) -> None:
        """About one series, or about all."""
        for each in range(len(self.book.series)) if column is None else [column]:
            for measure in measures:
                self.caveats.setdefault((each, measure), []).append(text)


def capital_tables(book: Book, stated: Statements) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """On the book's last day. Each desk is measured as if it were a book of its own."""
    record, figures = Record.of(book), _Figures(book)
    tests = desk_tests(record)
    first = max(book.last_day + 1 - basel.MEAN_DAYS, book.first_day)
    recent = [book.on(day) for day in range(first, book.last_day + 1)]
    days = book.last_day + 1
    if days >= YEAR:
        _add_basel(figures, record, tests, [each for each in recent if each.day + 1 >= YEAR])
    if days >= DAYS_NEEDED:
        _add_frtb(figures, stated, [each for each in recent if each.day + 1 >= DAYS_NEEDED])
    else:
        text = f"it needs {DAYS_NEEDED} days of market history, and there are {days}"
        figures.caution(tuple(each for each in MEASURES if each not in figures.values), text)
        figures.notices.append(note("capital_short", book.name, f"{book.name}: no capital: {text}"))
    tables = {
        "capital": pd.DataFrame(_rows(figures)),
        "capital_parts": _parts(figures),
        "desk_tests": tests,
        "attribution": attribution_tests(record),
    }
    return tables, figures.notices + list(_failed_tests(tests, tables["attribution"]))


def _add_basel(
    figures: _Figures, record: Record, tests: pd.DataFrame, recent: list[Snapshot]
) -> None:
    today, days = recent[-1], [each.day for each in recent]
    starts = basel.stressed_years(today)
    one_day = record.var[days, 0], [basel.stressed_var(each, starts) for each in recent]
    var, stressed = basel.TO_TEN_DAYS * np.maximum(one_day, 0)
    active = ~np.isnan(var)
    var_mean, stressed_mean = (_mean(np.where(active, each, np.nan), 0) for each in (var, stressed))
    counts = tests[tests["level"] == basel.VAR_LEVEL]
    multiplier = _LEAST_MULTIPLIER + np.array([capital_factors(n)[0] for n in counts["exceptions"]])
    charge = basel.charge(var[-1], var_mean, stressed[-1], stressed_mean, multiplier)

    figures.add("var_10d", var[-1], today.day + 1 - YEAR, YEAR)
    figures.add("stressed_var_10d", stressed[-1], starts, YEAR)
    figures.add("basel_2_5", charge, starts, YEAR)
    figures.parts |= {
        "multiplier": multiplier,
        "mean_days": active.sum(axis=0),
        "var_10d_mean": var_mean,
        "stressed_var_10d_mean": stressed_mean,
    }
    depends, history = dependence(today.positions, today.market), today.history
    for column, members in enumerate(today.desks.values()):
        young = depends[members].any(axis=0) & (history.first_move > starts[column])
        if young.any():
            names = listed(history.factors.all[each].name for each in np.flatnonzero(young))
            text = f"the stressed period starts before the quotes of {names}"
            figures.caution(("stressed_var_10d", "basel_2_5"), text, column)
    for column, (held, tested) in enumerate(zip(active.sum(axis=0), counts["days"], strict=True)):
        if held < basel.MEAN_DAYS:
            text = f"the means are of {held} days, not {basel.MEAN_DAYS}"
            figures.caution(("basel_2_5",), text, column)
        if tested < YEAR:
            text = f"the multiplier rests on {tested} outcomes, not {YEAR}"
            figures.caution(("basel_2_5",), text, column)


def _add_frtb(figures: _Figures, stated: Statements, recent: list[Snapshot]) -> None:
    book, liquidity = figures.book, Liquidity.of(recent[-1], stated)
    found, current = imcc(liquidity), book.last_day + 1 - DAYS_NEEDED
    figures.add("es_10d", found.by_horizon[0], current, DAYS_NEEDED)
    figures.add("es_liquidity_adjusted", cascade(found.by_horizon), current, DAYS_NEEDED)
    figures.add("es_stressed", found.whole.value, found.stressed_from, DAYS_NEEDED)
    figures.add("imcc", found.value, found.stressed_from, DAYS_NEEDED)
    share = np.ones(len(book.series))
    if not found.reduced.all():
        shares = [reduced_share(Liquidity.of(each, stated), found.reduced) for each in recent]
        share = _mean(np.array(shares), 1)
    figures.parts |= {
        f"es_horizon_{h}": es for h, es in zip(HORIZONS, found.by_horizon, strict=True)
    }
    figures.parts |= {
        "es_reduced_current": found.whole.reduced_current,
        "es_reduced_stressed": found.whole.reduced_stressed,
        "reduced_share": share,
    }
    figures.parts |= {f"imcc_{name}": each.value for name, each in found.by_class.items()}

    figures.notices += liquidity.notices(stated)
    for column, start in enumerate(book.history.dates[found.searched_from]):
        if start > SEARCH_FROM:
            text = f"the search for a stressed period starts on {start}, and the rules ask for 2007"
            figures.caution((*_STRESSED_ES, "stressed_var_10d", "basel_2_5"), text, column)
            if column == 0:
                figures.notices.append(
                    note("stress_search_short", book.name, f"{book.name}: {text}")
                )
    young = [
        book.history.factors.all[c].name for c in np.flatnonzero(liquidity.held & ~found.reduced)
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
            figures.caution(
                _STRESSED_ES if found.whole.unscaled[column] else ("imcc",), text, column
            )


def _mean(figures: Floats, default: float) -> Floats:
    """Over the days that are not NaN."""
    days = (~np.isnan(figures)).sum(axis=0)
    return np.where(days > 0, np.nansum(figures, axis=0) / np.maximum(days, 1), default)


def _rows(figures: _Figures) -> Iterator[dict[str, Any]]:
    dates, no_date = figures.book.history.dates, np.datetime64("NaT", "D")
    for column, series in enumerate(figures.book.series):
        for measure in MEASURES:
            value, first, last = np.nan, no_date, no_date
            if measure in figures.values:
                value, (starts, days) = figures.values[measure][column], figures.periods[measure]
                if value > 0:
                    first, last = dates[starts[column]], dates[starts[column] + days - 1]
            yield {
                "series": series,
                "date": dates[-1],
                "measure": measure,
                "value": value,
                "first_date": first,
                "last_date": last,
                "note": "; ".join(figures.caveats.get((column, measure), ())) or None,
            }


def _parts(figures: _Figures) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": series,
            "date": figures.book.history.dates[-1],
            "part": part,
            "value": each[column],
        }
        for column, series in enumerate(figures.book.series)
        for part, each in figures.parts.items()
    )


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
