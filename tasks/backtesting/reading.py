"""A series' stored forecasts as a panel, without going over the settled years again.

The sums and exceptions of those years are kept in the store's checkpoints. Only their VaR column is
read each evening, because the tests that resample the record need every day of it.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from varflow.data.store.checkpoints import Arrays, Checkpoints
from varflow.data.store.draft import Draft, Hashes
from varflow.data.store.files import read_checked
from varflow.data.store.run import read_parquet
from varflow.riskmodels.backtests.tables import tally_panel
from varflow.riskmodels.backtests.tally import Tally, packed, unpacked
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.panel import Key, Panel

_COLUMNS = ("date", *Key._fields, "var", "es")
_TEXT = ["estimator", "holding_method"]


@dataclass(frozen=True)
class ForecastFiles:
    """The files of a series' forecasts in the draft, oldest first.

    The `settled` ones hold the history's first `settled_days`, and stay as they are while their
    `fingerprint` does. `skipped` is the file that says why the last day lacks any forecast.
    """

    settled: Hashes
    recent: Hashes
    settled_days: int
    fingerprint: str
    skipped: Hashes


def read_record(
    history: History, record: ForecastFiles, panel: Panel, draft: Draft, checkpoints: Checkpoints
) -> list[Tally] | None:
    """Fill an empty panel, and return the tallies of its settled days, whose ES may be left out."""
    for name, digest in record.recent.items():
        _enter_file(panel, draft, name, digest)
    if not record.settled:
        return None
    kept = checkpoints.load(history.name, "backtests")
    if (
        kept
        and kept["fingerprint"] == record.fingerprint
        and _enter_var(panel, draft, record, kept)
    ):
        return unpacked(kept)

    spans = [_enter_file(panel, draft, name, digest) for name, digest in record.settled.items()]
    days = record.settled_days - (len(history) - len(panel.dates))
    tallies, present = tally_panel(panel, days), ~np.isnan(panel.var[:, :days])
    where = {
        "fingerprint": np.array(record.fingerprint),
        "spans": np.array(spans),
        "present": np.packbits(present, axis=1),
    }
    checkpoints.save(history.name, "backtests", packed(tallies) | where)
    return tallies


def _enter_file(panel: Panel, draft: Draft, name: str, digest: str) -> tuple[int, int, int]:
    """Enter a file's rows. Return the span of their days, and the checksum of their VaR."""
    rows = read_checked(draft.path, name, digest, _COLUMNS, read_dictionary=_TEXT)
    columns = [rows[name].combine_chunks() for name in Key._fields]
    codes = [(each.indices if hasattr(each, "indices") else each).to_numpy() for each in columns]
    changes = np.any([each[1:] != each[:-1] for each in codes], axis=0)
    starts = np.append(0, np.flatnonzero(changes) + 1)
    keys = zip(*map(_values, columns, (each[starts] for each in codes)), strict=True)
    places = np.repeat([panel.rows[key] for key in keys], np.diff(starts, append=len(rows)))
    var = rows["var"].to_numpy()
    days = panel.enter(places, rows["date"].to_numpy(), var, rows["es"].to_numpy())
    return int(days.min()), int(days.max()) + 1, _checksum(var)


def _values(column: pa.Array, codes: np.ndarray) -> list[Any]:
    """What some of a column's codes stand for. Arrow's own `to_pylist` is far slower."""
    if not hasattr(column, "dictionary"):
        return list(codes.tolist())
    names = column.dictionary.to_pylist()
    return [names[code] for code in codes.tolist()]


def _enter_var(panel: Panel, draft: Draft, record: ForecastFiles, kept: Arrays) -> bool:
    """Enter the settled VaR, unless it is not what was tallied. A file's rows are in the panel's
    order, so the cells that they fill are all that need be known of their other columns."""
    present = np.unpackbits(kept["present"], axis=1).view(bool)
    for name, (start, stop, checksum) in zip(record.settled, kept["spans"].tolist(), strict=True):
        try:
            var = read_parquet(draft.path / name, ["var"])["var"].to_numpy()
        except (OSError, ValueError, KeyError, pa.ArrowException):
            return False
        if _checksum(var) != checksum:
            return False
        panel.var[:, start:stop][present[:, start:stop]] = var
    return True


def _checksum(values: Floats) -> int:
    return zlib.crc32(values.data)
