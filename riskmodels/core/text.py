"""Counts and lists of names in a sentence."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 5) -> str:
    """The distinct names, such as "A, B, C and 12 more"."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
