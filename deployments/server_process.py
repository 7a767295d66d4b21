"""A Prefect server on a socket that its parent has bound. It ends when its standard input does.

So it cannot outlive its parent, even one that is killed.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
from pathlib import Path
from typing import Any


def main(descriptor: int, store: Path | None) -> None:
    """With a `store` it has the UI, the scheduler and that store's reports."""
    gc.disable()  # start-up makes a great many objects and frees almost none
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    from varflow.deployments.busy_retry import BusyRetry
    from varflow.deployments.reports import beside

    app: Any = BusyRetry(create_app(ephemeral=store is None))
    if store is not None:
        login = get_current_settings().server.api.auth_string
        app = beside(app, store, None if login is None else login.get_secret_value())
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True

    async def serve() -> None:
        await _migrate()
        gc.freeze()
        gc.enable()
        await server.serve([socket.socket(fileno=descriptor)])

    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        asyncio.run(serve())
    except Exception as error:
        print(f"{type(error).__name__}: {error}".splitlines()[0], file=sys.stderr, flush=True)
    os._exit(0)  # the records are written, and tearing down the interpreter takes a second


async def _migrate() -> None:
    """Under a lock: two first runs at once would each try to create the tables."""
    from filelock import FileLock
    from prefect.settings import get_current_settings

    from varflow.flows.internals import migrate_database

    with FileLock(get_current_settings().home / "varflow-migration.lock"):
        await migrate_database()


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
