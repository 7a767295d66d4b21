"""A column of written dates, whose order of day, month and year is decided from all of them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.config.sources import DateOrder
from varflow.data.readers.tabular.dates import ORDERS, UNIX_DIGITS, Stamp, looks_daily, parse_stamp
from varflow.data.readers.tabular.numbers import blanks
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.core.remedies import advice, option

Fault = Callable[[int, str], InputError]
"""The error for the text at an index, and a cause."""


class Stamps(NamedTuple):
    """`days` is NaT for a blank. `times` is equal for rows with the same time of day."""

    days: Dates
    times: np.ndarray


def machine_stamps(cells: pa.Array) -> Stamps | None:
    """The quick way, for typed times and ISO dates."""
    if pa.types.is_timestamp(cells.type):
        moments = cells.to_numpy(zero_copy_only=False)
        days = moments.astype("datetime64[D]")
        return Stamps(days, (moments - days).astype(np.int64))
    try:
        texts = cells.cast(pa.string())
        if len(texts) and re.fullmatch(r"(18|19|20)\d{6}", texts[0].as_py() or ""):
            texts = pc.replace_substring_regex(texts, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
        days = texts.cast(pa.date32()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    implausible = (days < np.datetime64("1700")) | (days > np.datetime64("2200"))
    return None if implausible.any() else Stamps(days, np.zeros(len(days), dtype=np.int64))


def written_stamps(
    texts: list[str], given: DateOrder | None, fault: Fault
) -> tuple[Stamps, list[str]]:
    """The stamps of distinct texts in the file's order, and what was inferred."""
    blank = blanks(pa.array(texts, pa.string()))
    stamps: dict[int, Stamp] = {}
    for index in np.flatnonzero(~blank).tolist():
        if (stamp := parse_stamp(texts[index])) is None:
            raise fault(index, "is not a date")
        stamps[index] = stamp
    inferred = ["Buddhist years"] if _all_buddhist(stamps, fault) else []
    open_question = given is None and any(len(stamp.orders) > 1 for stamp in stamps.values())
    order = _order(stamps, list(ORDERS) if open_question else [given or "ymd"], fault)
    if open_question:
        inferred.append(f"date order {order}")
    if any(text.isdecimal() and len(text) in UNIX_DIGITS for text in texts[:1]):
        inferred.append("Unix times, dated in UTC")

    days = np.full(len(texts), np.datetime64("NaT"), dtype="datetime64[D]")
    days[~blank] = [stamp.read(order) for stamp in stamps.values()]
    clocks = [stamps[index].time if index in stamps else "" for index in range(len(texts))]
    times, _ = pd.factorize(pd.Index([re.sub(r"\D", "", clock).rstrip("0") for clock in clocks]))
    return Stamps(days, times), inferred


def _all_buddhist(stamps: dict[int, Stamp], fault: Fault) -> bool:
    """One such year among ordinary ones is a slip of the keyboard."""
    buddhist = [index for index, stamp in stamps.items() if stamp.is_buddhist]
    if 0 < len(buddhist) < len(stamps):
        raise fault(buddhist[0], "is not a date like the others")
    return bool(buddhist)


def _order(stamps: dict[int, Stamp], orders: list[DateOrder], fault: Fault) -> DateOrder:
    """The one order that makes every stamp a date, or the one that makes them daily."""
    readings = {order: [stamp.read(order) for stamp in stamps.values()] for order in orders}
    valid = {order: [*filter(None, days)] for order, days in readings.items() if all(days)}
    if not valid:
        nearest = min(readings.values(), key=lambda days: days.count(None))
        raise fault(list(stamps)[nearest.index(None)], "is not a date like the others")
    if len({tuple(days) for days in valid.values()}) == 1:
        return next(iter(valid))
    daily = [order for order, days in valid.items() if looks_daily(days)]
    if len(daily) == 1:
        return daily[0]
    place = next(i for i, days in enumerate(zip(*valid.values(), strict=True)) if len({*days}) > 1)
    cause = "can be read in several ways, and nothing in the file tells day from month"
    remedy = f"set {option('date_order')} to {' or '.join(valid)}"
    raise InputError(
        fault(list(stamps)[place], cause),
        remedy=advice(remedy, frames="convert the dates to datetimes"),
    )
