"""The publish stage: make the draft a version by one rename, and move `latest` if it may."""

from dataclasses import dataclass

import pandas as pd

from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.manifest import REPORT, Manifest
from varflow.data.store.records import keep_second_copy
from varflow.data.store.run import Run
from varflow.reports.digest import Digest
from varflow.reports.html.page import render_report
from varflow.riskmodels.core.notice import Notice, texts, warning
from varflow.tasks.runtime.guard import failing_alone
from varflow.tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class RunResult:
    """What a run came to. `published` is False when an earlier `run` holds the same results.

    `displaced` is the run that was `latest` until this one took its place. `notices` are this
    evening's, which an unchanged run's tables may lack.
    """

    run: Run
    published: bool
    is_latest: bool
    displaced: Run | None
    notices: list[Notice]

    @property
    def is_good(self) -> bool:
        """Whether it is the current version and no part of it failed. A breach is no failure."""
        has_errors = any(each.severity == "error" for each in self.notices)
        return self.is_latest and not self.run.manifest.failures and not has_errors


def publish(work: Workspace, manifest: Manifest) -> RunResult:
    """Make the draft a version, unless an earlier one is the same, and move `latest` to it."""
    present = {file.partition("/")[0] for file in work.hashes}
    frames = {name: pd.DataFrame() for name in TABLES if name not in present}
    work.hashes |= work.draft.write_tables(frames, "", "empty", keep_empty=True)
    work.draft.keep_only(work.hashes)
    manifest.outputs = dict(sorted(work.hashes.items()))
    manifest.warnings = [
        each.text for each in work.notices if each.severity != "note" and each.code != "failed"
    ]
    manifest.notes = texts(work.notices, "note")

    run = _twin(work, manifest)
    published = run is None
    if run is None:
        _add_report(work, manifest)
        run = work.store.publish(work.draft.path, manifest)
    is_latest = manifest.scope == "daily"
    if is_latest:
        work.store.point_latest_at(run)
        work.made_latest = run
        work.checkpoints.keep_only([*manifest.series, *manifest.failures])
        try:
            keep_second_copy(work.store, run)
        except OSError as error:
            text = f"the second copy of the record could not be written: {error}"
            work.notices.append(warning("record_not_copied", None, text))
    moved = is_latest and work.latest is not None and work.latest.id != run.id
    return RunResult(run, published, is_latest, work.latest if moved else None, work.notices)


def _add_report(work: Workspace, manifest: Manifest) -> None:
    """Write the report, or a page that says it failed: that must not cost the evening's numbers."""

    def note_failure(cause: str) -> None:
        text = f"the report could not be drawn: {cause}"
        manifest.warnings.insert(0, text)
        work.notices.insert(0, warning("report_failed", None, text))

    page = "<!DOCTYPE html><p>The report could not be drawn; manifest.json says why."
    with failing_alone("The report", note_failure):
        page = render_report(Digest(Run(work.draft.path, manifest, work.threads)))
    manifest.outputs |= work.draft.write(REPORT, page.encode())


def _twin(work: Workspace, manifest: Manifest) -> Run | None:
    """An earlier run with these very results, which makes a new version pointless."""
    if work.request.full or work.partitions_computed:
        return None
    compared = ("scope", "configuration", "versions", "failures")
    has_alerts = len(Run(work.draft.path, manifest).rows("alerts")) > 0
    # `latest` never steps back, but a run killed just before moving it may be taken up.
    for run in work.current if manifest.scope == "daily" else work.earlier:
        if (
            _results(run.manifest, has_alerts) == _results(manifest, has_alerts)
            and all(getattr(run.manifest, key) == getattr(manifest, key) for key in compared)
            and work.is_intact(run, run.manifest.outputs)
        ):
            return run
    return None


def _results(manifest: Manifest, with_alerts: bool) -> dict[str, str]:
    """The tables' hashes, less those that say what is new: on a repeated run nothing is."""
    passing = {"headlines", "new_exceptions", "notices", "published"}
    if not with_alerts:
        passing.add("alerts")
    return {
        name: digest
        for name, digest in manifest.outputs.items()
        if "/" in name and name.partition("/")[0] not in passing
    }
