"""One run's alerts, as they wait in the outbox and as people read them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from pydantic import AwareDatetime, BaseModel, Field

from varflow.data.store.run import Run
from varflow.tasks.monitoring.alerts import Alert

_LATE_AFTER = timedelta(minutes=15)
_ROOM_FOR_THE_REST = 200  # characters, for the line that counts what does not fit


class Message(BaseModel):
    """`about` names the store and the run. `delivered` has the keys of the destinations that
    have taken it."""

    id: str
    raised: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    about: dict[str, str]
    alerts: list[dict[str, Any]]
    delivered: list[str] = []

    @classmethod
    def of(cls, id: str, alerts: Sequence[Alert], about: Mapping[str, str], **fields: Any) -> Self:
        return cls(id=id, about=dict(about), alerts=[each.as_json() for each in alerts], **fields)

    @classmethod
    def of_run(cls, run: Run, alerts: Sequence[Alert]) -> Self:
        manifest = run.manifest
        about = {"store": str(run.path.parents[1]), "run_id": run.id, "as_of": str(manifest.as_of)}
        return cls.of(run.id, alerts, about, raised=manifest.created.astimezone(UTC))

    def lines(
        self, most_lines: int, most_characters: int, shown: Callable[[str], str] = str
    ) -> list[str]:
        """A line for each alert that fits, breaches first, and one that counts the others."""
        alerts = sorted(self.alerts, key=lambda alert: alert["event"] != "varflow.limit.breached")
        lines: list[str] = []
        room = most_characters - _ROOM_FOR_THE_REST
        for alert in alerts[:most_lines]:
            line = shown(alert["message"])
            if len(line) > room and lines:
                break
            lines.append(line if len(line) <= room else f"{line[: max(room, 80) - 1]}…")
            room -= len(line) + 2
        if rest := Counter(each["event"].removeprefix("varflow.") for each in alerts[len(lines) :]):
            kinds = ", ".join(f"{count} {kind}" for kind, count in rest.items())
            lines.append(f"… and {rest.total()} more ({kinds})")
        if datetime.now(UTC) - self.raised > _LATE_AFTER:
            lines.append(f"This comes late: it was raised at {self.raised:%Y-%m-%d %H:%M} UTC.")
        return lines
