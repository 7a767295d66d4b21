"""Settings that Prefect reads when it is imported. This module must not import it."""

import os

PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def prepare_prefect(console_level: str | None = None) -> None:
    """Turn off Prefect's telemetry and set the console's log level, unless the user has set them.

    The server gets every log line whatever the level, varflow's own tracebacks among them.
    """
    defaults = PRIVATE | {"PREFECT_LOGGING_EXTRA_LOGGERS": "varflow"}
    if console_level is not None and not os.environ.get("VARFLOW_DEBUG"):
        defaults["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = console_level
        defaults["PREFECT_INTERNAL_LOGGING_LEVEL"] = console_level
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
