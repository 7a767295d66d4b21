"""A series' section: its record, the ranking, the holding rules, the fits and the data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from varflow.reports.figures import amount, percent, unit
from varflow.reports.html import charts
from varflow.reports.html.parts import Cell, Grid, Section, light, number, p_value, words
from varflow.reports.html.portfolio_section import portfolio_parts
from varflow.reports.html.series_view import SeriesView

_RECORD = ("Forecasts tested", "Exceptions", "Kupiec p", "Cond. coverage p")
_FIT_TESTS = {
    "ljung_box": "Ljung–Box",
    "ljung_box_squares": "on squares",
    "kolmogorov_smirnov": "KS",
    "chi_square": "χ²",
    "anderson_darling": "Anderson–Darling",
}


def series_section(view: SeriesView) -> Section:
    series = view.series
    label = f"Outcomes against the {view.horizon}-day {percent(view.level)} VaR of {view.estimator}"
    gross = f", gross exposure {amount(series.exposure, series)}" * (series.kind == "portfolio")
    subtitle = f"{series.returns:,} returns, {series.first_date} to {series.last_date}{gross}"
    return Section(view.id, view.name, subtitle).add(
        [
            charts.outcomes_against_var(view.days, series, label),
            charts.traffic_light_over_time(view.days),
            _ranking(view),
            *_holding_rules(view),
            _stressed(view),
            _diagnostics(view),
            *(portfolio_parts(view) if series.kind == "portfolio" else ()),
            _fallbacks(view),
            _quality(view.quality),
        ]
    )


def _record(row: Any) -> tuple[object, ...]:
    rate = number(row.exception_rate, ".2%")
    return f"{row.n:,}", rate, p_value(row.kupiec_p), p_value(row.conditional_coverage_p)


def _ranking(view: SeriesView) -> Grid:
    widest = view.rivals["loss_ratio"].max()
    rows = [
        (
            Cell(row.estimator, "name" if row.estimator == view.estimator else ""),
            number(row.rank, ".0f"),
            Cell(number(row.loss_ratio, ".3f"), bar=row.loss_ratio / widest),
            "" if pd.isna(row.in_mcs) else "yes" if row.in_mcs else "no",
            amount(row.var, view.series) + "*" * (row.status == "fallback"),
            amount(row.es, view.series),
            *_record(row),
            light(row.traffic_light),
        )
        for row in view.rivals.itertuples()
    ]
    return Grid(
        f"Estimators at {view.horizon}-day {percent(view.level)}, with their forecasts after "
        f"{view.series.last_date} ({unit(view.series)})",
        ("Estimator", "Rank", "Loss to best", "In MCS", "VaR", "ES", *_RECORD, "Light"),
        rows,
        "Ranked by quantile loss on common dates. MCS is the model confidence set: those that the "
        f"record cannot tell from the best. Expected exceptions: {percent(1 - view.level)}. "
        "A p-value in red rejects at 5%. * marks a fallback.",
    )


def _holding_rules(view: SeriesView) -> Iterator[Grid]:
    own = view.pairs[view.pairs["estimator"] == view.estimator]
    for horizon, rows in own[own["horizon"] > 1].groupby("horizon"):
        by_root = rows.loc[rows["holding_method"] == "sqrt_time", "var"].max()
        if view.horizon == 1:
            by_root = view.headline["var"] * np.sqrt(horizon)
        longest = rows["var"].max() or np.nan
        yield Grid(
            f"Holding rules against √t: {horizon}-day {percent(view.level)} risk by "
            f"{view.estimator} after {view.series.last_date} ({unit(view.series)})",
            ("Rule", "VaR", "Against √t", "ES", *_RECORD),
            [
                (
                    row.holding_method,
                    Cell(amount(row.var, view.series), bar=row.var / longest),
                    number(row.var / by_root - 1 if by_root else np.nan, "+.1%"),
                    amount(row.es, view.series),
                    *_record(row),
                )
                for row in rows.itertuples()
            ],
            f"Tested on forecasts {horizon} days apart, so that outcomes do not overlap.",
        )


def _stressed(view: SeriesView) -> Grid:
    rows = view.run.table("stressed", view.name)
    rows = rows[(rows["date"] == rows["date"].max()) & (rows["level"] == view.level)]
    return Grid(
        f"Stressed {percent(view.level)} risk, from the worst 250 days ({unit(view.series)})",
        ("Horizon", "VaR's period", "ES's period", "VaR", "ES"),
        [
            (
                f"{row.horizon}-day",
                f"{row.first_date:%Y-%m-%d} to {row.last_date:%Y-%m-%d}",
                f"{row.es_first_date:%Y-%m-%d} to {row.es_last_date:%Y-%m-%d}",
                amount(row.var, view.series),
                amount(row.es, view.series),
            )
            for row in rows.dropna(subset=["var", "es"]).itertuples()
        ],
        text_columns=3,
    )


def _diagnostics(view: SeriesView) -> Grid:
    models: dict[str, dict[str, Any]] = {}
    for row in view.run.table("diagnostics", view.name).dropna(subset="model").itertuples():
        models.setdefault(row.model, {})[row.statistic] = row

    def of(found: dict[str, Any], statistic: str, field: str = "value") -> float:
        return getattr(found.get(statistic), field, np.nan)

    rows = [
        (
            model,
            number(of(found, "persistence"), ".3f"),
            number(np.fmin(of(found, "nu"), of(found, "eta")), ".1f"),
            number(of(found, "bic"), ",.1f"),
            *(p_value(of(found, test, "p_value")) for test in _FIT_TESTS),
        )
        for model, found in models.items()
    ]
    return Grid(
        f"Marginal models fitted on {view.series.last_date}",
        ("Model", "Persistence", "Degrees of freedom", "BIC", *_FIT_TESTS.values()),
        rows,
        "The last five are p-values: two for dependence left in the residuals, three for the fit "
        "of the error law. Parameters and standard errors are in the table diagnostics.",
    )


def _fallbacks(view: SeriesView) -> Grid:
    rows = view.run.table("fallbacks", view.name)
    rows = rows[(rows["horizon"] == view.horizon) & (rows["holding_method"] == view.method)]
    totals = rows.groupby(["estimator", "reason"]).agg(
        days=("days", "sum"), last=("last_date", "max")
    )
    return Grid(
        "Fallbacks",
        ("Estimator", "Reason", "Days", "Last"),
        [(*row.Index, f"{row.days:,}", f"{row.last:%Y-%m-%d}") for row in totals.itertuples()],
        text_columns=2,
    )


def _quality(problems: pd.DataFrame) -> Grid:
    counts = problems["problem"].value_counts()
    return Grid(
        "Data quality",
        ("Problem", "Action", "Latest", "Its detail", "Count"),
        [
            (
                row.problem,
                row.action,
                number(row.date, "%Y-%m-%d"),
                words(row.detail),
                counts[row.problem],
            )
            for row in problems.drop_duplicates("problem", keep="last").itertuples()
        ],
        text_columns=4,
    )
