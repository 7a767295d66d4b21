"""A Prefect server on a socket that its parent has bound. It ends when its standard input does.

So it cannot outlive its parent, even one that is killed.
"""

import asyncio
import gc
import os
import socket
import sys
import threading


def main(descriptor: int, embedded: bool) -> None:
    gc.disable()  # start-up makes a great many objects and frees almost none
    import uvicorn
    from prefect.server.api.server import create_app

    from varflow.deployments.busy_retry import BusyRetry

    app = BusyRetry(create_app(ephemeral=embedded))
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
    from prefect.server.database import provide_database_interface
    from prefect.settings import get_current_settings

    with FileLock(get_current_settings().home / "varflow-migration.lock"):
        await provide_database_interface().create_db()


if __name__ == "__main__":
    main(int(sys.argv[1]), embedded=sys.argv[2] == "embedded")
