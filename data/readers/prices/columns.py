"""Which columns of a price table belong together."""

from dataclasses import dataclass

from varflow.data.config.sources import Units


@dataclass(frozen=True)
class Columns:
    """The columns of one symbol, or of all those that the `symbol` field lists.

    With `units`, the `close` field holds returns.
    """

    fields: dict[str, int]
    symbol: str | None = None
    is_yield: bool = False
    units: Units | None = None
