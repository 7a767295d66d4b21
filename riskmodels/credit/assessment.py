"""A book's credit risk by each chosen method, as the rows of tables."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.credit import analytic
from varflow.riskmodels.credit.book import LoanBook
from varflow.riskmodels.credit.engines import Engine, Plain, Skip, Split
from varflow.riskmodels.credit.loss_sample import Figures, LossSample
from varflow.riskmodels.credit.simulation import Simulation

ANALYTIC = {"asrf": analytic.asrf, "granularity": analytic.granularity, "pykhtin": analytic.pykhtin}
FEWEST_TAIL_PATHS = 100
LOW_CORRELATION = 0.05
LARGEST_SECTOR_ERROR = 0.03

_DISTRIBUTION_TAILS = np.concatenate([np.arange(99, 9, -1) / 100, np.logspace(-1, -6, 101)[1:]])


@dataclass(frozen=True)
class Assessor:
    book: LoanBook
    levels: tuple[float, ...]
    paths: int
    seed: int = 0
    threads: int = 1
    threshold: float = 1e-4

    @property
    def tails(self) -> Floats:
        return np.round(1 - np.array(self.levels), 12)

    def simulation(self, method: str, threshold: float | None = None) -> Simulation:
        engine: Engine
        if method == "split":
            engine = Split(self.book, self.threshold if threshold is None else threshold)
        else:
            engine = Plain(self.book) if method == "plain" else Skip(self.book)
        simulation = Simulation(self.book, engine, self.paths, self.seed, self.threads)
        return simulation.aimed_at(self.tails) if method == "importance" else simulation

    def figures(self, method: str, threshold: float | None = None) -> list[Figures]:
        """VaR and ES alone, by level."""
        if method in ANALYTIC:
            return [ANALYTIC[method](self.book, tail) for tail in self.tails]
        return [*map(self.simulation(method, threshold).sample().figures, self.tails)]

    def tables(
        self, methods: Sequence[str], sweep: Sequence[float] = ()
    ) -> dict[str, pd.DataFrame]:
        """The credit tables, without their `book` column."""
        risk, distributions = [], []
        contributions: list[pd.DataFrame] = []
        for method in methods:
            if method in ANALYTIC:
                risk += self._risk_rows(method, self.figures(method), None)
                continue
            simulation = self.simulation(method)
            sample = simulation.sample()
            risk += self._risk_rows(method, [*map(sample.figures, self.tails)], sample)
            distributions.append(_distribution(sample).assign(method=method))
            contributions += self._contribution_rows(method, simulation, sample)
        tables = {"credit": pd.DataFrame(risk), "credit_concentration": _concentration(self.book)}
        if distributions:
            tables["credit_distribution"] = pd.concat(distributions, ignore_index=True)
            tables["credit_contributions"] = pd.concat(contributions, ignore_index=True)
        if "split" in methods:
            tables["credit_split"] = pd.DataFrame(self._sweep_rows(sweep))
        return tables

    def _risk_rows(
        self, method: str, figures: Sequence[Figures], sample: LossSample | None
    ) -> list[dict[str, object]]:
        return [
            {
                "method": method,
                "level": level,
                **each._asdict(),
                "expected_loss": self.book.expected_loss,
                "paths": sample and self.paths,
                "note": "; ".join(self._cautions(method, tail, each, sample)) or None,
            }
            for level, tail, each in zip(self.levels, self.tails, figures, strict=True)
        ]

    def _cautions(
        self, method: str, tail: float, figures: Figures, sample: LossSample | None
    ) -> Iterator[str]:
        book = self.book
        if sample is not None:
            reached = np.count_nonzero(sample.losses > figures.var) if method == "importance" else 0
            if max(reached, self.paths * tail) < FEWEST_TAIL_PATHS:
                needed = round(FEWEST_TAIL_PATHS / tail)
                yield f"too few paths for level {1 - tail:g}; use {needed:,} or more"
        elif np.isnan(figures.var):
            yield "undefined, because the loss does not depend on the factor (r is 0)"
        else:
            if (book.r * book.loss * book.pd).sum() < LOW_CORRELATION * book.expected_loss:
                yield f"r is below {LOW_CORRELATION}, where it can be 20–50% off or more"
            if method != "pykhtin" and book.correlation is not None:
                yield "it has one factor, so it treats the sectors as perfectly correlated"
            if method == "pykhtin" and len(book.loadings) > 1:
                error = analytic.sector_error(book, tail)
                if abs(error) > LARGEST_SECTOR_ERROR:
                    yield (
                        f"at level {1 - tail:g} it is about {abs(error):.0%} too "
                        f"{'low' if error < 0 else 'high'}, because the sectors are far from "
                        "moving as one; `importance` is exact"
                    )
            if not 0 <= figures.var <= figures.es <= book.loss.sum():
                yield "the approximation has broken down: its figures are impossible for this book"

    def _contribution_rows(
        self, method: str, simulation: Simulation, sample: LossSample
    ) -> Iterator[pd.DataFrame]:
        book, pooled = self.book, np.zeros(len(self.book), dtype=bool)
        if isinstance(simulation.engine, Split):
            pooled[simulation.engine.pooled] = True
        obligors = pd.DataFrame(
            {
                "kind": "obligor",
                "name": book.names,
                "sector": np.array(book.sectors or [None])[book.sector],
                "ead": book.ead,
                "expected_loss": book.loss * book.pd,
                "pooled": pd.array(pooled, dtype="boolean"),
            }
        )
        shares = simulation.contributions(sample, self.tails)
        for level, es in zip(self.levels, shares.T, strict=True):
            rows = obligors.assign(es=es)
            if book.sectors:
                sums = rows.groupby("sector", as_index=False)[["ead", "expected_loss", "es"]].sum()
                rows = pd.concat([sums.assign(kind="sector", name=sums["sector"]), rows])
            yield rows.assign(method=method, level=level)

    def _sweep_rows(self, sweep: Sequence[float]) -> Iterator[dict[str, object]]:
        """Errors are against `skip`, which is exact, on the same factors."""
        exact = self.figures("skip")
        for threshold in sorted({*sweep, self.threshold}):
            started = time.perf_counter()
            figures = self.figures("split", threshold)
            seconds = time.perf_counter() - started
            simulated, pooled = self.book.split_boundary(threshold)
            for level, own, reference in zip(self.levels, figures, exact, strict=True):
                yield {
                    "threshold": threshold,
                    "chosen": threshold == self.threshold,
                    "simulated": len(simulated),
                    "pooled": len(pooled),
                    "pooled_ead": self.book.ead[pooled].sum(),
                    "level": level,
                    "var": own.var,
                    "reference_var": reference.var,
                    "error": own.var / reference.var - 1 if reference.var else np.nan,
                    "seconds": seconds,
                }


def _distribution(sample: LossSample) -> pd.DataFrame:
    """Quantiles, as far into the tail as ten paths reach."""
    tails = _DISTRIBUTION_TAILS
    losses = sample.quantile(tails)
    reliable = losses <= np.partition(sample.losses, -10)[-10]
    return pd.DataFrame({"probability": 1 - tails[reliable], "loss": losses[reliable]})


def _concentration(book: LoanBook) -> pd.DataFrame:
    shares = np.sort(book.ead)[::-1] / book.ead.sum()
    by_sector = np.bincount(book.sector, book.ead) / book.ead.sum()
    row = {
        "obligors": len(book),
        "ead": book.ead.sum(),
        "hhi": (shares**2).sum(),
        "effective_obligors": 1 / (shares**2).sum(),
        "largest_share": shares[0],
        "top_10_share": shares[:10].sum(),
        "sector_hhi": (by_sector**2).sum() if book.sectors else np.nan,
    }
    return pd.DataFrame([row])
