"""Whether a run could publish to the store. It takes no lock, and leaves nothing there."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from varflow.data.store.draft import is_intact
from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.text import counted
from varflow.tasks.checking.finding import Finding

_LITTLE_ROOM_BYTES = 500_000_000


def check_store(root: Path) -> Iterator[Finding]:
    folder = next(each for each in (root, *root.parents) if each.exists())
    try:
        with TemporaryDirectory(prefix=".check-", dir=folder) as trial:
            Path(trial, LATEST).symlink_to(trial)
    except OSError as error:
        yield Finding("error", f"cannot make files and links in {folder}: {error.strerror}")
        return
    if (free := shutil.disk_usage(folder).free) < _LITTLE_ROOM_BYTES:
        yield Finding(
            "warning", f"its disk has only {free / 1e6:,.0f} MB free; see `varflow prune`"
        )
    store = Store(root)
    if not store.run_ids():
        yield Finding("ok", f"{store.root} has no run yet, and can be written")
        return
    try:
        yield from _check_latest(Store.open(root))
    except InputError as error:
        yield Finding("error", str(error))


def _check_latest(store: Store) -> Iterator[Finding]:
    latest = store.latest()
    if store.latest_is_copy():
        yield Finding("warning", "`latest` is a copy, not a link; the next run puts the link back")
    runs = f"{store.root} has {counted(len(store.run_ids()), 'run')}"
    if latest is None:
        yield Finding("warning", f"{runs}, and none that is `latest`")
    elif is_intact(latest.path, latest.manifest.outputs):
        yield Finding("ok", f"{runs}; `latest` is as of {latest.manifest.as_of}, and whole")
    else:
        yield Finding("warning", f"{runs}, and `latest` is damaged; `varflow verify` says where")
