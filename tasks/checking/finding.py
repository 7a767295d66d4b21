"""One line of `varflow check`."""

from typing import Literal, NamedTuple

Status = Literal["ok", "warning", "error"]


class Finding(NamedTuple):
    """An `error` is something that tonight's run would fail on, or leave unchecked or unsent."""

    status: Status
    text: str
