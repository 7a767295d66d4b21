"""Returns as input."""

import numpy as np
import pandas as pd
import pytest

from tests.data.ingesting import Desk, assert_returns, codes, log_returns
from tests.data.readers.test_dialects import only, parse
from tests.markets import synthetic_prices
from varflow.riskmodels.core.errors import InputError

TRUE = synthetic_prices(200)
DATES, LEVEL = TRUE["date"][1:], TRUE["close"]
SIMPLE = LEVEL.pct_change()[1:]
LOG = np.log1p(SIMPLE)


def text(**columns):
    return pd.DataFrame({"date": DATES, **columns}).to_csv(index=False)


def said(content, **options):
    try:
        return next(iter(parse(content, **options).failures.values()))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("header", "figures", "options"),
    [
        ("return", SIMPLE, {}),
        ("Daily Return", 100 * SIMPLE, {}),
        ("Return (%)", 100 * SIMPLE, {}),
        ("Change %", SIMPLE.map("{:.12%}".format), {}),
        ("pct_change", SIMPLE, {}),
        ("log_return", LOG, {}),
        ("LogRet", 100 * LOG, {}),
        ("gross_return", 1 + SIMPLE, {}),
        ("value", SIMPLE, {"kind": "return"}),
        ("value", LOG, {"kind": "return", "units": "log"}),
        ("value", 100 * SIMPLE, {"units": "percent"}),
    ],
)
def test_every_unit_gives_the_same_returns(header, figures, options):
    bars = only(parse(text(**{header: figures}), **options))
    assert (bars.symbol, bars.kind) == ("f", "return")
    assert (bars.dates[1:] == DATES.to_numpy()).all()
    assert_returns(bars, LEVEL)


@pytest.mark.parametrize(
    ("columns", "hint", "options"),
    [
        ({"A": SIMPLE}, 'kind = "return"', {"kind": "return"}),
        ({"A": 1 + SIMPLE}, 'units = "gross"', {"units": "gross"}),
    ],
)
def test_returns_under_another_header_are_refused_with_a_hint_that_works(columns, hint, options):
    assert hint in said(text(**columns))
    assert_returns(only(parse(text(**columns), **options)), LEVEL)


def test_units_that_the_figures_leave_open_or_contradict_are_refused():
    assert "`units`" in said(text(ret=0.08 * SIMPLE / SIMPLE.abs().mean()))
    assert "`column`" in said(text(A=SIMPLE, B=100 * SIMPLE), kind="return")
    assert "to percent" in said(text(ret=100 * SIMPLE), units="decimal")
    assert "holds levels" in said(text(close=LEVEL[1:]), kind="return")


def test_a_yield_that_dips_below_zero_is_not_a_price_with_bad_rows():
    rates = np.abs(np.linspace(-2, 2, 199)) - 0.05
    assert 'kind = "yield"' in said(text(JGB=rates))


def test_an_index_of_returns_is_a_price_and_a_close_wins_unless_returns_are_asked_for():
    assert only(parse(text(**{"Total Return": LEVEL[1:]}))).kind == "price"
    both = text(close=LEVEL[1:], **{"return": SIMPLE})
    assert only(parse(both)).kind == "price"
    assert_returns(only(parse(both, kind="return")), LEVEL)


def library_file(title, *tables):
    blocks = [
        f"{caption}\n,{','.join(columns)}\n"
        + "".join(
            f"{day:%Y%m%d}," + ",".join(f"{figure:8.2f}" for figure in row) + "\n"
            for day, *row in zip(DATES, *columns.values(), strict=True)
        )
        for caption, columns in tables
    ]
    return f"{title}\n\n" + "\n\n".join(blocks) + "\nCopyright 2024 An Author\n"


PERCENT = (100 * SIMPLE).round(2)


def test_a_file_of_factors():
    columns = {"Mkt-RF": PERCENT, "SMB": -PERCENT / 2, "RF": 0.02 + 0 * PERCENT}
    content = library_file("Made from a database.\nBills are from Others, Inc.", ("", columns))
    series = parse(content).series
    assert list(series) == ["Mkt-RF", "SMB"]
    assert log_returns(series["Mkt-RF"]) == pytest.approx(np.log1p(PERCENT / 100))
    rate = only(parse(content, column="RF", units="percent"))
    assert log_returns(rate) == pytest.approx(np.log(1.0002))


def test_factors_aligned_with_spaces():
    columns = {"  Mkt-RF": PERCENT, "  SMB": -PERCENT}
    content = library_file("This file has the rate of each day for a bill.", ("", columns))
    series = parse(content.replace(",", "")).series
    assert list(series) == ["Mkt-RF", "SMB"]
    assert log_returns(series["SMB"]) == pytest.approx(np.log1p(-PERCENT / 100))


def test_prices_and_returns_side_by_side():
    series = parse(text(A=LEVEL[1:], A_return=SIMPLE)).series
    assert {name: bars.kind for name, bars in series.items()} == {
        "A": "price",
        "A_return": "return",
    }


def test_a_lone_factor_under_prose_with_commas():
    title = "It is the mean return of six sorts on size, age, and gain, less that\nof six others."
    bars = only(parse(library_file(title, ("", {"Mom   ": PERCENT}))))
    assert bars.symbol == "Mom"
    assert log_returns(bars) == pytest.approx(np.log1p(PERCENT / 100))


def test_the_first_of_several_tables_with_marks_for_missing_returns():
    late = PERCENT.mask(PERCENT.index < 50, -99.99)
    others = {f"Lo {size}": size * PERCENT / 20 for size in (10, 20, 30)}
    content = library_file(
        "Industries.",
        ("  Value Weighted Returns -- Daily", {"Food ": PERCENT, "Soda": late} | others),
        ("  Equal Weighted Returns -- Daily", {"Food ": -PERCENT, "Soda": -PERCENT} | others),
    )
    series = parse(content).series
    assert log_returns(series["Food"]) == pytest.approx(np.log1p(PERCENT / 100))
    assert log_returns(series["Soda"]) == pytest.approx(np.log1p(PERCENT[49:] / 100))


def test_later_returns_extend_the_stored_ones(tmp_path):
    desk, frame = Desk(tmp_path), pd.DataFrame({"date": DATES, "return": SIMPLE})
    first = desk.ingest(frame[:100]).series["X"]
    for part in (frame[100:101], frame[90:150], frame):
        ingested = desk.ingest(part, units="decimal")
        assert codes(ingested) == []
        assert np.array_equal(ingested.series["X"].levels[:101], first.levels)
    assert_returns(ingested.series["X"], LEVEL)
