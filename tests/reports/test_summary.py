"""The terminal summary fits one screen."""

import math

import pandas as pd

from tests.markets import synthetic_prices
from tests.projects import Project
from varflow.reports.terminal import summary


def screen_lines(text, width):
    text = text.partition("\n\nPublished run")[0].partition("\n\nNothing has changed")[0]
    return sum(max(1, math.ceil(len(line) / width)) for line in text.split("\n"))


def test_a_book_with_much_to_say_fits_and_puts_the_breach_first(fund):
    assert screen_lines(fund.summary, 160) <= summary.SUMMARY_LINES
    said = [line for line in fund.summary.splitlines() if ": " in line]
    assert said[0].startswith("loans: credit risk at 99.9%")
    assert said[1].startswith("Limit breached: fund/Equities")
    assert "more" in fund.summary.partition("… and")[2]


def test_many_series_fit_with_those_in_trouble_among_them(tmp_path, monkeypatch):
    limits = "".join(f'[[limits]]\nseries = "S{n}"\nvar = 0.001\n' for n in range(11, 14))
    project = Project(tmp_path, 'estimators = ["hs"]\nhorizons = [1]\n' + limits)
    prices = [synthetic_prices(255 + 20 * (n > 9), n).assign(symbol=f"S{n}") for n in range(14)]
    project.write_prices("all", pd.concat(prices))
    monkeypatch.setattr(summary.console, "_width", 80)
    said = project.run().out
    assert screen_lines(said, 80) <= summary.SUMMARY_LINES
    assert "of 10 of the 14 series" in said
    assert all(f"\nS{n} " in said for n in range(11, 14))
    assert "more to attend to in the report" in said
