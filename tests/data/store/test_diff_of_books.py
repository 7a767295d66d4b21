"""`varflow diff` traces each desk's change to the market data that value it."""

from tests.traded import SETTINGS, Fund
from varflow.data.store.diff import compare
from varflow.data.store.store import Store


def causes(fund):
    store = Store.open(fund.store)
    found = compare(store.run("previous"), store.run("latest")).causes
    return {name: [text.partition(":")[0] for text in texts] for name, texts in found.items()}


def test_a_desk_has_the_causes_of_what_it_holds(tmp_path):
    corrections = tmp_path / "corrections.csv"
    corrections.write_text("symbol,date,action,value,reason\n")
    fund = Fund(tmp_path, f'corrections = "corrections.csv"{SETTINGS}')
    fund.run()

    day, close = fund.closes.index[-3], fund.closes["A"].iloc[-3]
    corrections.write_text(corrections.read_text() + f"A,{day:%F},set,{close * 1.02},official\n")
    fund.run()
    found = causes(fund)
    assert found["fund"] == found["fund/Equities/US"] == ["corrections of A"]
    assert not found.get("fund/Equities/Europe")

    fund.rates.loc[day, "GBP"] *= 1.01
    fund.write()
    fund.run()
    found = causes(fund)
    assert found["fund/Equities/Europe"] == found["fund/Macro"] == ["prices of EURGBP"]
    assert not found.get("fund/Equities/US")
