"""A publisher's own files, as `public` names them."""

import io
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pandas as pd

from varflow.data.config.public import publication
from varflow.data.config.sources import Source
from varflow.data.sources import downloads
from varflow.data.sources.origins.base import Content, Origin, hashed
from varflow.data.sources.origins.url import EmptyReply, fetch_url
from varflow.data.sources.retries import Failure

_FIRST_YEAR = 2006  # a year of history before the crisis of 2007
_YEARS_AT_ONCE = 4


class Published(Origin):
    """One file, or a file for each year. Years before that of `stored_until` are not asked for."""

    def __init__(self, source: Source) -> None:
        super().__init__(str(source.public), source)
        self.stored_until: date | None = None
        self._source = source
        self._url = publication(self.name).url

    def read(self, file: str) -> Content:
        if "{year}" not in self._url:
            return Content(self._with_retries(lambda: fetch_url(self._url, self.patience.timeout)))
        this_year = downloads.now().year
        first = min(self.stored_until.year, this_year - 1) if self.stored_until else _FIRST_YEAR
        years = [self._year(first)]  # alone, so that a publisher that is down fails once
        with ThreadPoolExecutor(_YEARS_AT_ONCE) as pool:
            years += pool.map(self._year, range(first + 1, this_year + 1))
        return Content(pd.concat(years[::-1]).to_csv(index=False).encode())

    def identity(self, file: str) -> str:
        return hashed(file, self._source.symbol, self._source.column)

    def _year(self, year: int) -> pd.DataFrame:
        """Return a year's cells as text. Its columns differ from other years', as tenors change."""

        def attempt() -> pd.DataFrame:
            try:
                content = fetch_url(self._url.format(year=year), self.patience.timeout)
                return pd.read_csv(io.BytesIO(content), dtype=str)
            except EmptyReply:
                if year < downloads.now().year:
                    raise
                return pd.DataFrame()  # as it is before the year's first trading day
            except ValueError:
                raise Failure("the reply is not a table") from None

        return self._with_retries(attempt, f"{self.name} of {year}")
