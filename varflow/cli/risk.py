"""`varflow risk`."""

import datetime
import hashlib
import json
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
import tomli_w
from cyclopts import Parameter

from varflow.cli.status import SOME_FAILED
from varflow.data.config.loader import DEFAULT_CONFIG, load_config
from varflow.data.config.request import Request
from varflow.data.store.archive import PriceArchive
from varflow.data.store.files import write_durably
from varflow.data.store.manifest import REPORT
from varflow.data.store.store import Store
from varflow.flows.runners.threads import run_direct
from varflow.reports.digest import Digest
from varflow.reports.one_book import BookRisk, book_risk
from varflow.reports.terminal.console import console, say
from varflow.reports.terminal.one_book import print_book
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.survey import survey

_HEADING = (
    "# Written by `varflow risk` ({mark}). Edit it as you like, and use it with `varflow run`\n"
    "# or `varflow serve`. `varflow init` writes an example of every other key.\n\n"
)


def risk(
    file: Path,
    *,
    prices: Annotated[tuple[Path, ...], Parameter(consume_multiple=True)] = (),
    download: bool = False,
    currency: str | None = None,
    date: datetime.date | None = None,
    store: Path | None = None,
    format: Literal["table", "json"] = "table",
) -> int:
    """Show the risk of the holdings in a broker's or fund's file, with no configuration.

    Without --prices it downloads what the file holds, and only tickers leave the machine.

    Parameters
    ----------
    file
        The holdings, as they were exported.
    prices
        Your own files, patterns or folders of prices, exchange rates and curves.
    download
        Download what --prices lacks.
    currency
        The currency of the figures; by default the file's.
    date
        Use no price after this date (YYYY-MM-DD); by default the file's date.
    store
        The folder for the results, the report and the configuration; by default NAME-risk.
    format
        `json` gives every contributor and scenario, unrounded.
    """
    progress = Progress()
    with progress.stage("Read the holdings"):
        found = survey(file, prices, download=download or not prices, currency=currency, day=date)
    name = found.keys["portfolios"][0]["name"]
    path = _write_configuration(store or Path(f"{name}-risk"), found.keys)
    result = run_direct(load_config(path).without_waiting(), Request(found.as_of), progress)
    book = book_risk(Digest(result.run), name, result.notices, found.assumed)
    report = (path.parent / "latest" if result.is_latest else result.run.path) / REPORT
    if format == "json":
        files = {"report": str(report.absolute()), "configuration": str(path.absolute())}
        print(json.dumps(_as_json(book) | files, indent=1))
    else:
        print_book(book, file)
        console.print()
        say(f"Report: {report}")
        say(f"Configuration: {path}, for `varflow run` and `varflow serve`")
    return SOME_FAILED if result.run.manifest.failures else 0


def _write_configuration(folder: Path, keys: dict[str, Any]) -> Path:
    """Write it into the store, unless that would replace something of the user's."""
    path = folder / DEFAULT_CONFIG
    if path.is_file():
        text = path.read_text(encoding="utf-8", errors="replace")
        if text != _with_heading(text.partition("\n\n")[2]):
            raise InputError(
                f"{path} has your own settings; use them with `varflow run {path}`, or give "
                "another --store"
            )
    store = Store.create(folder)
    if not path.is_file() and (store.run_ids() or PriceArchive(store.root).symbols()):
        raise InputError(
            f"{folder} holds the results of another configuration; give another --store"
        )
    write_durably(path, _with_heading(_as_toml({"store": ".", **keys})).encode())
    return path


def _with_heading(body: str) -> str:
    return _HEADING.format(mark=hashlib.sha256(body.encode()).hexdigest()[:8]) + body


def _as_toml(keys: dict[str, Any]) -> str:
    """Write each source and book as a table of its own, to which a user can add keys."""
    listed = {name: keys[name] for name in ("sources", "portfolios")}
    text = tomli_w.dumps({name: each for name, each in keys.items() if name not in listed})
    for name, tables in listed.items():
        for table in tables:
            text += f"\n[[{name}]]\n" + "".join(_as_line(*each) for each in table.items())
    return text


def _as_line(key: str, value: object) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(_as_line(*each).strip() for each in value.items())
        return f"{key} = {{ {pairs} }}\n"
    return tomli_w.dumps({key: value})


def _as_json(book: BookRisk) -> dict[str, object]:
    row = book.reconciliation
    tables = {
        "risk": book.risk,
        "contributions": book.contributions,
        "scenarios": book.scenarios,
        "backtests": book.backtests,
    }
    (headline,) = _records(book.risk.merge(book.headline[:4].to_frame().T)) or [{}]
    reconciliation = None if row is None else _records(row.to_frame().T)[0]
    return {
        "portfolio": book.name,
        "date": f"{book.date:%Y-%m-%d}",
        "currency": book.currency,
        "positions": book.positions,
        "value": book.value,
        "stated_value": reconciliation and reconciliation["stated_value"],
        "whole": book.is_whole,
        **headline,
        "reconciliation": reconciliation,
        **{name: _records(rows) for name, rows in tables.items()},
        "assumed": book.assumed,
        "warnings": [{"kind": each.label, "text": each.text} for each in book.warnings],
    }


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return rows with null for what is missing or infinite, and with dates as text."""
    rows = rows.infer_objects()
    days = {name: rows[name].dt.strftime("%Y-%m-%d") for name in rows.select_dtypes("datetime")}
    return json.loads(rows.assign(**days).to_json(orient="records", double_precision=15))
