"""A paper's figures beside ours."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Study:
    """What a reproduction may use. `effort` scales the number of simulated repetitions."""

    data: Path | None = None
    seed: int = 0
    effort: float = 1.0


@dataclass(frozen=True)
class Figure:
    """One cell. `paper` is None where the paper's is lost; `error` is our standard error."""

    label: str
    paper: float | None
    ours: float
    error: float | None = None


@dataclass(frozen=True)
class Comparison:
    """One table or figure. `note` says where we differ and why, or why there are no figures."""

    title: str
    figures: list[Figure]
    note: str = ""
    decimals: int = 3


def side_by_side(
    labels: Iterable[str], paper: Iterable[float], ours: Iterable[float]
) -> list[Figure]:
    return [Figure(a, b, float(c)) for a, b, c in zip(labels, paper, ours, strict=True)]
