"""A fund's net assets, by date."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.reported import dated_table
from varflow.data.readers.positions.sizes import refuse_scaled
from varflow.riskmodels.core.errors import InputError

_HEADERS = ("net_assets", "total_net_assets", "total_nav", "nav", "net_asset_value", "aum")


def read_navs(files: Sequence[tuple[str, bytes | pd.DataFrame]], options: ReadOptions) -> pd.Series:
    """Return the fund's whole net assets by ascending date. A blank cell is a day with none."""
    parts = []
    for name, content in files:
        table, dates = dated_table(name, content, options, _HEADERS)
        if (place := table.find_with_unit(_HEADERS)) is None:
            raise InputError(f"{table.name} has no `nav` column")
        refuse_scaled(table, place)
        navs = table.numbers(place)
        if (navs <= 0).any():
            raise table.fault(place, int((navs <= 0).argmax()), "must be above 0")
        where = [table.where(record) for record in range(len(table))]
        parts.append(pd.DataFrame({"date": dates, "nav": navs, "where": where})[~np.isnan(navs)])
    rows = pd.concat(parts).drop_duplicates(["date", "nav"])
    for row in rows[rows.duplicated("date")].itertuples():
        raise InputError(f"{row.where}: {row.date:%Y-%m-%d} already has another NAV")
    return rows.set_index("date")["nav"].sort_index()
