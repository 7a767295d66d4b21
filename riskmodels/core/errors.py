"""The error that users can mend, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or configuration. The message names the place, the cause and the fix.

    Where the fix depends on how varflow was called, it is also the error's `remedy`.

    Examples
    --------
    >>> import pandas as pd
    >>> import varflow
    >>> try:
    ...     varflow.forecast(pd.Series([100.0, 101.0]), estimators=["combind"])
    ... except varflow.InputError as error:
    ...     print(error)
    estimators: unknown estimator 'combind'; did you mean 'combined'?
    """

    def __init__(self, *args: object, remedy: str | None = None) -> None:
        super().__init__(*(args if remedy is None else [f"{args[0]}; {remedy}"]))
        self.remedy = remedy

    def within(self, place: str) -> "InputError":
        """Return the same error, with a file or another place before its message."""
        error = InputError(f"{place}: {self}")
        error.remedy = self.remedy
        return error


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and suggest the nearest one."""
    by_folded = {choice.casefold(): choice for choice in known}
    message = f"unknown {kind} {name!r}"
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"{message}; did you mean {by_folded[nearest[0]]!r}?"
    choices = list(by_folded.values())
    if not choices:
        return message
    return f"{message}; choose from {', '.join(choices[:30])}{', …' if len(choices) > 30 else ''}"
