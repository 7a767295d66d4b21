"""Rows that add up to another row: a total and its positions, or a position and its lots."""

import numpy as np

from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.vocabulary import SIDES
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.dates import is_date
from varflow.riskmodels.core.numerics import Bools, Floats, Ints

_ROUNDING = 1e-4


def sums_of_others(
    sizes: Floats, summed: Bools, suspects: Bools, bare: Bools, file: Ints, headings: Bools
) -> Bools:
    """Return the `suspects` that are the sum of the rows above them, or of those below.

    `sizes` is columns by rows, and the rows that are not `summed` count for nothing. A sum may
    start with the file, or after any heading or total. A row that is not `bare` of names may be a
    position that happens to match another, so its sum has its sign and holds a sure position.
    """
    totals = np.zeros(len(file), dtype=bool)
    figures = np.nan_to_num(sizes) * summed
    for row in np.flatnonzero(suspects).tolist():
        first, last = np.searchsorted(file, [file[row], file[row] + 1])
        breaks = (~summed | headings | suspects)[first:last]
        own = figures[:, first:last].copy()
        own[:, row - first] = 0
        sums = np.pad(np.cumsum(own, axis=1), ((0, 0), (1, 0)))
        edges = np.unique([0, *np.flatnonzero(breaks), len(breaks)])
        runs = (sums[:, edges] - sums[:, [row - first]]) * np.where(edges > row - first, 1, -1)
        stated = sizes[:, [row]]
        if bare[row]:
            runs, stated = np.abs(runs), np.abs(stated)
        else:
            sure = np.append(0, np.cumsum(~breaks))
            runs = runs[:, sure[edges] != sure[row - first]]
        if (np.isclose(runs, stated, rtol=_ROUNDING, atol=0) & (stated != 0)).any():
            totals[row] = True
            figures[:, row] = 0
    return totals


def counted_lots(columns: Columns, file: Ints) -> Bools:
    """Return the tax lots that a summary row has already counted."""
    symbol = columns.text("symbol")
    holding = file * len(symbol.texts) + symbol.codes
    detail = columns.text("detail")
    if (lots := detail.where(lambda text: text.lower() == "lot")).any():
        return lots & np.isin(
            holding, holding[detail.where(lambda text: text.lower() == "summary")]
        )
    if not columns.states_prices or "quantity" not in columns.found:
        return lots
    # A lot has its summary's symbol, or a date or nothing in its place.
    is_nameless = symbol.where(lambda text: not text or ("/" in text and is_date(text)))
    if is_nameless.any():
        is_nameless &= ~columns.text("name").where(lambda text: text and not is_date(text))
    quantity = columns.figures("quantity")
    repeats = np.append(False, np.diff(holding) == 0) & symbol.where(bool)
    follows = (is_nameless | repeats) & ~np.isnan(quantity)
    if not follows.any():
        return lots
    summary = np.maximum.accumulate(np.where(follows, 0, np.arange(len(file))))
    sums = np.bincount(summary, np.where(follows, quantity, 0), len(file))
    lots = follows & np.isclose(sums, quantity, rtol=_ROUNDING, atol=0)[summary]
    if (lots & ~is_nameless).any():
        lots &= is_nameless | _dated_unlike(columns, summary)
    return lots


def _dated_unlike(columns: Columns, summary: Ints) -> Bools:
    """Return the rows with a date where their summary has none. Two equal rows may be two lots."""
    found = np.zeros(len(summary), dtype=bool)
    for place in range(len(columns.table.headers)):
        if any(map(is_date, columns.table.sample(place, 10))):
            dated = columns.text_at(place).where(is_date)
            found |= dated & ~dated[summary]
    return found


def unlisted_values(columns: Columns, file: Ints, kept: Bools, totals: Bools) -> Floats:
    """Return what each file's last total has beyond its rows, on its first row. The rest are NaN.

    A total that is the sum of the rows since any heading or other total leaves nothing unlisted.
    So does one of several currencies, which we cannot add up yet.
    """
    found = np.full(len(file), np.nan)
    values = columns.figures("market_value")
    rows = np.flatnonzero(totals & ~np.isnan(values))
    if not len(rows) or len(set(columns.text("currency").at(np.flatnonzero(kept))) - {""}) > 1:
        return found
    sides = np.where(columns.text("side").where(_is_short), -1, 1)
    for row in dict(zip(file[rows].tolist(), rows.tolist(), strict=True)).values():
        own = slice(*np.searchsorted(file, [file[row], file[row] + 1]))
        at = row - own.start
        if kept[own][at:].any() or np.isnan(values[own][kept[own]]).any():
            continue
        signs = [np.ones_like(sides[own]), sides[own]]
        sums = [np.cumsum(np.where(kept[own], values[own] * x, 0)[::-1])[::-1] for x in signs]
        edges = np.append(0, np.flatnonzero(~kept[own]))
        if kept[own].any() and not np.isclose(np.array(sums)[:, edges], values[row], 1e-3).any():
            found[own.start + kept[own].argmax()] = values[row] - sums[0][0]
    return found


def _is_short(side: str) -> bool:
    return SIDES.get(normalised(side), 0) < 0
