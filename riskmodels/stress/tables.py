"""The tables `scenarios`, `scenario_positions` and `scenario_moves` of one book."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.registry import factor_label
from varflow.riskmodels.scenarios.episodes import EPISODES, Period
from varflow.riskmodels.scenarios.paths import past_path
from varflow.riskmodels.scenarios.shocks import STILL, Shocks
from varflow.riskmodels.stress.cases import (
    StressTest,
    episode_tests,
    users_tests,
    worst_tests,
)
from varflow.riskmodels.stress.coverage import HistoryCoverage

POSITIONS_LISTED = 10
OTHERS = "all others"
_FACTORS_LISTED = 10

Row = dict[str, Any]


def stress_tables(
    snapshot: Snapshot, scenarios: Sequence[Shocks | Period] = ()
) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """Return the stress tables. A user's scenario that takes a built-in name replaces that one."""
    coverage = HistoryCoverage(snapshot)
    held = coverage.factors[0]
    own = list(users_tests(snapshot, scenarios))
    episodes = episode_tests(snapshot)
    taken = {test.name for test in own}
    tests = own + [
        test
        for test in (*episodes, *worst_tests(snapshot, coverage.starts))
        if test.name not in taken
    ]
    pnl = _pnl(snapshot, tests)

    results, drivers = list[Row](), list[Row]()
    for place, (series, members) in enumerate(snapshot.desks.items()):
        rows = np.flatnonzero(members)
        for test, each in zip(tests, pnl, strict=True):
            if test.applies_to(place, coverage):
                key = {"series": series, "date": snapshot.market.date, "scenario": test.name}
                results.append(key | _result(coverage, place, test, each, rows))
                drivers += [key | row for row in _drivers(snapshot, each, rows)]
    tables = {
        "scenarios": pd.DataFrame(results),
        "scenario_positions": pd.DataFrame(drivers),
        "scenario_moves": _moves(snapshot, [t for t in tests if t.applies_to(0, coverage)], held),
    }
    return tables, list(_notices(coverage, own, episodes))


def _pnl(snapshot: Snapshot, tests: Sequence[StressTest]) -> Floats:
    """Return the P&L as tests by positions. Those that are valued alike are valued together."""
    history = snapshot.factor_history
    alike = defaultdict(list)
    for place, test in enumerate(tests):
        if test.moves is not None:
            columns = np.flatnonzero(test.moves.origins == "shock")
            shocked = frozenset(history.factors.all[column].name for column in columns)
            alike[test.days, shocked].append((place, test.moves.moves, test.last))
    pnl = np.zeros((len(tests), len(snapshot.positions)))
    for (days, shocked), group in alike.items():
        places, moves, lasts = map(np.array, zip(*group, strict=True))
        path = past_path(history, np.searchsorted(history.dates, lasts), days)
        market = replace(snapshot.market, shocked=shocked)
        pnl[places] = snapshot.positions.pnl(market, moves, days, path)
    return pnl


def _result(
    coverage: HistoryCoverage, series: int, test: StressTest, pnl: Floats, rows: Ints
) -> Row:
    snapshot, factors = coverage.snapshot, coverage.factors[series]
    origins = np.full(len(factors), "unmoved") if test.moves is None else test.moves.origins
    unmoved = _names(snapshot, factors & np.isin(origins, STILL))
    proxied = _names(snapshot, factors & (origins == "proxy"))
    caveats = [test.failure] if test.failure else []
    if missing := _names(snapshot, factors & (origins == "missing")):
        caveats.append(f"the market data of {listed(missing)} start later")
    if proxied:
        caveats.append(f"a proxy's moves stand in for {listed(proxied)}")
    if partial := _names(snapshot, factors & (origins == "partial")):
        caveats.append(f"{listed(partial)} moved only from the first quote")
    if test.moves is not None and not np.isnat(test.first):
        first, after = np.searchsorted(
            snapshot.factor_history.dates, [test.first, test.last], side="right"
        )
        caveats += filter(None, [coverage.jumps(series, first, after - 1)])
    worst = rows[pnl[rows].argmin()] if (pnl[rows] < 0).any() else None
    return {
        "pnl": np.nan if test.moves is None else pnl[rows].sum(),
        "kind": test.kind,
        "first_date": test.first,
        "last_date": test.last,
        "worst_position": None if worst is None else snapshot.labels[worst],
        "worst_position_pnl": np.nan if worst is None else pnl[worst],
        "unmoved_count": len(unmoved),
        "unmoved": listed(unmoved, _FACTORS_LISTED) or None,
        "proxied_count": len(proxied),
        "note": "; ".join(caveats) or None,
    }


def _names(snapshot: Snapshot, chosen: Bools) -> list[str]:
    """Return the names of some factors. A curve is named once if all its tenors are chosen."""
    factors = snapshot.factor_history.factors
    whole = {name for (_, name), grid in factors.grids.items() if chosen[grid.columns].all()}
    named = (factors.all[column] for column in np.flatnonzero(chosen))
    return list(dict.fromkeys(f.name if f.name in whole else factor_label(f) for f in named))


def _drivers(snapshot: Snapshot, pnl: Floats, rows: Ints) -> Iterator[Row]:
    """The largest gains and losses, worst first, and the sum of the rest."""
    rows = rows[pnl[rows] != 0]
    rows = rows[np.argsort(-np.abs(pnl[rows]), kind="stable")]
    for rank, row in enumerate(sorted(rows[:POSITIONS_LISTED], key=pnl.__getitem__), start=1):
        desk = snapshot.positions.desk[row] or None
        yield {"rank": rank, "position": snapshot.labels[row], "desk": desk, "pnl": pnl[row]}
    if len(rest := rows[POSITIONS_LISTED:]):
        yield {"rank": None, "position": OTHERS, "desk": None, "pnl": pnl[rest].sum()}


def _moves(snapshot: Snapshot, tests: Sequence[StressTest], held: Bools) -> pd.DataFrame:
    """Return the moves of the factors that the book holds, and of any other that was shocked."""
    factors = snapshot.factor_history.factors.all
    labels = np.array([factor_label(factor) for factor in factors])
    kinds = np.array([factor.kind for factor in factors])
    frames = []
    for test in tests:
        if test.moves is not None:
            moves, origins = test.moves
            columns = {
                "series": snapshot.name,
                "date": snapshot.market.date,
                "scenario": test.name,
                "factor": labels,
                "kind": kinds,
                "move": snapshot.factor_history.factors.shown(moves),
                "origin": origins,
            }
            frames.append(pd.DataFrame(columns)[held | (origins == "shock")])
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _notices(
    coverage: HistoryCoverage, own: Sequence[StressTest], episodes: Sequence[StressTest]
) -> Iterator[Notice]:
    snapshot, name, held = coverage.snapshot, coverage.snapshot.name, coverage.factors[0]
    for test in own:
        about = f"{name}: scenario {test.name!r}"
        if test.moves is None:
            yield warning("scenario_not_run", name, f"{about} was not run: {test.failure}")
        elif unmoved := _names(snapshot, held & np.isin(test.moves.origins, STILL)):
            yield note("scenario_unmoved", name, f"{about} does not move {listed(unmoved)}")
    run = {test.name for test in episodes if test.applies_to(0, coverage)}
    past = [each for each in EPISODES if np.datetime64(each.last) <= snapshot.market.date]
    if held.any() and (missed := [each.name for each in past if each.name not in run]):
        text = f"{name}: the market data do not cover these episodes: {listed(missed[::-1])}"
        yield note("episodes_not_covered", name, text)
