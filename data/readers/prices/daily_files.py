"""One file a day, each with many symbols. They are joined before any symbol is checked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varflow.data.readers.prices.cleaning import clean
from varflow.data.readers.prices.price_file import OneDay, PriceFile
from varflow.data.readers.prices.records import Records
from varflow.riskmodels.core.errors import InputError


def join_days(days: Sequence[OneDay], name: str) -> PriceFile:
    """Each symbol's series over the days, which are of one kind. Messages call the files `name`."""
    records = Records.joined([day.records for day in days])
    codes, symbols = pd.factorize(np.array([each for day in days for each in day.symbols], object))
    order = np.argsort(codes, kind="stable")
    result = PriceFile()
    for symbol, own in zip(symbols, np.split(order, np.cumsum(np.bincount(codes))), strict=False):
        try:
            result.series[symbol] = clean(records.take(own), symbol, days[0].kind, name)
        except InputError as error:
            result.failures[symbol] = str(error)
    return result
