"""One bad row costs that row, with a warning, and never the series."""

import pandas as pd
import pytest

from tests.data.ingesting import Desk, assert_returns, codes
from tests.data.readers.test_dialects import only, parse
from tests.markets import synthetic_prices
from varflow.riskmodels.core.errors import InputError

TRUE = synthetic_prices(60)[["date", "close"]]
LINES = TRUE.to_csv(index=False).splitlines()
DAY = LINES[21][:10]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (f"{DAY},0", "non_positive_close"),
        (f"{DAY},-9.5", "non_positive_close"),
        (f"{DAY},#VALUE!", "bad_row"),
        (f"{DAY},1,000.5", "bad_row"),
        ("2015-02-30,100", "bad_row"),
        (",100", "bad_row"),
        (f"{DAY},100\n{DAY},101", "conflicting_duplicate"),
    ],
)
def test_the_other_rows_are_used(tmp_path, row, code):
    desk = Desk(tmp_path)
    ingested = desk.ingest("\n".join([*LINES[:21], row, *LINES[22:]]))
    assert_returns(ingested.series["X"], TRUE["close"].drop(20))
    (notice,) = ingested.notices
    assert (notice.code, "row 22" in notice.text) == (code, True)
    assert codes(desk.ingest()) == []


def test_a_bad_open_costs_only_the_range():
    prices = synthetic_prices(60).astype({"open": object})
    prices.loc[20, "open"] = "#DIV/0!"
    bars = only(parse(prices.to_csv(index=False)))
    assert_returns(bars, TRUE["close"])
    assert bars.quality["problem"].tolist() == ["missing_range"]


def test_padding_and_decomposed_accents_split_no_symbol():
    symbols = ["Société", "Socie\u0301te\u0301", "Société\0\0"] * 20
    assert only(parse(TRUE.assign(symbol=symbols).to_csv(index=False))).symbol == "Société"


def test_many_bad_rows_fail_the_series():
    lines = [f"{line}x" if number % 4 == 3 else line for number, line in enumerate(LINES)]
    assert "row 4: close" in parse("\n".join(lines)).failures["f"]


def test_a_file_that_stops_in_the_middle_of_a_close():
    text = TRUE.assign(volume=5).to_csv(index=False)
    assert_returns(only(parse(text[: text.rindex(".") - 1])), TRUE["close"][:-1])


def test_negative_adjusted_closes_give_way_to_the_close(tmp_path):
    frame = TRUE.assign(adj_close=TRUE["close"].where(TRUE.index > 9, -1.0) / 2)
    ingested = Desk(tmp_path).ingest(frame)
    assert codes(ingested) == ["non_positive_adj_close"]
    assert_returns(ingested.series["X"], TRUE["close"])


def test_a_long_quoted_notice_is_a_footer_and_an_open_quote_is_not():
    notice = '"' + "\n".join(f"Paragraph {n}, of the terms." for n in range(30)) + '",'
    assert_returns(only(parse("\n".join([*LINES, "", notice]))), TRUE["close"])
    with pytest.raises(InputError, match="row 6: a quotation mark is never closed"):
        parse("\n".join([*LINES[:5], f'"{LINES[5]}', *LINES[6:]]))


def test_a_date_in_three_columns_with_spaces():
    rows = (f"{day.month} {day.day} {day.year} {close}" for day, close in TRUE.to_numpy())
    bars = only(parse("\n".join(["Mon Day Year Close", *rows])))
    assert (bars.dates == TRUE["date"].to_numpy()).all()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("gbk", "浦发银行"),
        ("gbk", "贵州茅台"),
        ("gbk", "北京大成基金"),
        ("gbk", "格力电器"),
        ("cp949", "삼성전자"),
        ("cp949", "넷마블"),
        ("cp949", "현대자동차"),
        ("euc_jp", "トヨタ自動車"),
        ("cp932", "トヨタ自動車"),
        ("cp1252", "Société Générale"),
    ],
)
def test_a_name_is_read_in_its_own_encoding(encoding, name):
    content = TRUE.assign(symbol=name).to_csv(index=False).encode(encoding)
    assert only(parse(content)).symbol == name


def test_a_spreadsheets_text_mark_is_no_part_of_a_symbol():
    for cell in ("'000001", '="000001"'):
        assert only(parse(TRUE.assign(code=cell).to_csv(index=False))).symbol == "000001"


def test_symbols_under_an_unknown_header_are_told_by_the_repeated_dates():
    frame = pd.concat([TRUE.assign(Papier="A"), TRUE.assign(Papier="B", close=2 * TRUE["close"])])
    assert list(parse(frame.to_csv(index=False)).series) == ["A", "B"]
