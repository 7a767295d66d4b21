"""`varflow serve`."""

import re
from pathlib import Path

from varflow.data.config.loader import DEFAULT_CONFIG, load_config
from varflow.flows.environment import prepare_prefect
from varflow.riskmodels.core.errors import InputError


def serve(
    config: Path = DEFAULT_CONFIG,
    *,
    host: str | None = None,
    port: int | None = None,
    name: str | None = None,
) -> int:
    """Start the Prefect server and its UI, register the deployments, run them, and serve reports.

    If PREFECT_API_URL is set, it joins that server instead of starting one, and listens only for
    the reports.

    Parameters
    ----------
    config
        The configuration file. Every run reads it afresh, but a new schedule or store needs a
        restart.
    host
        The address to listen on; by default 127.0.0.1. Any beyond loopback needs a login, as
        user:password in PREFECT_SERVER_API_AUTH_STRING.
    port
        The port to listen on; by default 4200, or 4201 on joining a server. 0 takes a free one.
    name
        The deployments' name; by default the configuration's, or its folder's for varflow.toml.
    """
    settings, path = load_config(config), config.absolute()
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"--port {port} must be from 0 to 65535")
    name = name or (path.resolve().parent.name if path.name == DEFAULT_CONFIG.name else path.stem)
    prepare_prefect(console_level="WARNING")
    from varflow.deployments.service import run_service

    run_service(path, settings, re.sub(r"[^\w-]+", "-", name) or "varflow", host, port)
    return 0
