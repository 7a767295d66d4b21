"""Forecasts of one horizon and level, ranked by quantile loss on the dates that they share."""

from collections.abc import Sequence

import numpy as np

from varflow.riskmodels.backtests.comparison import block_starts, confidence_set_p, diebold_mariano
from varflow.riskmodels.backtests.row import Row
from varflow.riskmodels.core.numerics import Bools, Floats, generator
from varflow.riskmodels.core.panel import Panel
from varflow.riskmodels.core.scores import quantile_losses, tail_of

LEAST_COMMON_SHARE = 0.5
CONFIDENCE_SET_SIZE = 0.1
# With fewer, the sample often holds no exception, and the lowest VaR then wins "significantly".
FEWEST_EXPECTED_EXCEPTIONS = 2.5
# Of the day's largest VaR. Most rivals may be near zero after frozen prices.
LEAST_SCALE = 0.1


def rank_forecasts(panel: Panel, members: Sequence[int], seed: int) -> list[Row]:
    """A row for each of the panel's keys numbered in `members`."""
    _, horizon, _, level = panel.keys[members[0]]
    realized = panel.realized[horizon]
    scored = ~(np.array([np.isnan(panel.var[key]) for key in members]) | np.isnan(realized))
    own_days = np.count_nonzero(scored, axis=1)
    ranked, common = _common_dates(scored, own_days.tolist())
    shared = int(np.count_nonzero(common))

    rows = [Row(panel.keys[key]._asdict()) for key in members]
    for row, days, is_ranked in zip(rows, own_days.tolist(), ranked, strict=True):
        if not days:
            row.note("not ranked: no forecast has an outcome yet")
        elif not is_ranked:
            row.note(f"not ranked: its {days:,} days would cut the common dates by over half")
        elif days > shared:
            row.note(f"the common dates are {shared:,} of its {days:,} days")
    if ranked.any():
        tested = np.flatnonzero(common)
        var = panel.var[np.asarray(members)[ranked]].T[tested]
        var = np.ascontiguousarray(var)  # days by rivals, as all that follows works
        losses = quantile_losses(realized[tested, None], var, level)
        contest = [rows[index] for index in np.flatnonzero(ranked)]
        for row in contest:
            row.update(first_date=panel.dates[tested[0]], last_date=panel.dates[tested[-1]])
        _add_ranks(contest, losses)
        losses /= daily_scale(var.T)[:, None]
        _add_tests(contest, losses, horizon, level, seed)
    return rows


def daily_scale(var: Floats) -> Floats:
    """Each day's median VaR among the rivals, by which its losses are divided for the tests.

    Unscaled, one crisis holds most of the variance of any difference in loss, and the tests can
    tell nothing apart. The divisor is known with the forecasts, so the true quantile still wins.
    """
    ordered = np.sort(var, axis=0)
    median = (ordered[(len(var) - 1) // 2] + ordered[len(var) // 2]) / 2
    scale = np.maximum(median, LEAST_SCALE * ordered[-1])
    return np.where(scale > 0, scale, np.inf)  # a day with nothing at risk says nothing


def _common_dates(scored: Bools, own_days: list[int]) -> tuple[Bools, Bools]:
    """Admit the longest records first, while the dates shared stay half as many as the longest."""
    ranked = np.zeros(len(scored), dtype=bool)
    common = np.ones(scored.shape[1], dtype=bool)
    fewest = max(LEAST_COMMON_SHARE * max(own_days), 1)
    for index in sorted(range(len(scored)), key=lambda index: -own_days[index]):
        if np.count_nonzero(narrowed := common & scored[index]) >= fewest:
            ranked[index], common = True, narrowed
    return ranked, common


def _add_ranks(rows: list[Row], losses: Floats) -> None:
    means = losses.mean(axis=0)
    ranks = 1 + np.searchsorted(np.sort(means), means * (1 - 1e-12))
    least = float(means.min())
    for row, mean, rank in zip(rows, means.tolist(), ranks.tolist(), strict=True):
        row.update(n=len(losses), quantile_loss=mean, rank=rank)
        if least > 0:
            row["loss_ratio"] = mean / least
        else:
            row.note("the best loss is zero, so there is no ratio to it")


def _add_tests(rows: list[Row], scaled: Floats, horizon: int, level: float, seed: int) -> None:
    means = scaled.mean(axis=0)
    for row, mean in zip(rows, means.tolist(), strict=True):
        row["scaled_loss"] = mean
    needed = horizon * max(int(np.ceil(round(FEWEST_EXPECTED_EXCEPTIONS / tail_of(level), 6))), 20)
    if len(scaled) < needed:
        for row in rows:
            row.note(f"Diebold–Mariano and the confidence set need {needed:,} outcomes")
        return
    statistics, p_values = diebold_mariano(scaled, int(means.argmin()), horizon)
    starts = block_starts(len(scaled), generator(seed, "ranking", horizon, level), horizon)
    set_p = confidence_set_p(scaled, starts, horizon)
    for row, t, p, mcs_p in zip(rows, statistics, p_values, set_p, strict=True):
        row.update(dm_t=t, dm_p=p, mcs_p=mcs_p, in_mcs=bool(mcs_p >= CONFIDENCE_SET_SIZE))
        if np.isnan(t):
            row.note("its losses are the best's, so Diebold–Mariano has nothing to compare")
