"""One record's backtest, on the terminal."""

from collections.abc import Iterator

import pandas as pd
from rich.text import Text

from varflow.reports.figures import MISSING, percent
from varflow.reports.terminal.console import console, print_table, say
from varflow.riskmodels.core.text import counted

SIGNIFICANCE = 0.05

# The test, what its rejection means, and the columns of its statistic and its p-value.
_TESTS = (
    ("Kupiec", "wrong number of exceptions", "kupiec_lr", "kupiec_p"),
    ("exact binomial", "wrong number of exceptions", None, "binomial_p"),
    ("first failure", "it came too soon or too late", "tuff_lr", "tuff_p"),
    ("independence", "a day depends on the last", "independence_lr", "independence_p"),
    ("exact clustering", "exceptions follow each other", None, "clustering_p"),
    (
        "conditional coverage",
        "wrong number, or dependence",
        "conditional_coverage_lr",
        "conditional_coverage_p",
    ),
    ("  simulated", "wrong number, or dependence", None, "conditional_coverage_simulated_p"),
    ("duration", "the waits have memory", "duration_lr", "duration_p"),
    ("dynamic quantile", "exceptions are predictable", "dq", "dq_p"),
    ("Acerbi–Székely Z1", "ES too low, given VaR", "z1", "z1_p"),
    ("Acerbi–Székely Z2", "ES or VaR too low", "z2", "z2_p"),
    ("McNeil–Frey", "ES too low, given VaR", "mcneil_frey_t", "mcneil_frey_p"),
)
_SCORES = {"quantile loss": "quantile_loss", "Lopez": "lopez", "Fissler–Ziegel": "fz_loss"}


def print_backtest(source: str, result: pd.Series) -> None:
    span = ""
    if pd.notna(result["first_date"]):
        span = f", {result['first_date']:%Y-%m-%d} to {result['last_date']:%Y-%m-%d}"
    say(f"{source}: {result['horizon']}-day {percent(result['level'])} VaR{span}", style="bold")
    roles = {
        "P&L": "pnl_column",
        "actual P&L": "actual_column",
        "VaR": "var_column",
        "ES": "es_column",
    }
    used = [f"{role} {result[key]!r}" for role, key in roles.items() if pd.notna(result[key])]
    say(f"Columns: {', '.join(used)}")
    say(
        f"{counted(result['exceptions'], 'exception')} in {counted(result['n'], 'outcome')} "
        f"({result['exception_rate']:.2%}), against {result['expected_exceptions']:,.1f} expected"
    )
    if result["effective_n"] < result["n"]:
        say(f"The outcomes overlap, and are worth {result['effective_n']:,.0f} independent ones")
    if pd.notna(result["actual_n"]):
        say(
            f"Actual P&L: {counted(result['actual_exceptions'], 'exception')} in "
            f"{counted(result['actual_n'], 'outcome')}; Kupiec p {_p(result['actual_kupiec_p'])}"
        )
    if pd.notna(result["traffic_light"]):
        say("; ".join(_light(result)))
    print_table(
        f"Tests of {result['pnl_column']!r}, at {SIGNIFICANCE:.0%}",
        ("test", "rejection means", "statistic", "p", "verdict"),
        _test_rows(result),
        text_columns=2,
    )
    console.print()
    scores = [f"{name} {_number(result[column], '.6g')}" for name, column in _SCORES.items()]
    say(f"Scores (lower is better): {', '.join(scores)}")
    if pd.notna(result["notes"]):
        for note in result["notes"].split("; "):
            say(f"Note: {note}", style="dim")


def _light(result: pd.Series) -> Iterator[str]:
    exceptions = counted(result["recent_exceptions"], "exception")
    light = f"Traffic light: {result['traffic_light']}, "
    light += f"{exceptions} in the last {result['recent_n']}"
    if pd.notna(result["actual_n"]):
        hypothetical, actual = result[
            ["recent_hypothetical_exceptions", "recent_actual_exceptions"]
        ]
        light += f" ({hypothetical} hypothetical, {actual} actual)"
    yield light
    if pd.notna(result["plus_factor"]):
        yield f"plus factor {result['plus_factor']:.2f}; multiplier {result['multiplier']:.2f}"
    if pd.notna(result["desk_test"]):
        yield f"desk test: {result['desk_test']}"


def _test_rows(result: pd.Series) -> Iterator[tuple[object, ...]]:
    for name, meaning, statistic, p_column in _TESTS:
        p = result[p_column]
        if pd.isna(p):
            verdict = Text("undefined", "dim")
        else:
            verdict = Text("rejected", "bold red") if p <= SIGNIFICANCE else Text("not rejected")
        value = _number(result[statistic], ".3f") if statistic else ""
        yield name, meaning, value, _p(p), verdict


def _p(p: float) -> str:
    return "<0.0001" if p < 1e-4 else _number(p, ".4f")


def _number(value: float, style: str) -> str:
    return MISSING if pd.isna(value) else format(value, style)
