"""Whether the evening went as it should: vanished series, and runs that found nothing new."""

from collections.abc import Iterator
from datetime import UTC, date, datetime

from varflow.data.market.calendars import due_to_trade
from varflow.data.store.manifest import Manifest
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.tasks.runtime.workspace import Workspace


def vanished_series(work: Workspace, manifest: Manifest) -> Iterator[Notice]:
    """An instrument of `latest` that the same sources no longer give, as when a pattern's file is
    missing. Nothing has failed, so nothing else would tell."""
    if work.latest is None or manifest.scope != "daily":
        return
    latest = work.latest.manifest
    if latest.configuration["sources"] != manifest.configuration["sources"]:
        return
    for name, origin in latest.symbols.items():
        given = manifest.symbols.get(name) or name in manifest.failures
        if origin and name in latest.series and not given:
            text = (
                f"{name} has no forecast in this run: no source gives it now. It came from {origin}"
            )
            yield warning("vanished", name, text, manifest.as_of)


def stalled_run(work: Workspace, manifest: Manifest) -> Iterator[Notice]:
    """A run that was meant to bring `latest` up to its day, and does not."""
    if (due := work.request.as_of) is None or work.latest is None:
        return
    latest = work.latest.manifest
    if manifest.scope != "daily":
        if work.request.scheduled:
            cause = f"is as of {latest.as_of}" if manifest.scope == "past" else "has more in it"
            text = (
                f"the scheduled run of {due} is a {manifest.scope} run and did not move `latest`, "
                f"which {cause}; it raised no alert about a series or limit"
            )
            yield warning("latest_not_moved", None, text, due)
    elif manifest.series and manifest.as_of < due and not _has_new_price(manifest, latest):
        if _is_trading_day(work, due):
            text = (
                f"the run of {due} found no new price, though that is a trading day; its figures "
                f"are still those of {manifest.as_of}"
            )
            yield warning("no_new_price", None, text, due)
        else:
            yield note("market_closed", None, f"no market had a session that closed on {due}", due)


def _has_new_price(manifest: Manifest, latest: Manifest) -> bool:
    return any(
        name not in latest.series or record.last_date != latest.series[name].last_date
        for name, record in manifest.series.items()
    )


def _is_trading_day(work: Workspace, day: date) -> bool:
    now = datetime.now(UTC)
    return any(
        due_to_trade(name, history.dates, day, work.calendars.get(name), now)
        for name, history in work.histories.items()
    )
